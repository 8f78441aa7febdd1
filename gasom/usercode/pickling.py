"""Pickles the user's code by value, as it is now. `rebuilding` holds what the pickles call.

cloudpickle does most of it. But it gives functions bare dicts for globals, where here each of
the user's modules is rebuilt as a module, so that imports, lookups and `isinstance` find it.
"""

import enum
import functools
import inspect
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from gasom.usercode import keras_objects, libraries, numba_code, private, rebuilding, torch_objects
from gasom.usercode.bytecode import mentions
from gasom.usercode.ownership import in_library_folder, is_user_definition, is_user_module
from gasom.usercode.set_order import has_hash_order, hash_seed
from gasom.usercode.sharing import BufferCollector
from gasom.usercode.walk import annotations_of

_EMPTY_OBJECT_SIZE = type("Empty", (), {}).__basicsize__
_MODULE_FACTS = ("__name__", "__package__", "__file__", "__doc__")
_PLAIN = (str, bytes, int, float, type(None), enum.Enum)


class _Recipe:
    """A placeholder that unpickles as the result of its recipe, once however often it occurs."""

    def __init__(self, *recipe: Any) -> None:
        self.recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe


class Pickler(cloudpickle.Pickler):
    """With `importing`, modules that have a file go by name, for the worker to import."""

    def __init__(self, importing: bool, buffers: BufferCollector, probing: bool = False) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file, protocol=5, buffer_callback=buffers.add)
        self.lines: dict[str, list[str]] = {}  # of the files and notebook cells, for tracebacks
        self.has_overloads = False  # whether Numba's functions must share the user's with them
        self._importing, self._buffers, self._probing = importing, buffers, probing
        self._own = list(libraries.process_state().items())
        self._fixed_hashes = hash_seed() is not None
        self._made: dict[tuple[str, int], tuple[object, _Recipe]] = {}

    def dumps(self, value: object) -> bytes:
        with _by_value([] if self._importing else _user_modules()):
            self.dump(value)
        return self._file.getvalue()

    def can_send(self, value: object) -> bool:
        try:
            Pickler(self._importing, BufferCollector(local=False), probing=True).dumps(value)
        except Exception:
            return False
        return True

    def goes_by_value(self, module_name: str) -> bool:
        module = sys.modules.get(module_name)
        if module is None or module_name == "__main__":
            return True
        return is_user_module(module) and not (self._importing and _has_place(module))

    def persistent_id(self, value: Any) -> _Recipe | None:
        """The only hook that pickle offers for sets. It would fill them in an order that depends
        on this process's hash seed."""
        if type(value) not in (set, frozenset) or len(value) < 2 or not _is_plain(value):
            return None
        if self._fixed_hashes or not has_hash_order(value):
            return self._once("set", value, rebuilding.set_in_order, type(value), list(value))
        return self._once("set", value, type(value), sorted(value, key=_sort_key))

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        for name, own in self._own:
            if value is own:
                return rebuilding.own, (name,)
        if kind in (np.ndarray, np.memmap):
            return self._buffers.reduce(value)
        if torch_objects.is_storage(value):
            return self._storage(value)
        if recipe := torch_objects.recipe(value):
            return recipe
        if keras_objects.is_saved_by_keras(value):
            return keras_objects.recipe(value)
        if self.has_overloads and (parts := numba_code.pickled_apart(value)):
            return SimpleNamespace, (), parts
        if kind is CodeType:  # cloudpickle drops the file's name, which tracebacks need
            if not in_library_folder(value.co_filename):
                self.lines[value.co_filename] = linecache.getlines(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)
        if kind is FunctionType:
            return self._function(value)
        if isinstance(value, type) and self.goes_by_value(value.__module__):
            return self._class(value)
        if isinstance(value, ModuleType) and self._module_goes_by_value(value):
            return rebuilding.same, (self._whole(vars(value)),)
        if isinstance(value, ModuleType) and kind is not ModuleType:  # as torch.backends.cudnn is
            return import_module, (value.__name__,)
        if numba_code.is_jitclass_instance(value):
            return _jitclass_instance(value)
        if kind is libraries.LRU_CACHE and self.goes_by_value(value.__module__):
            return rebuilding.cached, (value.__wrapped__, value.cache_parameters(), id(value))
        if kind is functools.cached_property:  # in Python 3.11 it holds a lock
            return kind, (value.func,), {"attrname": value.attrname}
        if kind.__name__ == "NewType" and self.goes_by_value(value.__module__):
            return kind, (value.__name__, value.__supertype__)
        if kind.__name__ == "TypeAliasType" and self.goes_by_value(value.__module__):
            return rebuilding.alias, (value.__name__, value.__value__, value.__type_params__)
        if place := _place_of_marker(value):
            return getattr, place
        return super().reducer_override(value)

    def _once(self, role: str, value: object, build: Callable[..., Any], *parts: Any) -> _Recipe:
        return self._made.setdefault((role, id(value)), (value, _Recipe(build, parts)))[1]

    def _storage(self, storage: Any) -> Any:
        """Its bytes travel as an array's do, once for all the tensors that view them."""
        try:
            untyped = torch_objects.untyped(storage)
        except private.Gone:
            return NotImplemented
        if untyped.device.type != "cpu":
            return NotImplemented
        parts = pickle.PickleBuffer(torch_objects.bytes_of(untyped).data), untyped.resizable()
        data = self._once("storage", untyped, torch_objects.untyped_storage, *parts)
        return torch_objects.typed_storage, (data, None if untyped is storage else storage.dtype)

    def _module_goes_by_value(self, module: ModuleType) -> bool:
        if sys.modules.get(module.__name__) is not module:
            return is_user_module(module)
        return self.goes_by_value(module.__name__)

    def _function(self, function: FunctionType) -> Any:
        scope, code = function.__globals__, function.__code__
        home = scope.get("__name__", "")
        is_named = _found_by_name(function)
        if not self.goes_by_value(function.__module__ or home) and is_named:
            return NotImplemented
        if home == "functools" and hasattr(function, "registry"):
            registry = dict(function.registry)
            start = (registry.pop(object),)
            return functools.singledispatch, start, registry, None, None, rebuilding.register
        state: dict[str, Any] = {"globals": {}, "needs": [], "cells": {}}
        if _is_registered(scope) and not self.goes_by_value(home):
            module: object = sys.modules[home]  # a library's closure, or a decorator's wrapper
        else:
            module = self._shell(scope)
            found = mentions(code)
            state["globals"] = {n: scope[n] for n in sorted(found.globals) if n in scope}
            if is_named and _is_registered(scope) and function.__qualname__ in scope:
                state["globals"][function.__qualname__] = function
            if found.looks_up_names:
                state["needs"].append(self._whole(scope))
        for at, cell in enumerate(function.__closure__ or ()):
            with suppress(ValueError):  # a variable that is not assigned yet
                state["cells"][at] = cell.cell_contents
        values = [*state["globals"].values(), *state["cells"].values()]
        state["needs"] += _submodules(values, mentions(code).texts)
        names = ("__name__", "__qualname__", "__module__", "__doc__", "__defaults__")
        state["attributes"] = {name: getattr(function, name) for name in names} | vars(function)
        state["attributes"]["__kwdefaults__"] = function.__kwdefaults__
        state["attributes"]["__annotations__"] = annotations_of(function)
        cells = tuple(
            self._once("cell", one, rebuilding.cell) for one in function.__closure__ or ()
        )
        return rebuilding.function, (code, module, cells), state, None, None, rebuilding.complete

    def _class(self, cls: Any) -> Any:
        if numba_code.is_jitclass(cls):
            return rebuilding.jitclass, (
                cls.__base__,
                list(numba_code.class_type(cls).struct.items()),
            )
        recipe = super().reducer_override(cls)
        if recipe is NotImplemented or len(recipe) < 6:
            return recipe
        match recipe:
            case (build, arguments, (dict(attributes), slots), _, _, set_state):
                pass
            case _:
                private.gone("class state of two parts", "inside cloudpickle's copy of a class")
                return recipe
        # The copy keeps its slots in a dict. cloudpickle would miss those with private names.
        state = {k: v for k, v in attributes.items() if not inspect.ismemberdescriptor(v)}, slots
        # The class arrives with all that these hooks did to it, and to any registry.
        hooks = [
            (owner, name)
            for owners, names in [
                (cls.__mro__[1:], ["__init_subclass__"]),
                (type(cls).__mro__, ["__new__", "__init__"]),
                (cls.__mro__[1:] if isinstance(cls, enum.EnumType) else (), ["__init__"]),
            ]
            for owner in owners
            for name in names
            if name in vars(owner) and is_user_definition(owner)
        ]
        module = sys.modules.get(cls.__module__)
        is_named = module is not None and vars(module).get(cls.__qualname__) is cls
        home = self._shell(vars(module)) if is_named else None
        members = _members_attributes(cls)
        whole_state = set_state, state, home, members
        start = build, arguments, hooks
        return rebuilding.bare_class, start, whole_state, None, None, rebuilding.complete_class

    def _shell(self, scope: dict[str, Any]) -> _Recipe:
        """A module that is empty at first. Each function brings the globals that it uses."""
        if ("shell", id(scope)) in self._made:
            return self._made["shell", id(scope)][1]
        facts = {name: scope[name] for name in _MODULE_FACTS if name in scope}
        if "__path__" in scope:
            facts["__path__"] = list(scope["__path__"])
        if not _is_registered(scope):
            return self._once("shell", scope, rebuilding.unlisted_module, facts, id(scope))
        above = scope["__name__"].rpartition(".")[0]
        package = None
        if above in sys.modules and self.goes_by_value(above):
            package = self._shell(vars(sys.modules[above]))
        names = libraries.names_in(scope)
        return self._once("shell", scope, rebuilding.listed_module, facts, names, package)

    def _whole(self, scope: dict[str, Any]) -> _Recipe:
        """A module with all its names."""
        if self._probing:
            return self._shell(scope)
        if ("whole", id(scope)) not in self._made:
            names = [*libraries.names_in(scope), "__all__", "__version__", "__getattr__"]
            values = {name: scope[name] for name in names if name in scope}
            if scope.get("__name__") == "__main__":  # no other way is left, and it may be unused
                values = {name: value for name, value in values.items() if self.can_send(value)}
            recipe = rebuilding.same, (self._shell(scope),), values, None, None, rebuilding.fill
            self._made["whole", id(scope)] = scope, _Recipe(*recipe)
        return self._made["whole", id(scope)][1]


