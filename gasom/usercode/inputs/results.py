"""What a script saves beside its data after the search, such as "data/best.json".

All of a named folder counts as input, since native code may read any of it. Unless such files are
known for results, the script would never resume.
"""

import atexit
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from gasom.cache import STORE, Cache
from gasom.errors import GasomError
from gasom.usercode.inputs.named import Mentioned, members, names_saved_by_script
from gasom.usercode.inputs.outputs import Outputs
from gasom.usercode.inputs.states import written_at

_CLOCK_TICK_NS = 10**7  # a file's time may be so much earlier than its writing


class SavedResults:
    """Looks for them when the process ends, as only then is it known that no search follows for
    which they are data."""

    def __init__(self) -> None:
        self._searches: dict[tuple[Path, str], tuple[Mentioned, list[str]]] = {}
        self._last_search = 0  # the time until which one is known to have run

    def watch(self, cache: Path, function: str, code: Mentioned, folders: Iterable[str]) -> None:
        """Call when a search starts, with the folders that its code names."""
        self._last_search = time.time_ns()
        if paths := [os.path.abspath(folder) for folder in folders]:
            self._searches[cache, function] = code, paths
            atexit.unregister(self.note)
            atexit.register(self.note)

    def search_goes_on(self) -> None:
        self._last_search = max(self._last_search, time.time_ns() - _CLOCK_TICK_NS)

    def note(self) -> None:
        """Mark the files that were written since, if the script names them and the function does
        not."""
        files_in = cache(members)
        while self._searches:
            (folder, function), (code, named) = self._searches.popitem()
            files = (file for one in named for file in (files_in(one) or {}).items())
            new = [path for path, stamp in files if written_at(stamp) > self._last_search]
            names = names_saved_by_script(code) if new else ()
            results = [path for path in new if os.path.basename(path).startswith(names)]
            if results and (folder / STORE).is_dir():
                with suppress(GasomError), Cache(folder) as opened:
                    outputs = Outputs(opened, function)
                    for path in results:
                        outputs.add_result(path)


saved_results = SavedResults()
