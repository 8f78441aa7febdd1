"""Where order can change a value: that of the parameters, and that of a set of strings."""

import ast
import inspect
import linecache
import os
import subprocess
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache, lru_cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_KEEP_ORDER = {
    "list",
    "tuple",
    "enumerate",
    "zip",
    "iter",
    "map",
    "join",
    "fromkeys",
    "str",
    "repr",
}
_FORGET_ORDER = {"sorted", "set", "frozenset", "len", "sum", "min", "max", "any", "all"}
_COPIES = {"dict", "copy", "deepcopy"}
SOME_SET = "a set"  # one that is made as the function runs, of who knows what


def hash_seed() -> str | None:
    """The PYTHONHASHSEED that this process really has. None if its strings hash at random."""
    if not sys.flags.hash_randomization:
        return "0"
    seed = os.environ.get("PYTHONHASHSEED", "")
    return seed if seed.isdecimal() and _is_in_force(seed) else None


@cache
def _is_in_force(seed: str) -> bool:
    """Scripts often set the variable themselves, when it is too late."""
    command = [sys.executable, "-S", "-c", "print(hash('gasom'))"]
    answer = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    return answer.stdout.strip() == str(hash("gasom"))


def has_hash_order(value: object) -> bool:
    """Whether it is a set whose order depends on the hash seed."""
    if type(value) is not set and type(value) is not frozenset:
        return False
    return len(value) > 1 and any(map(_is_salted, value))


def _is_salted(item: object) -> bool:
    if isinstance(item, tuple | frozenset):
        return any(map(_is_salted, item))
    return isinstance(item, str | bytes | Enum | os.PathLike)


def sets_read_in_order(function: FunctionType, names: set[str]) -> Iterator[str]:
    """The sets that it plainly turns into a sequence: any of `names`, a literal, or SOME_SET."""
    for tree in _syntax(function.__code__):
        known = {name: f"`{name}`" for name in names}
        for node in ast.walk(tree):
            if isinstance(node, ast.Assign) and (origin := _set_in(node.value, known)):
                known |= {t.id: origin for t in node.targets if isinstance(t, ast.Name)}
        parents = _parents(tree)
        for node in ast.walk(tree):
            if (origin := _set_in(node, known)) and _shows_order(node, parents):
                yield origin


def _set_in(node: ast.AST, known: dict[str, str]) -> str | None:
    match node:
        case ast.Name(name) | ast.Attribute(attr=name):
            return known.get(name)
        case ast.Subscript(slice=ast.Constant(str(key))):
            return known.get(key)
        case ast.Set([ast.Constant(str()), _, *_]):
            return f"`{ast.unparse(node)}`"
        case ast.SetComp() | ast.Call(ast.Name("set" | "frozenset")):
            return SOME_SET
        case ast.BinOp(left, _, right):
            return _set_in(left, known) or _set_in(right, known)
        case ast.Call(ast.Attribute(owner, "union" | "difference" | "intersection" | "copy")):
            return _set_in(owner, known)
    return None


def _shows_order(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> bool:
    match parent := parents.get(node):
        case ast.For(target, iterated, body) if iterated is node:
            return not all(_only_adds_up(statement, target) for statement in body)
        case ast.comprehension(iter=iterated) if iterated is node:
            result = parents[parent]
            return not isinstance(result, ast.SetComp) and not _is_forgotten(result, parents)
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in _KEEP_ORDER:
            return not _is_forgotten(parent, parents)
    return isinstance(parent, ast.Starred)


def _is_forgotten(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> bool:
    match parents.get(node):
        case ast.Call(ast.Name(name)):
            return name in _FORGET_ORDER
    return False


def _only_adds_up(statement: ast.stmt, item: ast.expr) -> bool:
    if isinstance(statement, ast.If):
        return all(_only_adds_up(inner, item) for inner in statement.body + statement.orelse)
    if not isinstance(statement, ast.AugAssign) or isinstance(statement.value, ast.List):
        return False
    return ast.unparse(statement.value) != ast.unparse(item)  # which would join the strings


def reads_in_order(code: Any) -> bool:
    """False if a fitness function plainly only looks its parameters up by name."""
    return _may_read_in_order(code, 0, frozenset())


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
    trees = _syntax(code.__code__)
    if name is None or name not in code.__code__.co_varnames or not trees:
        return True
    callers |= {(code, place)}
    return any(_variable_shows_order(name, tree, code, callers) for tree in trees)


def _later(place: Any, steps: int) -> int | str:
    return place + steps if steps else place


def _variable_shows_order(
    name: str, tree: ast.AST, function: FunctionType, callers: frozenset[object]
) -> bool:
    parents, names = _parents(tree), {name}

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


def _parents(tree: ast.AST) -> dict[ast.AST, ast.AST]:
    return {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}


def _syntax(code: CodeType) -> list[_Function]:
    """A function's tree, if its source can be had. Lambdas on one line cannot be told apart."""
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename))
    if code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    return _functions_in(text).get((code.co_name, code.co_firstlineno), [])


@lru_cache(maxsize=64)
def _functions_in(text: str) -> dict[tuple[str, int], list[_Function]]:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return {}
    found: dict[tuple[str, int], list[_Function]] = {}
    for node in ast.walk(tree):
        if isinstance(node, _Function):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            found.setdefault((getattr(node, "name", "<lambda>"), first), []).append(node)
    return found
