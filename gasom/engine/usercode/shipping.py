"""Sending code to a worker, so that it runs exactly what was fingerprinted."""

import functools
import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from gasom.errors import GasomError, InputError
from gasom.fingerprint import (
    Unidentifiable,
    fingerprint,
    is_user_module,
    needs_own_module,
    process_state,
)

_LRU_CACHE = type(functools.cache(print))


@dataclass(frozen=True)
class Parcel:
    data: bytes  # for each worker

    def close(self) -> None:
        """Free what the workers share."""


@dataclass(frozen=True)
class Shipment:
    job: Any

    @contextmanager
    def trial(self) -> Iterator[None]:
        yield


def worker_environment() -> dict[str, str]:
    return {"PYTHONHASHSEED": "0"}


def pack(job: object, code: object, local: bool) -> Parcel:
    """The user's own code goes by value, with its data as they are now. Where that cannot work,
    it goes by name, and the worker checks that importing it gave the same."""
    function, by_name, digest = code, False, None
    with suppress(Unidentifiable):
        by_name = needs_own_module(function)
    if not by_name:
        with suppress(Exception), _user_modules_by_value():
            return Parcel(_dumps((job, code, None)))
    # A script's or a notebook's code goes by value whatever happens, so there is nothing to check.
    if getattr(function, "__module__", None) != "__main__":
        with suppress(Unidentifiable):
            digest = fingerprint(function)
    try:
        return Parcel(_dumps((job, code, digest)))
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"The fitness function cannot be sent to a worker ({error}). Create that object "
            "inside the function, or move both to a module that can be imported."
        ) from error


def unpack(data: bytes) -> Shipment:
    job, code, digest = pickle.loads(data)
    if digest is not None and fingerprint(code) != digest:
        raise GasomError(
            "it has to be imported anew there, and that gave other code or values than it has "
            "here. Pass values that are set at run time through functools.partial, and seed any "
            "that are random."
        )
    return Shipment(job)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        for name, own in self.own:
            if value is own:
                return _own, (name,)
        if type(value) is _LRU_CACHE and _goes_by_value(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is CodeType:  # cloudpickle drops the file's name, which tracebacks need
            return _code_in, (value.co_filename, *self.dispatch_table[CodeType](value))
        return super().reducer_override(value)


def _dumps(value: object) -> bytes:
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.own = list(process_state().items())
    pickler.dump(value)
    return buffer.getvalue()


def _own(name: str) -> object:
    return process_state()[name]


def _code_in(filename: str, build: Any, parts: tuple[Any, ...]) -> CodeType:
    return build(*parts).replace(co_filename=filename)


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _goes_by_value(module: str) -> bool:
    unreachable = module == "__main__" or module not in sys.modules
    return unreachable or module in cloudpickle.list_registry_pickle_by_value()


@contextmanager
def _user_modules_by_value() -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name not in already
        if is_user_module(module)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