class Unpickler(pickle.Unpickler):
    def persistent_load(self, made: Any) -> Any:
        return made


def _is_registered(scope: dict[str, Any]) -> bool:
    return getattr(sys.modules.get(scope.get("__name__", "")), "__dict__", None) is scope


def _has_place(module: ModuleType) -> bool:
    return bool(vars(module).get("__file__") or vars(module).get("__path__"))


def _found_by_name(function: FunctionType) -> bool:
    found: object = sys.modules.get(function.__module__)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function


def _submodules(values: list[Any], mentioned: frozenset[str]) -> list[ModuleType]:
    """`import scipy.stats` leaves only the name `scipy`, but the worker must import both."""
    found = [v for v in values if isinstance(v, ModuleType) and not is_user_module(v)]
    for package in found:  # which grows
        inner = (sys.modules.get(f"{package.__name__}.{name}") for name in sorted(mentioned))
        found += [module for module in inner if module is not None and module not in found]
    return found


def _members_attributes(cls: Any) -> dict[str, dict[str, Any]]:
    """What an enum's `__init__` gave its members, which cloudpickle leaves behind."""
    members: Any = cls.__members__ if isinstance(cls, enum.EnumType) else {}
    return {
        name: {key: value for key, value in vars(member).items() if not key.endswith("_")}
        for name, member in members.items()
    }


