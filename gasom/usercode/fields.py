"""Which fields of a captured config the code can read, so that the others stay out of its digest.

The analysis follows a variable through aliases, copies, calls and attributes such as `self.args`.
Any use that it does not understand counts as reading the whole object.
"""

import argparse
import ast
import builtins
import copy
import dataclasses
import inspect
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from functools import cached_property
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from gasom.usercode import hydra_objects
from gasom.usercode.bytecode import mentions
from gasom.usercode.ownership import is_gasom_definition, is_user_definition, is_user_module
from gasom.usercode.syntax import is_as_on_disk, parents_in, trees_of

_ABSENT = ("no such field",)
_READS_LOCALS = {"locals", "eval", "exec", "_getframe", "currentframe", "f_locals"}
_READS_ATTRIBUTES = {"vars", "__dict__", "attrgetter", "asdict", "astuple", "getmembers"}
_HOOKS = ("__getstate__", "__reduce__", "__reduce_ex__", "__getattribute__", "__setattr__")
_READ_NO_FIELD = {
    "setattr", "isinstance", "open_dict", "read_write", "OmegaConf.update", "OmegaConf.set_struct",
    "OmegaConf.set_readonly",
}  # fmt: skip
_FORMATTERS = {"str", "repr", "vars", "dumps", "OmegaConf.to_yaml", "OmegaConf.to_container"}
_LOGGERS = {owner + level for owner in ("", "Logger.") for level in ("debug", "info", "warning")}
_KNOWN_MODULES = ("builtins", "json", "logging", "omegaconf.omegaconf")  # the homes of those above
_COPIERS = ("__copy__", "__deepcopy__")
_NAMESPACES = (argparse.Namespace, SimpleNamespace)


class Field:
    """A value, and the parts of it that can be read."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.whole = not is_config(value)
        self.parts: dict[str, Field] = {}  # by the text that leads to each, such as ".lr"

    def part(self, step: str, value: Any) -> "Field":
        if step not in self.parts:
            self.parts[step] = Field(value)
        return self.parts[step]

    def readable(self, path: str = "") -> Iterator[tuple[str, bool, Any]]:
        """Each path, whether all of it counts, and its value or else its class."""
        yield path, self.whole, self.value if self.whole else type(self.value)
        for step in () if self.whole else sorted(self.parts):
            yield from self.parts[step].readable(path + step)


def is_config(value: Any) -> bool:
    """Whether the value is a config whose fields can be digested one by one."""
    kind = type(value)
    if hydra_objects.is_config(value):
        return hasattr(kind, "keys")
    if issubclass(kind, dict) or kind in _NAMESPACES:
        return True
    if issubclass(kind, type | Enum) or kind.__module__ == "builtins":
        return False
    if not is_user_definition(kind):
        return dataclasses.is_dataclass(kind) and not is_gasom_definition(kind)
    hooks = (inspect.getattr_static(kind, name) for name in _HOOKS)
    return not any(map(_is_written_by_user, hooks))


def _is_written_by_user(function: object) -> bool:
    """False for a library's function, and for one that dataclasses or attrs generated."""
    if not isinstance(function, FunctionType) or not is_user_definition(function):
        return False
    return bool(trees_of(function.__code__)) or not function.__code__.co_filename.startswith("<")


class _Instance(NamedTuple):
    """Stands for an object that the code will make."""

    kind: type


