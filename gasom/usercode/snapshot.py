"""The state of a value and of all that it holds, quick to take and to compare in one process.

An object's state is what pickle would save of it. Where a digest has to be equal in every process,
this may use addresses, and so need not read the arrays that the workers share.
"""

import copyreg
import sys
import zlib
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pickle import PickleBuffer
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from gasom.usercode import keras_objects, libraries, private, torch_objects
from gasom.usercode.ownership import is_user_definition
from gasom.usercode.sharing import WorkerBuffers
from gasom.usercode.walk import captured_by

_ATOMS = frozenset({type(None), type(...), bool, int, float, complex, str, bytes, range})
_CONTAINERS = (list, tuple, dict, set, frozenset)
_SIZED = frozenset({*_CONTAINERS, OrderedDict})
_BULK = 200  # items, from which a container of plain data is compared with a copy, at C's speed


class Snapshot:
    def __init__(self, root: Any, memory: WorkerBuffers | None, contents: bool = True) -> None:
        """Without `contents` it only finds the `objects`, and whether it `sees_writes`."""
        self._memory, self._contents = memory, contents
        self._copies: dict[object, Any] = {}  # of the large containers
        self._is_first = True
        self.sees_writes = False  # whether it views shared memory that has been changed
        self.objects: dict[int, Any] = {}
        self._tokens = self._take(root, self.objects)
        self._is_first = False
        self.caches = [one for one in self.objects.values() if type(one) is libraries.LRU_CACHE]

    def matches(self, root: Any) -> bool:
        return self._take(root, {}) == self._tokens

    def _take(self, root: Any, objects: dict[int, Any]) -> list[Any]:
        tokens: list[Any] = []
        places: dict[int, int] = dict.fromkeys(map(id, libraries.process_state().values()), -1)
        pending = [root]
        while pending:
            value = pending.pop()
            kind = type(value)
            if kind in _ATOMS:
                tokens += kind, value if value == value else "nan"
            elif (key := id(value)) in places:
                tokens.append(places[key])
            else:
                if kind is not tuple:
                    places[key], objects[key] = len(places), value
                if kind in _SIZED and not value:  # as most containers in a PyTorch module are
                    tokens.append(kind)
                    continue
                tokens.append(id(kind))
                try:
                    pending += self._parts(value, tokens)
                except Exception:  # such as a lock or a connection, which is there to be shared
                    tokens.append(key)
        return tokens

    def _parts(self, value: Any, tokens: list[Any]) -> Iterable[Any]:
        """What a value holds. What is compared as it is goes to `tokens`."""
        kind = type(value)
        if kind in _CONTAINERS:
            tokens.append(len(value))
            if len(value) >= _BULK and self._is_bulk(value, tokens):
                return ()
            return [*value, *value.values()] if kind is dict else value
        if kind is OrderedDict:  # its pickle recipe is slow
            tokens.append(len(value))
            return [*value, *value.values(), vars(value) or None]
        if kind in (np.ndarray, np.memmap):
            return self._array(value, tokens)
        if kind is PickleBuffer or kind is bytearray:
            return self._array(np.frombuffer(PickleBuffer(value).raw(), np.uint8), tokens)
        if kind is FunctionType:
            tokens.append(id(value.__code__))
            if not value.__closure__ and not is_user_definition(value):
                return ()
            return *captured_by(value), value.__defaults__, value.__kwdefaults__, vars(value)
        if isinstance(value, type) and is_user_definition(value):
            return libraries.members_of(value), value.__bases__
        if isinstance(value, type | ModuleType | CodeType):  # a module's names are roots themselves
            tokens.append(id(value))
            return ()
        if isinstance(value, np.dtype | np.generic):
            tokens.append(repr(value))
            return ()
        if kind is BuiltinFunctionType:
            return value.__name__, value.__self__
        if kind is libraries.LRU_CACHE:
            return (value.__wrapped__,)
        return _parts_of_object(value, tokens)

    def _is_bulk(self, value: Any, tokens: list[Any]) -> bool:
        if not self._contents:
            return _ATOMS.issuperset(map(type, value.values() if type(value) is dict else value))
        place = len(tokens)  # and not its id, as a pickle's recipe may hold a new list each time
        if self._is_first:
            with suppress(TypeError, RecursionError):
                self._copies[place] = _plain_copy(value)
        elif place in self._copies:
            try:
                copy = self._copies[place]  # equal dicts may differ in their order
                tokens.append(value == copy and (type(value) is not dict or [*value] == [*copy]))
            except Exception:  # an array has taken the place of a number
                tokens.append(False)
            return True
        tokens += [True] * (place in self._copies)
        return place in self._copies

    def _array(self, array: np.ndarray, tokens: list[Any]) -> Iterable[Any]:
        tokens += array.dtype, array.shape, array.strides
        if array.dtype.hasobject:
            return (array.ravel().tolist(),)
        if self._memory and self._memory.holds(array):
            is_changed = self._memory.differs(array)
            tokens += array.__array_interface__["data"][0], is_changed
            self.sees_writes |= is_changed
        elif self._contents and getattr(array, "mode", "") not in ("r", "r+", "w+"):  # a file's
            tokens.append(checksum(array))
        return ()


