"""For code that a worker has to import, because its module holds what cannot be pickled.

Importing runs the module's text again, and so loses whatever the user has set since.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

from gasom.errors import GasomError
from gasom.usercode.ownership import is_user_definition
from gasom.usercode.pickling import Pickler
from gasom.usercode.walk import Reach, Shallow


@dataclass(frozen=True)
class Expected:
    module: str
    path: tuple[str, ...]  # of attributes
    digest: str
    value: tuple[Any, ...]  # empty if it cannot be sent


def expectations(reach: Reach, pickler: Pickler) -> list[Expected]:
    named = dict(reach.globals)
    definitions: list[Any] = [*reach.functions, *reach.classes]
    for one in definitions:
        name = one.__qualname__.partition(".")[0]
        if name in (scope := getattr(sys.modules.get(one.__module__), "__dict__", {})):
            named[one.__module__, name] = scope[name]
    return [
        expected
        for (module, name), value in named.items()
        if not pickler.goes_by_value(module) and vars(sys.modules[module]).get(name) is value
        for expected in _expect(module, (name,), value, pickler.can_send, ())
    ]


def _expect(
    module: str, path: tuple[str, ...], value: Any, can_send: Callable[[Any], bool], above: Any
) -> Iterator[Expected]:
    if isinstance(value, ModuleType) or id(value) in above:
        return
    is_own = getattr(value, "__qualname__", None) == path[-1] and value.__module__ == module
    if not is_own and can_send(value):
        yield Expected(module, path, _digest(value), (value,))
        return
    # It holds a connection, say, beside its settings. Or it is a class, which goes by name.
    if is_user_definition(value if isinstance(value, type) else type(value)):
        for name, inner in getattr(value, "__dict__", {}).items():
            if not name.startswith("__") and not hasattr(inner, "__get__"):
                yield from _expect(module, (*path, name), inner, can_send, (*above, id(value)))
    if is_own or isinstance(value, FunctionType | type):
        yield Expected(module, path, _digest(value), ())


def restore(expected: list[Expected]) -> None:
    """Set again what the import left different, or refuse to run."""
    for one in expected:
        *way, name = one.path
        owner = reduce(getattr, way, import_module(one.module))
        if name in vars(owner) and _digest(vars(owner)[name]) == one.digest:
            continue
        if not one.value:
            raise GasomError(
                f"{one.module} holds something that cannot be pickled, so it is imported anew "
                f"there, and that gave other code or values for `{'.'.join(one.path)}` than it "
                "has here. Reload the module if you have edited it, and pass values that are set "
                "at run time through functools.partial. Or use workers=0."
            )
        assign: Any = type.__setattr__ if isinstance(owner, type) else object.__setattr__
        assign(owner, name, one.value[0])


def _digest(value: object) -> str:
    return Shallow.over(value).digest.hexdigest()