class Analysis:
    """Marks the fields of configs that the code can read. Each walk of the code has its own."""

    def __init__(self) -> None:
        self._done: set[tuple[object, ...]] = set()
        self._stored: list[tuple[str, Field]] = []  # under the name of an attribute

    def variable(self, function: FunctionType, name: str, field: Field, owner: Any = None) -> None:
        """Follow a variable of a function. `owner` is what its first argument will be."""
        key = id(function), name, id(field), owner.kind if type(owner) is _Instance else id(owner)
        if field.whole or key in self._done:
            return
        self._done.add(key)
        with _whole_if_it_fails(field):
            bodies = _Body.of(self, function, owner)
            field.whole = not bodies or any(body.hides_uses_of(name) for body in bodies)
            for body in bodies:
                body.follow_name(name, field)

    def argument(self, callee: Any, place: int | str, field: Field) -> None:
        """Follow what is passed to `callee` at a position or by a keyword."""
        owner: Any = None
        if isinstance(callee, type):
            is_plain = type(callee).__call__ is type.__call__ and callee.__new__ is object.__new__
            owner, callee = _Instance(callee), is_plain and callee.__init__  # type: ignore[misc]
        elif isinstance(callee, MethodType):
            owner, callee = callee.__self__, callee.__func__
        self._parameter(callee, _shifted(place, owner is not None), field, owner)

    def receiver(self, method: Any, field: Field) -> None:
        """Follow the `self` of a method of the field's value."""
        self._parameter(method, 0, field, field.value)

    def _parameter(self, function: Any, place: int | str, field: Field, owner: Any) -> None:
        is_wrapper = hasattr(function, "__wrapped__")
        if type(function) is not FunctionType or not (is_wrapper or is_user_definition(function)):
            field.whole = True
            return
        names, rest, more = inspect.getargs(function.__code__)
        count = function.__code__.co_argcount
        if isinstance(place, str) and place in names[function.__code__.co_posonlyargcount :]:
            self.variable(function, place, field, owner)
        elif isinstance(place, int) and place < count:
            self.variable(function, names[place], field, owner)
        elif (key := (id(function), place, id(field))) not in self._done:
            self._done.add(key)
            bodies = _Body.of(self, function, owner)
            field.whole |= not bodies
            for body in bodies:
                body.pass_on(
                    more if isinstance(place, str) else rest, _shifted(place, -count), field
                )

    def store(self, attribute: str, field: Field) -> None:
        if (attribute, field) not in self._stored:
            self._stored.append((attribute, field))

    def follow_stored(
        self, functions: list[FunctionType], classes: list[type], unseen: set[str]
    ) -> None:
        """Follow the attributes that configs were stored under, through all the code. `unseen` is
        what the modules mention that count by their text."""
        for attribute, field in self._stored:  # which grows
            field.whole |= attribute in unseen or attribute in _inherited_names(classes)
            for function in functions:
                texts = mentions(function.__code__).texts
                field.whole |= bool(texts & _READS_ATTRIBUTES)
                key = id(function), f".{attribute}", id(field)
                if not field.whole and texts & {attribute, "getattr"} and key not in self._done:
                    self._done.add(key)
                    bodies = _Body.of(self, function, None)
                    field.whole = not bodies
                    for body in bodies:
                        with _whole_if_it_fails(field):
                            body.follow_attribute(attribute, field)


@contextmanager
def _whole_if_it_fails(field: Field) -> Iterator[None]:
    """The analysis looks into the user's objects, which may raise anything at a look."""
    try:
        yield
    except Exception:
        field.whole = True


def _shifted(place: int | str, steps: int) -> int | str:
    return place + steps if isinstance(place, int) else place


def _inherited_names(classes: Iterable[type]) -> set[str]:
    """What the methods mention that the user's classes inherit from libraries."""
    bases = {base for cls in classes for base in cls.__mro__ if not is_user_definition(base)}
    members = (getattr(one, "fget", one) for base in bases for one in vars(base).values())
    return {name for one in members if type(one) is FunctionType for name in one.__code__.co_names}


