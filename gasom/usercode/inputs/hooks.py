"""Sees what this process reads and writes while a trial runs, and tells a recorder.

Python's audit events cover files, folders, programs and modules. Three things raise none, and are
replaced during a trial by versions that record their use: `os.stat`, `os.environ` and `sys.argv`.
"""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from functools import cache, wraps
from types import CodeType, FrameType
from typing import Any

from gasom.usercode.inputs.states import ALL, COUNT
from gasom.usercode.ownership import is_user_module

_STAT = os.stat
_ENVIRON: Any = type(os.environ)
# What these modules read is Python's own business, or is recorded in another way.
_MACHINERY = re.compile(
    r"(_frozen_|importlib\.)?(importlib|_bootstrap)(_external)?$|importlib[._]metadata\b"
    r"|(zipimport|pkg_resources|linecache|tokenize|inspect|tempfile)\b"
)
_GLOBBING = {"_iterdir", "_select_from", "_iterate_directories", "select_wildcard"}
_PASS_VARIABLES_ON = ("os", "collections", "_collections_abc", "posixpath", "ntpath", "string")

_recorders: list[Any] = []  # several, if a trial searches or searches run in threads
_lock = threading.Lock()
_replaced = ExitStack()
_thread = threading.local()


class Reader(Enum):
    USER = auto()
    LIBRARY = auto()  # an installed package, such as pandas
    MACHINERY = auto()  # such as the import of a library, or the printing of a traceback


@contextmanager
def observing(recorder: Any) -> Iterator[None]:
    """`recorder` is a `recording.Recorder`."""
    _install()
    with _lock:
        _recorders.append(recorder)
        if len(_recorders) == 1:
            _replaced.enter_context(_replacements())
    try:
        yield
    finally:
        with _lock:
            _recorders.remove(recorder)
            if not _recorders:
                _replaced.close()


@contextmanager
def unobserved(hidden: bool = True) -> Iterator[None]:
    """For gasom's own reading, in this thread."""
    before, _thread.busy = getattr(_thread, "busy", False), hidden
    try:
        yield
    finally:
        _thread.busy = before


def reader() -> Reader:
    """Who is reading now. The standard library only acts for its caller."""
    found = None
    for frame in _callers():
        name = str(frame.f_globals.get("__name__"))
        if _MACHINERY.match(name):
            return Reader.MACHINERY
        if _is_users(frame):
            return found or Reader.USER
        if name.partition(".")[0] not in sys.stdlib_module_names:
            found = Reader.LIBRARY
    return Reader.LIBRARY


def is_globbing() -> bool:
    """Whether a folder is being listed only to match a pattern, which is recorded instead."""
    for frame in _callers():
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in ("glob", "pathlib", "os"):
            return False
        if frame.f_code.co_name in _GLOBBING or frame.f_globals["__name__"] == "glob":
            return True
    return False


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and str(frame.f_globals.get("__name__")).startswith(__package__):
        frame = frame.f_back
    while frame is not None:
        yield frame
        frame = frame.f_back


_users: dict[str, bool] = {}  # by module


def _is_users(frame: FrameType) -> bool:
    name = str(frame.f_globals.get("__name__"))
    if name not in _users:
        if not is_user_module(sys.modules.get(name)):
            return False
        _users[name] = True
    return True


def _record(method: str, *arguments: Any) -> None:
    if not _recorders or getattr(_thread, "busy", False):
        return
    _thread.busy = True
    try:
        for recorder in _recorders:
            getattr(recorder, method)(*arguments)
    except (OSError, TypeError, ValueError):  # no usable path: the trial's own call will say so
        pass
    finally:
        _thread.busy = False


@cache
def _install() -> None:
    """Neither hook can be removed, so both do nothing between trials."""
    sys.addaudithook(_on_event)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lambda: _record("forks"))


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _recorders and event in _EVENTS:
        _EVENTS[event](*arguments)


def _on_exec(code: object) -> None:
    if isinstance(code, CodeType) and code.co_name == "<module>":
        _record("executes", code.co_filename)


def _on_write(path: Any, folder: int | None = None) -> None:
    if folder in (None, -1):  # else the path is relative to a descriptor
        _record("writes", path)


