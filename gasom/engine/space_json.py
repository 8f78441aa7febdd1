"""A space in JSON's types, as run folders, the cache and `gasom ask` hold it.

An option that JSON cannot hold comes back as its description.
"""

import re
from typing import Any

from gasom.engine.space import Choice, Dimension, Float, Int, Space
from gasom.errors import InputError
from gasom.runs.schema import plain
from gasom.runs.search import StoredDimension

_KINDS: dict[str, Any] = {"int": Int, "float": Float, "choice": Choice}
_EXAMPLE = (
    '{"rate": {"kind": "Float", "low": 0.001, "high": 1, "log": true}, '
    '"solver": {"kind": "Choice", "options": ["a", "b"]}}'
)


def space_to_json(space: Space) -> dict[str, StoredDimension]:
    names = list(space.dimensions)
    stored = {name: _to_json(dimension) for name, dimension in space.dimensions.items()}
    for position, parent, indices in space.conditions:
        options = stored[names[parent]]["options"]
        when = stored[names[position]].setdefault("when", {})
        when[names[parent]] = [options[index] for index in sorted(indices)]
    return stored


def space_from_json(stored: Any) -> dict[str, Dimension]:
    if not isinstance(stored, dict) or not stored:
        raise InputError(f"A space in JSON is an object such as {_EXAMPLE}.")
    return {name: _from_json(name, dimension) for name, dimension in stored.items()}


def _to_json(dimension: Dimension) -> StoredDimension:
    if isinstance(dimension, Choice):
        return {"kind": "Choice", "options": _descriptions(dimension)}
    return {
        "kind": "Int" if isinstance(dimension, Int) else "Float",
        "low": plain(dimension.low),
        "high": plain(dimension.high),
        "log": bool(dimension.log),
        "step": plain(dimension.step),
    }


def _from_json(name: str, stored: Any) -> Dimension:
    try:
        arguments = dict(stored)
        dimension: Dimension = _KINDS[arguments.pop("kind").lower()](**arguments)
    except InputError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError):
        raise InputError(
            f'The dimension {name!r} needs the "kind" Int or Float with "low" and "high", or '
            f'Choice with "options". It may also have "log", "step" and "when". For example: '
            f"{_EXAMPLE}."
        ) from None
    return dimension


def _descriptions(choice: Choice) -> list[Any]:
    """The options in JSON's types. Where two read alike, as lambdas do, the second is numbered."""
    described: dict[str, Any] = {}
    texts = {option for option in choice.options if isinstance(option, str)}
    for number, option in enumerate(map(plain, choice.options), 1):
        if isinstance(option, str) and option not in texts:  # an address differs at each launch
            option = re.sub(r" at 0x[0-9a-fA-F]+", "", option)
        unique = f"{option} ({number})" if repr(option) in described else option
        described[repr(unique)] = unique
    return list(described.values())
