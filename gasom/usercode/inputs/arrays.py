"""The arrays that trials share through `cache`, computed again when what they came from changes."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.fingerprint import fingerprint
from gasom.usercode.inputs.hooks import unobserved
from gasom.usercode.inputs.recording import Recorder
from gasom.usercode.inputs.states import quick_state


class ObservedArrays(ArrayCache):
    """Keeps beside each array what its process had read. Files are judged by their stamps here, as
    a false alarm costs only the array."""

    def __init__(
        self, store: Callable[[], Cache], owner: str, digest: Callable[..., str], recorder: Recorder
    ) -> None:
        super().__init__(store, owner, digest)
        self._recorder = recorder

    def array(self, key: object, compute: Callable[[], Any]) -> np.ndarray:
        with unobserved():
            cache, first = self._store(), self._digest(self._owner, key)
            names = (f"{first}-{number}" if number else first for number in count())
            name = next(name for name in names if self._is_current(cache, name))

        def compute_and_note() -> Any:
            with unobserved(False):
                array = compute()
            if inputs := self._recorder.inputs():
                cache.write_note(record := f"array-record:{fingerprint(repr(inputs))}", inputs)
                cache.write_note(f"array-inputs:{name}", record)
            return array

        with unobserved():
            array = cache.array(name, compute_and_note)
            self._is_current(cache, name)  # another worker may have computed it meanwhile
        return array

    def _is_current(self, cache: Cache, name: str) -> bool:
        """Whether a stored array's inputs are unchanged. If so, they count as the trial's."""
        record, judged = cache.read_note(f"array-inputs:{name}"), self._recorder.array_records
        if record is not None and record not in judged:
            inputs = cache.read_note(record) or []
            judged[record] = bool(inputs) and all(quick_state(*key) == was for *key, was in inputs)
            self._recorder.adopt(inputs if judged[record] else [])
        return record is None or judged[record]
