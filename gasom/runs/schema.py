"""Between Python values and JSON: making a value storable, and checking one against its schema.

A schema is a TypedDict. Keys that it does not name are allowed, as a later release may add some.
"""

import math
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints, is_typeddict

Schema = TypeVar("Schema")

_hints = cache(get_type_hints)


def plain(value: Any) -> Any:
    """The value in JSON's types; an object that has none becomes its description."""
    import numpy as np

    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__name__", None) or str(value)


def checked(value: Any, schema: type[Schema]) -> Schema:
    """The value itself, or a ValueError that names the first key which does not fit the schema."""
    if problem := _misfit(value, schema, ""):
        raise ValueError(problem)
    return value


def _misfit(value: Any, expected: Any, path: str) -> str | None:
    container, arguments = get_origin(expected), get_args(expected)
    if expected is Any:
        return None
    if container in (Union, UnionType):
        problems = [_misfit(value, option, path) for option in arguments]
        return problems[0] if all(problems) else None
    kind = dict if is_typeddict(expected) else container or expected
    accepted: Any = int | float if kind is float else kind
    if not isinstance(value, accepted):
        return f"{path or 'it'} is no {kind.__name__}"

    parts: list[tuple[Any, Any, Any]] = []
    if is_typeddict(expected):
        if absent := sorted(expected.__required_keys__ - value.keys()):
            return f"{path or 'it'} has no {absent[0]!r}"
        parts = [(key, value[key], hint) for key, hint in _hints(expected).items() if key in value]
    elif container:
        items = value.items() if container is dict else enumerate(value)
        parts = [(key, item, arguments[-1]) for key, item in items]
    problems_inside = (_misfit(item, hint, f"{path}[{key!r}]") for key, item, hint in parts)
    return next(filter(None, problems_inside), None)
