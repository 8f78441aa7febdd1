"""A digest of data, equal in every process and different after any change.

Pickle bytes will not do: they vary with string interning and set order. Classes and functions
count by name here; `gasom.usercode` extends the walk to what the user's ones do.
"""

import copyreg
import hashlib
import pickle
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from types import FunctionType, MappingProxyType
from typing import Any

import numpy as np

from gasom.errors import InputError

TOO_DEEP = "it uses a value that is nested too deeply"

# An object is written each time that it is reached, so sharing does not change a digest. That takes
# too long if every sample holds one vocabulary, or all objects refer to each other. So a large
# object that has been written often goes by its number, once repeats have taken a few seconds.
# From then on, so does any object that has been written before and is not tiny.
_LARGE, _OFTEN, _MOST_REPEATED = 1000, 10, 10**6  # steps, times, steps
_TINY = 20  # steps
_BYTES_IN_A_STEP = 4000
_SCALARS = (type(None), type(...), bool, int, float, complex, str)
_ITEMS_AT_ONCE = 2**18


class Unidentifiable(InputError):
    """Part of a value, such as an open connection, has no state that can be read."""


def fingerprint(*values: object) -> str:
    walk = Walk()
    try:
        walk.add(values)
    except RecursionError:
        raise Unidentifiable(TOO_DEEP) from None
    return walk.digest.hexdigest()


class Walk:
    """Feeds a value to a hash, piece by piece. Stored keys depend on every byte that it writes."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._open: list[int] = []  # the containers being walked, to cut cycles
        self._steps = self._repeated_steps = 0
        self._large: dict[int, tuple[int, object]] = {}  # each with its number, by id
        self._large_steps, self._often = _LARGE, _OFTEN
        self._times: Counter[int] = Counter()  # how often each of those has been written
        self._numbers: dict[int, int] = {}  # of functions and classes, which count once each
        self._alive: list[object] = []  # so that no id is used again during the walk

    def add(self, value: Any) -> None:
        if type(value) in _SCALARS:
            self._write(type(value).__name__, repr(value).encode())
        elif type(value) in (bytes, bytearray):
            self._write("bytes", value)
        elif isinstance(value, FunctionType | type):
            self._add_definition(value)
        elif id(value) in self._open:
            self.add(("cycle", self._open.index(id(value))))
        elif self._repeated_steps > _MOST_REPEATED and self._times[id(value)] >= self._often:
            self._large_steps, self._often = _TINY, 1
            self.add(("large object", self._large[id(value)][0]))
        else:
            steps, repeated = self._steps, self._repeated_steps
            self._open.append(id(value))
            self._add_container(value)
            self._open.pop()
            if (steps := self._steps - steps) >= self._large_steps:
                if id(value) in self._large:
                    self._repeated_steps = repeated + steps
                self._large.setdefault(id(value), (len(self._large), value))
                self._times[id(value)] += 1

    def _write(self, tag: str, data: bytes | bytearray = b"") -> None:
        self._steps += 1 + len(data) // _BYTES_IN_A_STEP
        self._feed(f"{tag}:{len(data)}:".encode())
        self._feed(data)

    def _feed(self, data: bytes | bytearray) -> None:
        self.digest.update(data)

    def _add_container(self, value: Any) -> None:
        if type(value) in (list, tuple):
            self._write(f"{type(value).__name__} of {len(value)}")
            for item in value:
                self.add(item)
        elif type(value) in (dict, MappingProxyType):
            self.add(("dict", list(value.items())))
        elif type(value) in (set, frozenset):
            self.add(("set", sorted(map(self._digest_apart, value))))
        elif type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            self._add_array(value)
        else:
            self._add_object(value)

    def _digest_apart(self, value: object) -> str:
        return fingerprint(value)

    def _add_array(self, array: np.ndarray) -> None:
        self._steps += array.nbytes // _BYTES_IN_A_STEP
        self._feed(f"array {array.dtype} {array.shape}:{array.nbytes}:".encode())
        for piece in _pieces(np.asarray(array)):
            if piece.dtype.names:  # the padding between fields may hold anything
                clean = np.zeros(piece.shape, piece.dtype)
                for name in piece.dtype.names:
                    clean[name] = piece[name]
                piece = clean
            self._feed(piece.tobytes())

    def _add_object(self, value: Any) -> None:
        try:
            recipe = self._recipe(value)
        except RecursionError:
            raise
        except Exception:
            self._cannot_read(f"it uses a {type(value).__name__}, whose state cannot be read")
            return
        if isinstance(recipe, str):  # a named singleton, a C function or an lru_cache wrapper
            self._add_release(getattr(value, "__module__", None) or "builtins")
            self.add((recipe, getattr(value, "__wrapped__", None)))
        else:
            self.add([list(part) if isinstance(part, Iterator) else part for part in recipe])

    def _recipe(self, value: Any) -> Any:
        """How pickle would rebuild an object."""
        reducer: Any = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        if hasattr(type(value), "__digest_state__"):  # a class of gasom's that has gained fields
            return (*recipe[:2], value.__digest_state__(), *recipe[3:])
        if isinstance(recipe, str) and not hasattr(value, "__wrapped__"):
            pickle.dumps(value)  # fails unless the name really leads to it
        return recipe

    def _cannot_read(self, reason: str) -> None:
        raise Unidentifiable(reason)

    def _add_definition(self, value: Any) -> None:
        if id(value) in self._numbers:
            self.add(("again", self._numbers[id(value)]))
            return
        self._numbers[id(value)] = len(self._numbers)
        self._alive.append(value)
        if isinstance(value, type):
            self._add_class(value)
        else:
            self._add_function(value)

    def _add_class(self, cls: type) -> None:
        """gasom's own classes carry a `revision` in place of a version."""
        self._add_release(cls.__module__)
        self.add((cls.__qualname__, getattr(cls, "revision", None)))

    def _add_function(self, function: FunctionType) -> None:
        if "<" in function.__qualname__:
            self._cannot_read(f"it uses {function.__qualname__}, which its name does not identify")
        self._add_release(function.__globals__.get("__name__", ""))
        self.add(function.__qualname__)

    def _add_release(self, module_name: str) -> None:
        self.add((module_name, version_of(module_name.partition(".")[0])))


def version_of(package: str) -> str:
    if package == "gasom":
        return ""
    version = getattr(sys.modules.get(package), "__version__", None)
    return _installed_version(package) if version is None else str(version)


@cache
def _installed_version(package: str) -> str:
    if package in sys.stdlib_module_names:
        return ""
    from importlib import metadata

    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return ""


def _pieces(array: np.ndarray) -> Iterator[np.ndarray]:
    """In C order, and small, so that a large array is never copied whole."""
    if array.size <= _ITEMS_AT_ONCE:
        yield array
    elif rows := _ITEMS_AT_ONCE // (array.size // len(array)):
        yield from (array[start : start + rows] for start in range(0, len(array), rows))
    else:
        for row in array:
            yield from _pieces(row)
