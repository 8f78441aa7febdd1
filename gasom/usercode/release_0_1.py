"""What is needed only to find the trials that version 0.1 stored.

Its keys ignore the order of the parameters, so they serve only a function that ignores it too.
"""

import ast
import inspect
from functools import partial
from types import FunctionType, MethodType
from typing import Any

from gasom.usercode.syntax import parents_in, trees_of

_COPIES = {"dict", "copy", "deepcopy"}


def reads_in_order(code: Any) -> bool:
    """False if a fitness function plainly only looks its parameters up by name."""
    is_cross_validation = hasattr(type(code), "held_settings")  # scikit-learn sorts the names
    return not is_cross_validation and _may_read_in_order(code, 0, frozenset())


def _may_read_in_order(code: Any, place: int | str, callers: frozenset[object]) -> bool:
    """`place` is the position or the keyword at which `code` is given the parameters."""
    shift = int(isinstance(place, int))
    if isinstance(code, partial):
        return _may_read_in_order(code.func, _later(place, shift * len(code.args)), callers)
    if isinstance(code, MethodType):
        return _may_read_in_order(code.__func__, _later(place, shift), callers)
    if not isinstance(code, FunctionType):
        method = inspect.getattr_static(
            code, "__init__" if isinstance(code, type) else "__call__", None
        )
        if not isinstance(method, FunctionType):
            return True
        return _may_read_in_order(method, _later(place, shift), callers)
    if (code, place) in callers:
        return False
    arguments = code.__code__.co_varnames[: code.__code__.co_argcount]
    name = dict(enumerate(arguments)).get(place) if isinstance(place, int) else place
    trees = trees_of(code.__code__)
    if name is None or name not in code.__code__.co_varnames or not trees:
        return True
    callers |= {(code, place)}
    return any(_variable_shows_order(name, tree, code, callers) for tree in trees)


def _later(place: Any, steps: int) -> int | str:
    return place + steps if steps else place


def _variable_shows_order(
    name: str, tree: ast.AST, function: FunctionType, callers: frozenset[object]
) -> bool:
    parents, names = parents_in(tree), {name}

    def shows(node: ast.AST) -> bool:
        match parent := parents[node]:
            case ast.Subscript(owner) if owner is node:
                return False
            case ast.Attribute(attr="get" | "pop" | "setdefault" | "update"):
                return False
            case ast.Attribute(attr="copy"):
                return shows(parents[parent])
            case ast.Compare() | ast.keyword(None) | ast.Call(ast.Name("len" | "sorted" | "print")):
                return False
            case ast.Dict() | ast.BinOp(op=ast.BitOr()):
                return shows(parent)
            case ast.Call(ast.Name(callee) | ast.Attribute(attr=callee)) if callee in _COPIES:
                return shows(parent)
            case ast.Assign([ast.Name(alias)]):
                fresh = alias not in names
                names.add(alias)
                return fresh and any(map(shows, uses(alias)))
            case ast.Call(callee, arguments) if node in arguments:
                starred = any(isinstance(argument, ast.Starred) for argument in arguments)
                return starred or passes_on(callee, arguments.index(node))
            case ast.keyword(str(keyword)):
                return passes_on(getattr(parents[parent], "func", None), keyword)
        return True

    def passes_on(callee: ast.AST | None, place: int | str) -> bool:
        return _may_read_in_order(_global_at(callee, function), place, callers)

    def uses(variable: str) -> list[ast.Name]:
        found = [n for n in ast.walk(tree) if isinstance(n, ast.Name) and n.id == variable]
        return [node for node in found if isinstance(node.ctx, ast.Load)]

    return bool(uses("locals") or uses("eval")) or any(map(shows, uses(name)))


def _global_at(node: ast.AST | None, function: FunctionType) -> object:
    code = function.__code__
    match node:
        case ast.Name(name) if name not in code.co_varnames + code.co_cellvars + code.co_freevars:
            return function.__globals__.get(name)
        case ast.Attribute(owner, name) if inspect.ismodule(module := _global_at(owner, function)):
            return vars(module).get(name)
    return None
