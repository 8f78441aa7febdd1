"""What an imported module holds that its text does not tell: computed, set later, or outdated."""

import ast
import inspect
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from importlib.util import resolve_name
from types import FunctionType, ModuleType
from typing import Any

from gasom.usercode.bytecode import nested_code
from gasom.usercode.imports import Source, compiled, read
from gasom.usercode.libraries import names_in
from gasom.usercode.ownership import is_user_definition


def beyond_its_text(module: ModuleType, source: Source) -> Iterator[tuple[str, Any]]:
    """Nothing for a module of definitions and literals that is as it was written. So its digest
    is the same whether or not it has been imported yet."""
    tree = ast.parse(source.text) if source.code else ast.Module([], [])
    imported = _imported(tree, module)
    literals = _literals(tree)
    classes = {node.name: node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}
    for name in names_in(vars(module)):
        value = vars(module)[name]
        if name in imported and imported[name] is value:
            continue  # the module that it comes from answers for it
        if name in classes and isinstance(value, type) and value.__name__ == name:
            for member in _changed_members(value, _literals(classes[name])):
                yield f"{name}.{member}", vars(value)[member]
        elif not (_is_literal(name, value, literals) or _is_as_written(name, value)):
            yield name, value


def _imported(tree: ast.Module, module: ModuleType) -> dict[str, Any]:
    """What its `from` statements would bind if they ran now."""
    found: dict[str, Any] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            with suppress(ImportError, KeyError):
                name = resolve_name("." * node.level + (node.module or ""), module.__package__)
                for alias in node.names if name != module.__name__ else ():
                    if alias.name == "*":
                        found |= vars(sys.modules[name])
                    else:
                        found[alias.asname or alias.name] = vars(sys.modules[name])[alias.name]
    return found


def _changed_members(cls: type, literals: Mapping[str, Any]) -> Iterator[str]:
    for name, member in vars(cls).items():
        if isinstance(_unwrapped(member), FunctionType):
            if not _is_as_written(name, member):
                yield name
        elif (name in literals or not name.startswith("_")) and not hasattr(member, "__get__"):
            value = member.value if isinstance(member, Enum) and type(member) is cls else member
            if not _is_literal(name, value, literals):
                yield name


def _literals(node: ast.Module | ast.ClassDef) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for statement in node.body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            with suppress(ValueError, TypeError):
                value = ast.literal_eval(statement.value)
                found |= {target.id: value for target in targets if isinstance(target, ast.Name)}
    return found


def _is_literal(name: str, value: Any, literals: Mapping[str, Any]) -> bool:
    if name not in literals or type(value) is not type(literals[name]):
        return False
    return value == literals[name] if type(value) is set else repr(value) == repr(literals[name])


def _is_as_written(name: str, value: Any) -> bool:
    if isinstance(value, ModuleType | logging.Logger):
        return True
    function = _unwrapped(value)
    if not isinstance(function, FunctionType):
        return False
    file = function.__code__.co_filename
    if name.startswith("_") and (file.startswith("<") or not is_user_definition(function)):
        return True  # generated, as a dataclass's methods are
    if function.__name__ != name or set(function.__code__.co_freevars) - {"__class__"}:
        return False
    if any(not key.startswith(("_gasom", "__")) for key in vars(function)):
        return False
    written = compiled(read(file) or b"", file)
    return written is not None and function.__code__ in nested_code(written)


def _unwrapped(value: Any) -> Any:
    if isinstance(value, property):
        return value.fget
    return inspect.unwrap(value) if callable(value) or isinstance(value, classmethod) else value
