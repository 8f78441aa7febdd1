"""An append-only list of events in the cache, which several processes may share."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from gasom.cache import Cache


class Journal:
    def __init__(self, cache: Cache, key: str, owner: str | None = None) -> None:
        """`owner` names the launch that writes, which holds `Cache.presence` under that name."""
        self.owner = owner
        self._cache = cache
        self._key = key
        self._length = 0

    def read(self) -> Iterator[Any]:
        """The events that this object has neither read nor written yet."""
        # A damaged event leaves a gap, which must not hide those after it.
        while (event := self._event(0)) is not None or self._event(1) is not None:
            if event is None:
                event = self._event(0)  # both may have been written a moment ago
            self._length += 1
            if event is not None:
                yield event

    def append(self, event: Any) -> None:
        """Write the next event. Hold `locked` or a `transaction` from the last `read` until now."""
        self._cache.write_note(f"journal:{self._key}:{self._length}", event)
        self._length += 1

    def locked(self) -> AbstractContextManager[None]:
        return self._cache.lock(f"journal-{self._key}")

    def transaction(self) -> AbstractContextManager[None]:
        return self._cache.transaction()

    def is_running(self, owner: str | None) -> bool:
        return owner is not None and (owner == self.owner or self._cache.is_present(owner))

    def _event(self, ahead: int) -> Any:
        return self._cache.read_note(f"journal:{self._key}:{self._length + ahead}")