def _place_of_marker(value: object) -> tuple[ModuleType, str] | None:
    """Where a library keeps an object that only its identity tells apart, such as a default."""
    if type(value).__basicsize__ > _EMPTY_OBJECT_SIZE or getattr(value, "__dict__", None):
        return None
    homes = list(sys.modules) if type(value) is object else [type(value).__module__]
    for module in map(sys.modules.get, homes):
        if type(module) is ModuleType and module.__name__ != "builtins":
            for name, held in list(vars(module).items()):
                if held is value and not is_user_module(module):
                    return module, name
    return None


def _jitclass_instance(value: Any) -> Any:
    kind = numba_code.class_type(value)
    names = list(kind.struct)
    cls = kind.jit_methods["__init__"].py_func.__globals__.get(kind.class_name)
    if getattr(cls, "class_type", None) is not kind:
        return NotImplemented
    fields = {name: getattr(value, name) for name in names}
    return rebuilding.jitclass_instance, (cls, fields)


def _is_plain(items: Any) -> bool:
    return all(
        _is_plain(item) if type(item) in (tuple, frozenset) else isinstance(item, _PLAIN)
        for item in items
    )


def _sort_key(item: Any) -> str:
    if type(item) is frozenset:
        return str(sorted(map(_sort_key, item)))
    return str(list(map(_sort_key, item))) if type(item) is tuple else repr(item)


def _user_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and vars(module).get("__name__") == name
        if is_user_module(module)
    ]


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