def checksum(array: np.ndarray) -> int:
    return zlib.crc32(np.ravel(array, "K").view(np.uint8).data) if array.nbytes else 0


def _parts_of_object(value: Any, tokens: list[Any]) -> Iterable[Any]:
    if torch_objects.is_storage(value):
        return (torch_objects.bytes_of(value),)
    if torch_objects.is_tensor(value):
        return torch_objects.state_of(value)
    if keras_objects.is_saved_by_keras(value):
        return keras_objects.identifying_parts(value), getattr(value, "variables", None)
    if (columns := _arrow_columns(value)) is not None:
        tokens.append(_ArrowData(columns))
        return ()
    with suppress(private.Gone):
        if (parts := libraries.identifying_parts(value)) is not None:
            return (parts,)
    reducer: Any = copyreg.dispatch_table.get(type(value))
    recipe = reducer(value) if reducer else value.__reduce_ex__(5)
    recipe = libraries.without_caches(value, libraries.without_addresses(recipe))
    if isinstance(recipe, str):
        return (recipe,)
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _plain_copy(value: Any) -> Any:
    """Raises TypeError unless it holds only numbers, text and built-in containers."""
    kind = type(value)
    if kind in _ATOMS:
        return value
    if kind not in _CONTAINERS:
        raise TypeError
    if _ATOMS.issuperset(map(type, value.values() if kind is dict else value)):
        return kind(value)
    if kind is dict:
        return {key: _plain_copy(item) for key, item in value.items()}
    return kind(map(_plain_copy, value))


def _arrow_columns(value: Any) -> list[Any] | None:
    """The columns of a polars table, or a pandas column that Arrow holds, such as one of text."""
    polars, pandas = sys.modules.get("polars"), sys.modules.get("pandas")
    if polars and isinstance(value, polars.DataFrame):
        return value.get_columns()
    is_column = (polars and isinstance(value, polars.Series)) or (
        pandas and isinstance(value, pandas.arrays.ArrowExtensionArray)
    )
    return [value] if is_column else None


class _ArrowData:
    """Columns whose pickle would copy them. Memory that Arrow holds is never written to, so the
    same addresses mean the same data."""

    def __init__(self, columns: list[Any]) -> None:
        import pyarrow

        self._names = [(getattr(column, "name", None), column.dtype) for column in columns]
        self._columns = [
            pyarrow.chunked_array(one.__arrow_array__() if hasattr(one, "__arrow_array__") else one)
            for one in columns
        ]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _ArrowData) or self._names != other._names:
            return False
        pairs = zip(self._columns, other._columns, strict=True)
        return all(_places(one) == _places(two) or one.equals(two) for one, two in pairs)


def _places(column: Any) -> list[Any]:
    return [(c.offset, len(c), [b and b.address for b in c.buffers()]) for c in column.chunks]
