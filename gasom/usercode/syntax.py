"""The syntax tree of a function, where its source can be had."""

import ast
import linecache
import sys
from functools import lru_cache
from types import CodeType

from gasom.usercode.bytecode import nested_code
from gasom.usercode.imports import compiled, read

_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def parents_in(tree: ast.AST) -> dict[ast.AST, ast.AST]:
    return {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}


def trees_of(code: CodeType) -> list[_Function]:
    """A function's tree, if its source can be had. Lambdas on one line cannot be told apart."""
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename))
    if code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    return _functions_in(text).get((code.co_name, code.co_firstlineno), [])


def is_as_on_disk(code: CodeType) -> bool:
    """False if its file has been edited since it was compiled."""
    text = read(code.co_filename)
    whole = None if text is None else compiled(text, code.co_filename)
    return text is None or (whole is not None and code in nested_code(whole))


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
