"""The order of a set of strings, which follows the hash seed, and where it can show."""

import ast
import os
import subprocess
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from types import FunctionType

from gasom.usercode.syntax import parents_in, trees_of

_KEEP_ORDER = {"list", "tuple", "enumerate", "zip", "iter", "map", "join", "fromkeys", "str"}
_FORGET_ORDER = {"sorted", "set", "frozenset", "len", "sum", "min", "max", "any", "all"}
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
    for tree in trees_of(function.__code__):
        known = {name: f"`{name}`" for name in names}
        for node in ast.walk(tree):
            if isinstance(node, ast.Assign) and (origin := _set_in(node.value, known)):
                known |= {t.id: origin for t in node.targets if isinstance(t, ast.Name)}
        parents = parents_in(tree)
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
