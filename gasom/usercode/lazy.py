"""Data that load at their first use: in a global that starts as None or empty, or in a cache."""

import ast
import gc
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

from gasom.usercode.bytecode import mentions
from gasom.usercode.libraries import LRU_CACHE
from gasom.usercode.ownership import is_user_definition
from gasom.usercode.syntax import trees_of
from gasom.usercode.walk import captured_by

Variable = tuple[int, str, Any]  # the id of a module's dict or 0, a name, and its value


def is_unfilled(value: Any) -> bool:
    with suppress(Exception):  # an array without dimensions has no length, nor has a stream
        return value is None or (isinstance(value, Collection) and len(value) == 0)
    return False


def filling(value: Any) -> tuple[int, int]:
    """What changes when more is loaded into a global or a cache."""
    if type(value) is LRU_CACHE:
        return id(value), value.cache_info().misses
    return id(value), len(value) if isinstance(value, list | dict | set) else 0


def contents(value: Any) -> Any:
    return gc.get_referents(value) if type(value) is LRU_CACHE else value


def used_to_fill(scope: dict[str, Any], name: str, functions: Iterable[Any]) -> list[Variable]:
    """The variables that the code under a test such as `if _data is None` can reach."""
    found: list[Variable] = []
    for function in functions:
        if function.__globals__ is scope and name in mentions(function.__code__).globals:
            for tree in trees_of(function.__code__):
                found += _reached(function, _guarded_names(tree, name), set())
    return found


def used_by(function: Any) -> list[Variable]:
    return list(_reached(function, None, set())) if type(function) is FunctionType else []


def _guarded_names(tree: ast.AST, name: str) -> set[str]:
    guarded: list[ast.AST] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and name in _names_in([node.test]):
            returns_early = isinstance(node.body[-1], ast.Return)
            guarded += [tree] if returns_early else node.body
    return _names_in(guarded)


def _names_in(trees: list[ast.AST]) -> set[str]:
    return {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _reached(function: FunctionType, names: set[str] | None, seen: set[int]) -> Iterator[Variable]:
    """Through the user's functions, to any depth. `names` of None stands for all that it has."""
    scope, code = function.__globals__, function.__code__
    variables = [(id(scope), name, scope.get(name)) for name in mentions(code).globals]
    variables += [(0, *pair) for pair in zip(code.co_freevars, captured_by(function), strict=True)]
    for variable in variables:
        _, name, value = variable
        if names is None or name in names:
            yield variable
            if type(value) is FunctionType and id(value) not in seen and is_user_definition(value):
                seen.add(id(value))
                yield from _reached(value, None, seen)
