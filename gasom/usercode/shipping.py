"""Sending code to a worker, so that it runs exactly what was digested, as it would run here."""

import io
import linecache
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from gasom.errors import InputError, describe
from gasom.usercode import numba_code, overlay, process_settings
from gasom.usercode.imports import Imports, Source
from gasom.usercode.isolation import Isolation, Kept
from gasom.usercode.ownership import is_gasom_definition, is_user_module
from gasom.usercode.pickling import Pickler, Unpickler
from gasom.usercode.rebuilding import UsersModules
from gasom.usercode.set_order import hash_seed
from gasom.usercode.sharing import BufferCollector, SharedBuffers, WorkerBuffers, in_a_file
from gasom.usercode.walk import Reach, Survey, library_version, subclasses

__all__ = [
    "LoadedJob",
    "Payload",
    "library_version",
    "pack",
    "unpack",
    "worker_environment",
]

# What an object raises to say that it cannot be pickled. Anything else may be a fault of gasom's.
_REFUSALS = (pickle.PicklingError, TypeError, ValueError, RuntimeError)

log = logging.getLogger(__name__)

_in_force = ExitStack()  # the modules and settings of the job that this worker loaded last


@dataclass(frozen=True)
class Payload:
    data: bytes  # for each worker
    _shared: ExitStack = field(default_factory=ExitStack)
    libraries: dict[str, str] = field(default_factory=dict)  # the versions that the job reaches

    def close(self) -> None:
        """Free what the workers share. No trial of this payload may be running any more."""
        self._shared.close()


@dataclass(frozen=True)
class _Contents:
    pickled: bytes
    buffers: SharedBuffers
    sources: dict[str, Source]  # of the user's modules that may be imported there
    lines: dict[str, list[str]]
    path: list[str]
    is_users: bool  # else it is all gasom's own code, which leaves nothing behind
    names: frozenset[str]  # in the user's code; any may be a variable's or a package's


def worker_environment() -> dict[str, str]:
    """Strings hash as they do here where that can be had, and else alike in all workers."""
    return {"PYTHONHASHSEED": hash_seed() or "0"}


def pack(job: object, code: object, local: bool) -> Payload:
    """The user's code goes by value, with its data as they are now. If that cannot be, the worker
    imports it. Without `local`, the payload's bytes hold everything."""
    reach = Survey.over(job).reach
    # The digest of a built-in model holds no settings, so none may change its values.
    is_ours = is_gasom_definition(type(code)) and not hasattr(code, "held_settings")
    is_users = bool(reach.functions or reach.classes or not is_ours)
    settings = process_settings.current(is_users)
    hydra = settings.get(process_settings.HYDRA)
    if hydra and not (is_users and Pickler(False, BufferCollector(False)).can_send(hydra)):
        del settings[process_settings.HYDRA]  # a trial that needs a resolver will name it
    attempt = partial(_pack, (job, code, settings), reach, is_users, local)
    try:
        return attempt(importing=False)
    except Exception as error:
        level = logging.INFO if isinstance(error, _REFUSALS) else logging.WARNING
        reason = describe(error)
    try:
        payload = attempt(importing=True)
    except Exception as error:  # an object may refuse to be pickled in any way that it likes
        raise InputError(
            f"The fitness function cannot be sent to a worker ({error}). Create that object "
            "inside the function, move both to a module that can be imported, or use workers=0."
        ) from error
    log.log(level, "Workers import your modules, as these cannot be sent by value (%s).", reason)
    return payload


def _pack(
    held: tuple[Any, ...], reach: Reach, is_users: bool, local: bool, importing: bool
) -> Payload:
    buffers = BufferCollector(local)
    pickler = Pickler(importing, buffers)
    expected = overlay.expectations(reach, pickler) if importing else []
    sources = Imports.of({one.module for one in expected}).sources | reach.imports.sources
    # What the job reaches without holding it.
    beside: list[object] = [sys.modules[n] for n in reach.imports.sources if n in sys.modules]
    if "__subclasses__" in reach.texts:
        beside += map(subclasses, reach.classes)
    overloads = numba_code.users_overloads() if reach.compiles and not reach.doubt else []
    pickler.has_overloads = bool(overloads)
    pickled = pickler.dumps((*held, expected, overloads, beside))
    with ExitStack() as shared:
        path = list(sys.path) if local else []
        names = frozenset(filter(str.isidentifier, (t.partition(".")[0] for t in reach.texts)))
        contents = _Contents(
            pickled, buffers.publish(shared), sources, pickler.lines, path, is_users, names
        )
        return Payload(pickle.dumps(contents), shared.pop_all(), reach.libraries)


def unpack(data: bytes) -> "LoadedJob":
    """Load a payload on a worker. That undoes the previous payload, which becomes unusable."""
    return LoadedJob(pickle.loads(data))


class LoadedJob:
    """A job on a worker, with the user's modules and settings in force."""

    def __init__(self, contents: _Contents) -> None:
        _in_force.close()
        self._contents = replace(contents, buffers=in_a_file(contents.buffers, _in_force))
        sys.path += [folder for folder in contents.path if folder not in sys.path]
        self._modules = _in_force.enter_context(UsersModules(contents.sources))
        for file, lines in contents.lines.items():
            if lines:  # without a time, so that it is never looked for on the disk
                linecache.cache[file] = sum(map(len, lines)), None, lines, file
        self._is_fresh = True
        self._load(Kept(), first=True)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Read `job` inside this: it is loaded again after a trial that changed it."""
        if not self._is_fresh and (kept := self._leftovers()):
            self._load(kept, first=False)
        self._is_fresh = False
        with chdir(os.curdir), self._settings_put_back():
            yield

    @contextmanager
    def _settings_put_back(self) -> Iterator[None]:
        """Undo what a trial sets for the whole process. But if the user's code has imported a
        module or loaded lazy data, the setting may belong to those, which do not run again."""
        if (isolation := self._isolation) is None:
            yield
            return
        names = self._contents.names
        settings, lazy = process_settings.undoable(), isolation.lazy_state()
        variables = {name: os.environ.get(name) for name in names if name.isupper()}
        known = len(sys.modules)
        yield
        new = list(sys.modules.items())[known:] if len(sys.modules) > known else []
        has_imported = any(name in names or (one and is_user_module(one)) for name, one in new)
        if not has_imported and lazy == isolation.lazy_state():
            process_settings.put_back(settings)
            for name, value in variables.items():
                if value is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = value

    def _leftovers(self) -> Kept | None:
        if self._isolation:
            return self._isolation.leftovers()
        self._memory.look_again()
        return Kept() if self._memory.differs() else None

    def _load(self, kept: Kept, first: bool) -> None:
        contents, modules = self._contents, self._modules
        self.job: Any = None
        self._isolation: Isolation | None = None
        modules.around_import = nullcontext
        modules.caches = {key: one for key, one in modules.caches.items() if id(one) in kept.caches}
        if not kept.imports:
            modules.forget_imports()
        self._memory = WorkerBuffers(contents.buffers)
        loaded = Unpickler(io.BytesIO(contents.pickled), buffers=self._memory.buffers).load()
        self.job, code, settings, expected, overloads, self._beside = loaded
        numba_code.register(overloads)
        overlay.restore(expected)
        if first:
            process_settings.apply(settings, _in_force)
        if contents.is_users:
            self._isolation = isolation = Isolation(code, self._memory, kept)
            for module in modules.rebuilt.values():
                isolation.watch(module, imported=False)
            for name in modules.imported.keys() & sys.modules.keys():
                isolation.watch(modules.imported[name], imported=True)
            modules.around_import = isolation.importing