def _on_rename(source: Any, target: Any, source_folder: int, target_folder: int) -> None:
    _on_write(source, source_folder)
    _on_write(target, target_folder)


_EVENTS: dict[str, Callable[..., None]] = {
    "open": lambda path, _, flags: _record("opens", path, flags),
    "sqlite3.connect": lambda path: _record("opens_database", path),
    "ctypes.dlopen": lambda path: _record("opens", path, os.O_RDONLY),
    "exec": _on_exec,
    "os.listdir": lambda path: _record("lists", path),
    "os.scandir": lambda path: _record("lists", path),
    "glob.glob/2": lambda pattern, _, root, __: _record("globs", root or "", pattern),
    "pathlib.Path.glob": lambda root, pattern: _record("globs", root, pattern),
    "pathlib.Path.rglob": lambda root, pattern: _record("globs", root, f"**/{pattern}"),
    "os.mkdir": lambda path, *_: _record("makes_folder", path),
    "os.remove": _on_write,
    "os.rename": _on_rename,
    "shutil.rmtree": _on_write,
    "subprocess.Popen": lambda _, command, folder, __: _record("starts", command, folder),
    "os.posix_spawn": lambda _, command, __: _record("starts", command, None),
    "os.system": lambda command: _record("starts", command, None),
}


@contextmanager
def _replacements() -> Iterator[None]:
    stat, arguments = os.stat, sys.argv
    os.stat, sys.argv = _stat, _ObservedArgv(arguments)
    if type(os.environ) is _ENVIRON:
        os.environ.__class__ = _Environment
    try:
        yield
    finally:
        os.stat = stat
        if type(sys.argv) is _ObservedArgv:  # else the trial has put its own there
            arguments[:] = list.copy(sys.argv)
            sys.argv = arguments
        if type(os.environ) is _Environment:
            os.environ.__class__ = _ENVIRON
        _Environment.listed.clear()


@wraps(_STAT)
def _stat(path: Any, **options: Any) -> os.stat_result:
    """Wrappers of native readers often ask for a file before they hand its path on."""
    if options.get("dir_fd") is None:
        _record("looks_for", path)
    return _STAT(path, **options)


for _supported in os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks:
    if _STAT in _supported:  # shutil asks
        _supported.add(_stat)


class _Environment(_ENVIRON):
    # The names that iteration has given out, by id. Looking those up is copying, not reading.
    listed: dict[int, str] = {}

    def __getitem__(self, name: str) -> str:
        if id(name) not in self.listed:
            _record("reads_variable", name)
        return super().__getitem__(name)

    def __setitem__(self, name: str, value: str) -> None:
        _record("sets_variable", name)
        super().__setitem__(name, value)

    def __iter__(self) -> Iterator[str]:
        _record("lists_variables")
        names = list(super().__iter__())
        if len(self.listed) > 100 * len(names):
            self.listed.clear()
        self.listed.update((id(name), name) for name in names)
        return iter(names)


def user_reads_variable() -> bool:
    """Unlike `reader`, this takes `tempfile` or `subprocess` for the library that it is."""
    for frame in _callers():
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _PASS_VARIABLES_ON:
            return _is_users(frame)
    return False


class _ObservedArgv(list[str]):
    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice) or at < 0:
            _record("reads_argument", ALL)
        elif at:  # the first is the script
            _record("reads_argument", str(at))
        return super().__getitem__(at)

    def __len__(self) -> int:
        _record("reads_argument", COUNT)
        return super().__len__()

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        """`multiprocessing` sends the list to each process that it starts."""
        return list, (list.copy(self),)


def _reading_all(name: str) -> Callable[..., Any]:
    def method(self: _ObservedArgv, *arguments: Any) -> Any:
        _record("reads_argument", ALL)
        return getattr(list, name)(self, *arguments)

    return method


for _name in [
    "__iter__",
    "__reversed__",
    "__contains__",
    "__add__",
    "__eq__",
    "copy",
    "count",
    "index",
    "pop",
]:
    setattr(_ObservedArgv, _name, _reading_all(_name))