class _Body:
    """The syntax tree of one function."""

    def __init__(self, analysis: Analysis, function: FunctionType, tree: Any, owner: Any) -> None:
        self._analysis, self._function, self._owner = analysis, function, owner
        self._parents = parents_in(tree)
        statements = tree.body if isinstance(tree.body, list) else [tree.body]
        self._nodes = [node for statement in statements for node in ast.walk(statement)]
        self._followed: set[tuple[str, int]] = set()

    @classmethod
    def of(cls, analysis: Analysis, function: FunctionType, owner: Any) -> "list[_Body]":
        trees = trees_of(function.__code__) if is_as_on_disk(function.__code__) else []
        return [cls(analysis, function, tree, owner) for tree in trees]

    def hides_uses_of(self, name: str) -> bool:
        """Whether a query, a formula or a look at the frame may reach a variable."""
        texts = mentions(self._function.__code__).texts
        if texts & _READS_LOCALS:
            return True
        if any(re.search(rf"@{name}\b|~.*\b{name}\b|\b{name}\b.*~", text) for text in texts):
            return True
        for call in (node for node in self._nodes if isinstance(node, ast.Call)):
            callee = self._resolve(call.func)
            code = getattr(getattr(callee, "__func__", callee), "__code__", None)
            names = code.co_names if type(code) is CodeType else ()  # a mock has every attribute
            if (callee is vars and not call.args) or _READS_LOCALS.intersection(names):
                return True
        return False

    def follow_name(self, name: str, field: Field) -> None:
        if (name, id(field)) not in self._followed:
            self._followed.add((name, id(field)))
            for node in self._nodes:
                match node:
                    case ast.Name(found, ast.Load()) | ast.AugAssign(ast.Name(found)):
                        self._follow(node, field) if found == name else None
                    case ast.Call(ast.Name("super"), []) if self._owner is field.value:
                        field.whole = True

    def follow_attribute(self, attribute: str, field: Field) -> None:
        for node in self._nodes:
            match node:
                case ast.Attribute(_, found, ast.Load()) if found == attribute:
                    self._follow(node, field)
                case ast.Constant(found) if found == attribute:
                    field.whole = True
                case ast.Call(ast.Name("getattr"), [owner, name, *_]):
                    holder = self._resolve(owner)
                    is_library = isinstance(holder, ModuleType) and not is_user_module(holder)
                    field.whole |= not (is_library or isinstance(name, ast.Constant))

    def pass_on(self, name: str | None, place: int | str, field: Field) -> None:
        """Follow an item of `*args` or `**kwargs` that a wrapper hands to what it wraps."""
        for node in self._nodes:
            if isinstance(node, ast.Name) and node.id == name:
                star = self._parents[node]
                match star, self._parents[star]:
                    case ast.keyword(None), ast.Call(callee):
                        self._analysis.argument(self._resolve(callee), place, field)
                    case ast.Starred(), ast.Call(callee, given) if _is_placed(star, given):
                        at = _shifted(place, given.index(star))
                        self._analysis.argument(self._resolve(callee), at, field)
                    case _:
                        field.whole = True

    def _follow(self, node: ast.AST, field: Field) -> None:
        """Note what is done with an expression whose value is the field's."""
        if field.whole or self._is_only_shown(node):
            return
        is_dict = type(field.value) is dict
        match parent := self._parents[node]:
            case ast.Attribute(_, name):
                self._attribute(parent, name, field)
            case ast.Subscript(owner, ast.Constant(key)) if owner is node:
                self._item(parent, key, field)
            case ast.Subscript(owner, _, ast.Store()) if owner is node:
                field.whole = not _is_mapping(field.value)
            case ast.Compare(ast.Constant(key), [ast.In() | ast.NotIn()]):
                self._item(parent, key, field)
            case ast.Compare(_, [ast.Is() | ast.IsNot()]) | ast.Expr():
                pass
            case ast.Assign([target]) | ast.AnnAssign(target):
                self._assign(target, field)
            case ast.BinOp(op=ast.BitOr()) if is_dict:
                self._follow(parent, field)
            case ast.Dict(keys, values) if is_dict and node in values:
                self._follow(parent, field) if not keys[values.index(node)] else _all_of(field)
            case ast.Call(_, arguments) if node in arguments and _is_placed(node, arguments):
                self._call(parent, arguments.index(node), field)
            case ast.keyword(keyword) if isinstance(call := self._parents[parent], ast.Call):
                self._call(call, keyword, field)
            case _:
                field.whole = True

    def _is_only_shown(self, node: ast.AST) -> bool:
        """Whether an expression goes nowhere but to `print` or a logger, perhaps as text."""
        match parent := self._parents[node]:
            case ast.FormattedValue() | ast.JoinedStr():
                return self._is_only_shown(parent)
            case ast.Call(function, arguments, keywords) if node in arguments:
                callee = self._resolve(function)
                if callee is print:  # with `file`, the text may be read again
                    return all(one.arg in ("sep", "end", "flush") for one in keywords)
                name = _library_name(getattr(callee, "__func__", callee))
                return name in _LOGGERS or (name in _FORMATTERS and self._is_only_shown(parent))
        return False

    def _assign(self, target: ast.AST, field: Field) -> None:
        shared = (n for n in self._nodes if isinstance(n, ast.Global | ast.Nonlocal | ast.ClassDef))
        if isinstance(target, ast.Name) and not any(shared):
            field.whole = self.hides_uses_of(target.id)
            self.follow_name(target.id, field)
        elif isinstance(target, ast.Attribute) and self._keeps_plainly(target):
            self._analysis.store(target.attr, field)
        else:
            field.whole = True

    def _keeps_plainly(self, target: ast.Attribute) -> bool:
        holder = self._resolve(target.value)
        kind = holder.kind if type(holder) is _Instance else type(holder)
        return is_user_definition(kind) and not hasattr(kind, target.attr)

    def _attribute(self, node: ast.AST, name: str, field: Field) -> None:
        value = field.value
        member = inspect.getattr_static(type(value), name, _ABSENT)
        is_stored = name in getattr(value, "__dict__", ()) and not hasattr(member, "__set__")
        if is_stored or type(member).__name__ in ("member_descriptor", "_tuplegetter"):
            self._follow(node, field.part(f".{name}", getattr(value, name, _ABSENT)))
        elif _is_mapping(value) and member is not _ABSENT and not _is_written_by_user(member):
            self._method_of_mapping(node, name, field)
        elif member is _ABSENT and hydra_objects.is_config(value):
            self._item(node, name, field)
        elif member is _ABSENT and _is_mapping(value) and name in value:
            self._follow(node, field.part(f".{name}", getattr(value, name, _ABSENT)))
        elif member is _ABSENT and not hasattr(type(value), "__getattr__"):
            field.part(f".{name}", _ABSENT)
        elif isinstance(member, FunctionType):
            self._analysis.receiver(member, field)
        elif isinstance(member, property) and member.fset is None:
            self._analysis.receiver(member.fget, field)
        elif member is _ABSENT or hasattr(member, "__get__"):
            field.whole = not isinstance(member, staticmethod | classmethod)

    def _method_of_mapping(self, node: ast.AST, name: str, field: Field) -> None:
        match name, call := self._parents[node]:
            case "get" | "pop" | "setdefault", ast.Call(callee, [ast.Constant(key), *_]):
                self._item(call, key, field) if callee is node else _all_of(field)
            case "copy", ast.Call(callee) if callee is node:
                self._follow(call, field)
            case "update", ast.Call(callee) if callee is node:
                pass
            case _:
                field.whole = True

    def _item(self, node: ast.AST, key: Any, field: Field) -> None:
        value = field.value
        if not _is_mapping(value):
            field.whole = True
        elif hydra_objects.is_config(value):
            self._follow(node, field.part(f".{key}", hydra_objects.entry(value, key)))
        elif key in value:
            self._follow(node, field.part(f"[{key!r}]", value[key]))
        else:
            field.part(f"[{key!r}]", _ABSENT)
            field.whole = hasattr(value, "__missing__")

    def _call(self, call: ast.Call, place: int | str | None, field: Field) -> None:
        """`place` is None for `**value`."""
        callee, value = self._resolve(call.func), field.value
        name = _library_name(callee)
        if place is None:
            if type(value) is dict and any(callee is kind for kind in _NAMESPACES):
                self._follow(call, field.part(" as attributes", callee(**value)))
            else:
                field.whole = True
        elif place == 0 and _copies(callee, name, value):
            self._follow(call, field)
        elif place == 0 and callee is vars and type(value) in _NAMESPACES:
            self._follow(call, field.part(".__dict__", vars(value)))
        elif place == 0 and (callee is getattr or callee is hasattr):
            match call.args:
                case [_, ast.Constant(str(attribute)), *_]:
                    self._attribute(call, attribute, field)
                case _:
                    field.whole = True
        elif place != 0 or name not in _READ_NO_FIELD:
            self._analysis.argument(callee, place, field)

    def _resolve(self, node: ast.AST) -> Any:
        """The object that a name or a dotted name stands for, or None if that is not certain."""
        match node:
            case ast.Name(name):
                return self._resolve_name(name)
            case ast.Attribute(owner, name) if (holder := self._resolve(owner)) is not None:
                if isinstance(holder, ModuleType):
                    return vars(holder).get(name)
                source = holder.kind if type(holder) is _Instance else holder
                member = inspect.getattr_static(source, name, None)
                if isinstance(member, staticmethod):
                    return member.__func__
                is_method = isinstance(member, FunctionType) and not isinstance(holder, type)
                if is_method and name not in getattr(holder, "__dict__", ()):
                    return MethodType(member, holder)
                return member
        return None

    def _resolve_name(self, name: str) -> Any:
        function, code = self._function, self._function.__code__
        if bindings := self._bindings.get(name):
            match bindings, name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]:
                case [ast.Assign([ast.Name()], ast.Call(ast.Name(made)))], False:
                    kind = None if made in self._bindings else self._resolve_name(made)
                    return _Instance(kind) if isinstance(kind, type) else None
            return None
        if name in code.co_varnames or name in code.co_cellvars:
            return self._owner if code.co_argcount and name == code.co_varnames[0] else None
        if name in code.co_freevars:
            with suppress(ValueError):  # it is not assigned yet
                return (function.__closure__ or ())[code.co_freevars.index(name)].cell_contents
            return None
        return function.__globals__.get(name, vars(builtins).get(name))

    @cached_property
    def _bindings(self) -> dict[str, list[ast.AST]]:
        """The statements that bind each name in the body, or in a function inside it."""
        found: dict[str, list[ast.AST]] = {}
        for node in self._nodes:
            match node:
                case ast.Name(name, ast.Store()) | ast.arg(name):
                    found.setdefault(name, []).append(self._parents[node])
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    found.setdefault(name, []).append(node)
        return found


def _library_name(callee: Any) -> str | None:
    is_known = getattr(callee, "__module__", None) in _KNOWN_MODULES
    return getattr(callee, "__qualname__", None) if is_known else None


def _all_of(field: Field) -> None:
    field.whole = True


def _is_mapping(value: object) -> bool:
    return isinstance(value, dict) or hydra_objects.is_config(value)


def _is_placed(argument: ast.AST, arguments: list[Any]) -> bool:
    return not any(isinstance(one, ast.Starred) for one in arguments[: arguments.index(argument)])


def _copies(callee: Any, name: str | None, value: Any) -> bool:
    """Whether a call gives an object with the same fields, some of them perhaps replaced."""
    if callee is dataclasses.replace:
        return not hasattr(value, "__post_init__")
    if callee is copy.copy or callee is copy.deepcopy:
        return not any(_is_written_by_user(getattr(type(value), hook, None)) for hook in _COPIERS)
    return type(value) is dict if callee is dict else name == "OmegaConf.merge"
