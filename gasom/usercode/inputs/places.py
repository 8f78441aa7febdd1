"""Paths that are never inputs, and how a path is named in a record."""

import os
import re
import sys
import sysconfig
from functools import cache, lru_cache

from gasom.cache import DOWNLOADS, STORE, TRIAL_FOLDERS

_FOREIGN_FOLDERS = {
    "site-packages", "dist-packages", "__pycache__", ".git", STORE, DOWNLOADS, TRIAL_FOLDERS,
}  # fmt: skip
_SYSTEM = re.compile(
    r"/(proc|sys|dev(?!/shm/)|etc|s?bin|lib\w*|usr(/local)?/(s?bin|lib\w*|share|include)|System)/"
)
_RUN_FILES = ({"result.json", "search.json"}, {"result.json", "report.html"})


def is_foreign(path: str) -> bool:
    """Whether an absolute path belongs to the system, to Python, to a library or to gasom."""
    folder, name = os.path.split(path)
    return name in _FOREIGN_FOLDERS or _is_foreign_folder(folder)


@lru_cache(maxsize=4096)
def _is_foreign_folder(folder: str) -> bool:
    inside = os.path.join(folder, "")
    if not _FOREIGN_FOLDERS.isdisjoint(folder.split(os.sep)):
        return True
    return bool(_SYSTEM.match(inside)) or inside.startswith(_installed())


@cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), os.path.dirname(os.__file__)]
    folders.append(os.path.dirname(sys.modules["gasom"].__file__ or ""))
    for prefix in {sys.prefix, sys.base_prefix}:
        folders += [os.path.join(prefix, name) for name in ("bin", "lib", "share", "Scripts")]
    return tuple(os.path.join(folder, "") for folder in folders)


def is_hidden_at_home(path: str) -> bool:
    """Libraries keep their settings and downloads in such places as ~/.cache and ~/.keras."""
    home = os.path.join(os.path.expanduser("~"), "")
    return path.startswith((f"{home}.", f"{home}Library{os.sep}", f"{home}AppData{os.sep}Roaming"))


def is_gasoms(names: set[str]) -> bool:
    """Whether a folder with these entries is a cache or a saved run, and no more."""
    is_cache = STORE in names and names <= _FOREIGN_FOLDERS
    return is_cache or any(files <= names for files in _RUN_FILES)


def holds(folder: str, path: str) -> bool:
    """Whether `path` is `folder` or lies in it. Both are absolute."""
    return path == folder or path.startswith(os.path.join(folder, ""))


def shortened(path: str, home: str) -> str:
    """Relative if it lies in the folder `home`, so that a project may move with its cache."""
    path = os.path.normpath(os.path.join(home, path))
    return path[len(os.path.join(home, "")) :] or os.curdir if holds(home, path) else path
