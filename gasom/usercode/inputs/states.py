"""The kinds of input, and the state of each that can be had without reading a file's content."""

import glob
import hashlib
import os
import stat
import sys
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

ALL, COUNT = "all", "count"  # beside a position, the parts of the command line that can be read


class Kind(StrEnum):
    """Stored records hold these values."""

    FILE = "file"
    CODE = "code"  # a module or a script that the function's digest does not cover
    ABSENT = "absent"  # a path that was looked for in vain
    FOLDER = "folder"  # the names in it
    GLOB = "glob"  # the names that match a pattern
    TREE = "tree"  # the files in a named folder or matching a named pattern, with their contents
    VARIABLE = "variable"
    PREFIX = "prefix"  # the variables whose names start so
    ARGUMENT = "argument"


class Event(StrEnum):
    """What a trial did that is no input, but helps to tell what is."""

    WROTE = "wrote"
    MODIFIED = "modified"  # a file changed during the trial, perhaps through native code
    MISSED = "missed"  # the trial failed for want of this path
    LIBRARY_VARIABLE = "library variable"  # an installed package read it, and not the user's code
    ALL_VARIABLES = "all variables"  # the environment was copied, or passed to a program


def stamp(path: str) -> str | None:
    """What any write to a file changes. None if there is no such file."""
    try:
        return stamp_of(os.stat(path))
    except (OSError, ValueError):
        return None


def stamp_of(status: os.stat_result) -> str | None:
    if not stat.S_ISREG(status.st_mode):
        return None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def size_in(stamp: str) -> int:
    return int(stamp.split()[0])


def has_data(stamp: str | None) -> bool:
    """An empty file is a signal, such as "stop", and counts only for a trial that opens it."""
    return stamp is not None and size_in(stamp) > 0


def written_at(stamp: str) -> int:
    """In nanoseconds, as `time.time_ns` gives them."""
    return int(stamp.split()[1])


def quick_state(kind: str, name: str, environment: Mapping[str, str] = os.environ) -> Any:
    """A stamp for a file, a dict for what has members, and a digest for a value."""
    match kind:
        case Kind.FILE | Kind.CODE:
            return stamp(name)
        case Kind.ABSENT:
            return not os.path.isdir(name) and not has_data(stamp(name))
        case Kind.FOLDER:
            try:
                return dict.fromkeys(sorted(os.listdir(name)), "")
            except OSError:
                return {}
        case Kind.GLOB:
            return dict.fromkeys(sorted(glob.glob(name, recursive=True)), "")
        case Kind.VARIABLE:
            return _digest(name, environment.get(name))
        case Kind.PREFIX:
            return {k: _digest(k, v) for k, v in sorted(environment.items()) if k.startswith(name)}
    arguments = list.copy(sys.argv)
    if name in (ALL, COUNT):
        return _digest(name, arguments[1:] if name == ALL else len(arguments))
    return _digest(name, arguments[int(name) :][:1])


def _digest(name: str, value: object) -> str:
    return hashlib.sha256(ascii((name, value)).encode()).hexdigest()[:24]
