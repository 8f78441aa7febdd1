"""The paths that a function's searches have written, and which are therefore not its inputs."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from gasom.cache import Cache
from gasom.usercode.inputs.places import is_foreign, is_gasoms, shortened
from gasom.usercode.inputs.states import stamp

IGNORED = "GASOM_IGNORE_INPUTS"

_WRITTEN, _HOLDS_OUTPUT, _RUN_FOLDERS = "written", "holds output", "run folders"
_NUMBER = re.compile(r"[\da-f]{8,}|\d+")

log = logging.getLogger(__name__)


class Outputs:
    """Notes in the cache, one for each path, so that later launches know them too."""

    def __init__(self, cache: Cache, function: str) -> None:
        """`function` is its digest. What one version of it writes, another may only read."""
        self._cache, self._function = cache, function
        self._home = os.getcwd()
        self._marks: dict[str, str | None] = {}
        self._changes: dict[str, set[str]] = defaultdict(set)

    def is_written(self, name: str) -> bool:
        return self._mark(shortened(name, self._home)) == _WRITTEN

    def holds_any(self, name: str) -> bool:
        """Whether it is an output, or a folder with one somewhere in it."""
        return self._mark(shortened(name, self._home)) is not None

    def accounts_for(self, name: str) -> bool:
        """Whether the search or Python is why a folder has gained or lost this entry."""
        path = Path(self._home, name)
        if self.holds_any(name) or is_foreign(str(path)) or path.name.startswith("."):
            return True
        with suppress(OSError):
            inner = [path, *filter(Path.is_dir, path.iterdir())][:9]
            return any(is_gasoms(set(os.listdir(folder))) for folder in inner)
        return False

    def is_in_run_folder(self, name: str, is_listed: bool) -> bool:
        """Whether a path is or lies in a folder that is numbered like those that the trials make
        for themselves. Loggers look at their other runs, which are no data. Of the numbered folders
        one level up, such as MLflow's experiments, only the names are exempt."""
        path = Path(shortened(name, self._home))
        marks = [self._mark(_pattern(one)) for one in (path, *path.parents) if _pattern(one)]
        return _RUN_FOLDERS in marks or (is_listed and self._mark(_pattern(path)) == _HOLDS_OUTPUT)

    def add_run_folders(self, made_by_one_trial: Iterable[str]) -> None:
        """Folders are runs if two trials have made ones whose names differ only in numbers."""
        paths = {_pattern(Path(name)): Path(name) for name in made_by_one_trial}
        for pattern, path in paths.items():
            if not pattern or self._mark(pattern) == _RUN_FOLDERS:
                continue
            is_second = self._mark(pattern) not in (None, _HOLDS_OUTPUT, path.name)
            self._set(pattern, _RUN_FOLDERS if is_second else path.name)
            if is_second and path.parent.name.isdigit() and not self._mark(_pattern(path.parent)):
                self._set(_pattern(path.parent), _HOLDS_OUTPUT)

    def is_result(self, name: str) -> bool:
        """Whether the script has saved this file after a search."""
        return self._mark(f"result:{shortened(name, self._home)}") is not None

    def add_result(self, name: str) -> None:
        self._set(f"result:{shortened(name, self._home)}", _WRITTEN)

    def add(self, name: str) -> None:
        """A name that ends in a separator is a folder that a trial made and filled."""
        path = shortened(name, self._home)
        self._set(path, _HOLDS_OUTPUT if name.endswith(os.sep) else _WRITTEN)
        for folder in Path(path).parents:
            self._set(str(folder), _HOLDS_OUTPUT)

    def add_logs(self) -> None:
        """The files that this process logs and prints to."""
        loggers = [logging.root, *logging.root.manager.loggerDict.values()]
        handlers = [handler for one in loggers for handler in getattr(one, "handlers", ())]
        paths = [getattr(handler, "baseFilename", "") for handler in handlers]
        paths += [os.path.realpath(f"/dev/fd/{descriptor}") for descriptor in (1, 2)]
        for path in filter(stamp, paths):
            self.add(path)

    def add_change(self, name: str, state: object) -> None:
        """Note that a path changed while trials ran. Native code writes unseen, as `torch.save`
        does, so a path that changes again is taken for their output."""
        path = shortened(name, self._home)
        self._changes[path].add(repr(state))
        if len(self._changes[path]) > 1 and not self.is_written(path):
            self.add(path)
            if not self._cache.read_note(told := f"output-told:{path!a}"):
                self._cache.write_note(told, True)
                log.warning(
                    "%s keeps changing while trials run, so gasom takes it for their output. If "
                    "it is their data, raise `version` whenever it changes.",
                    path,
                )

    def _mark(self, path: str) -> str | None:
        if path not in self._marks:
            self._marks[path] = self._cache.read_note(self._key(path))
        return self._marks[path]

    def _set(self, path: str, mark: str) -> None:
        if self._mark(path) not in (mark, _WRITTEN):
            self._marks[path] = mark
            self._cache.write_note(self._key(path), mark)

    def _key(self, path: str) -> str:
        return f"output:{self._function}:{path!a}"


def _pattern(path: Path) -> str:
    """The key of the folders that differ from this one in their numbers. "" if it has none."""
    name, numbers = _NUMBER.subn("#", path.name)
    return f"numbered:{path.with_name(name)}" if numbers else ""


def is_ignored(name: str) -> bool:
    """Whether GASOM_IGNORE_INPUTS lists a variable, a path or a folder above it."""
    patterns = [os.path.normpath(p) for p in os.environ.get(IGNORED, "").split(os.pathsep) if p]
    if not patterns:
        return False
    names = {name, os.path.abspath(name), shortened(name, os.getcwd())}
    return any(fnmatch(n, p) or fnmatch(n, os.path.join(p, "*")) for n in names for p in patterns)
