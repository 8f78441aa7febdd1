"""The worker's side of `pickling`: makes the user's modules, classes and functions again."""

import builtins
import functools
import sys
import typing
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle

from gasom.usercode.imports import Source, read
from gasom.usercode.libraries import process_state
from gasom.usercode.numba_code import class_type


class UsersModules:
    """The user's modules on a worker. It is the finder that makes imports run the text that was
    digested, whatever the files hold by then.

    A module stays one object when the job is loaded again, so a function that was kept from before
    sees the fresh globals.
    """

    def __init__(self, sources: dict[str, Source]) -> None:
        self.sources = sources
        self.rebuilt: dict[object, ModuleType] = {}
        self.imported: dict[str, ModuleType] = {}
        self.caches: dict[int, Any] = {}  # by their ids in the user's process
        self.displaced: dict[str, ModuleType | None] = {}  # what `sys.modules` held before
        self.around_import: Callable[[ModuleType], AbstractContextManager[Any]] = nullcontext

    def __enter__(self) -> Self:
        _current[:] = [self]
        sys.meta_path.insert(0, self)
        return self

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)
        for name, before in self.displaced.items():
            sys.modules.pop(name, None)
            if before is not None:
                sys.modules[name] = before

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        self.displaced.setdefault(name, None)
        return _spec(name, self.sources[name])

    def forget_imports(self) -> None:
        """The next import of each runs its text again."""
        for name in self.displaced.keys() - self.rebuilt.keys():
            sys.modules.pop(name, None)


_current: list[UsersModules] = []  # the pickles call plain functions


def _emptied(module: ModuleType, name: str) -> ModuleType:
    vars(module).clear()
    ModuleType.__init__(module, name)
    return module


class _Loader(SourceFileLoader):
    text = b""

    def get_code(self, fullname: str | None = None) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _emptied(_current[0].imported.setdefault(spec.name, ModuleType("")), spec.name)

    def exec_module(self, module: ModuleType) -> None:
        with _current[0].around_import(module):
            super().exec_module(module)


def _spec(name: str, source: Source) -> ModuleSpec | None:
    folders = None if source.folders is None else list(source.folders)
    if source.file is None:
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = folders
        return spec
    loader = _Loader(name, source.file)
    loader.text = source.text
    return spec_from_file_location(
        name, source.file, loader=loader, submodule_search_locations=folders
    )


def unlisted_module(facts: dict[str, Any], key: object) -> ModuleType:
    module = _emptied(_current[0].rebuilt.setdefault(key, ModuleType("")), "")
    vars(module).update(facts, __builtins__=vars(builtins))
    return module


def listed_module(facts: dict[str, Any], names: list[str], package: object) -> ModuleType:
    """`names` are those that the original has. Only the ones that are seen to be used will come."""
    name, file = facts["__name__"], facts.get("__file__")
    module = unlisted_module(facts, name)
    _current[0].displaced.setdefault(name, sys.modules.get(name))
    sys.modules[name] = module
    if package is not None:
        vars(package).setdefault(name.rpartition(".")[2], module)
    if name == "__main__":
        return module
    module.__spec__ = _spec(name, Source(file, facts.get("__path__")))
    if PathFinder.find_spec(name.partition(".")[0]) is None:  # nor could a trial's joblib workers
        cloudpickle.register_pickle_by_value(module)
    vars(module)["__getattr__"] = functools.partial(_from_the_file, facts, names, {})
    return module


def _from_the_file(facts: dict[str, Any], names: list[str], run: dict[str, Any], name: str) -> Any:
    """For a name that no code mentions, such as the class of an object that a trial unpickles."""
    home, file = facts["__name__"], facts.get("__file__")
    if name in names and file and not run:
        run.update(facts)
        exec(compile(read(file) or b"", file, "exec", dont_inherit=True), run)
    if name in run and name in names:
        return run[name]
    if name in names and "__path__" in facts:
        return import_module(f"{home}.{name}")
    raise AttributeError(f"module {home!r} has no attribute {name!r}")


def fill(module: ModuleType, values: dict[str, Any]) -> None:
    vars(module).pop("__getattr__", None)
    vars(module).update(values)


def function(code: CodeType, module: ModuleType, cells: tuple[CellType, ...]) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells or None)


def cell() -> CellType:
    return CellType()


def complete(made: FunctionType, state: dict[str, Any]) -> None:
    made.__globals__.update(state["globals"])
    for at, value in state["cells"].items():
        (made.__closure__ or ())[at].cell_contents = value
    for name, value in state["attributes"].items():
        setattr(made, name, value)


def bare_class(build: Any, arguments: tuple[Any, ...], hooks: list[tuple[type, str]]) -> type:
    """Make an empty class without running the user's hooks, which expect a full one."""
    held = [(owner, name, vars(owner)[name]) for owner, name in hooks if name in vars(owner)]
    for owner, name, _ in held:
        type.__delattr__(owner, name)
    try:
        return build(*arguments)
    finally:
        for owner, name, hook in held:
            type.__setattr__(owner, name, hook)


def complete_class(cls: Any, whole_state: tuple[Any, ...]) -> None:
    set_state, state, home, members = whole_state
    set_state(cls, state)
    for name, attributes in members.items():
        vars(cls[name]).update(attributes)
    if home is not None:
        vars(home)[cls.__name__] = cls


class _InOrder:
    """For a set whose order came from a history that filling a new one does not repeat."""

    order: Sequence[Any] = ()

    def __iter__(self: Any) -> Iterator[Any]:
        places = {item: place for place, item in enumerate(self.order)}
        items = super().__iter__()  # type: ignore[misc]
        return iter(sorted(items, key=lambda item: places.get(item, len(places))))


class _Set(_InOrder, set[Any]):
    pass


class _FrozenSet(_InOrder, frozenset[Any]):
    pass


def set_in_order(kind: Any, items: list[Any]) -> Any:
    if list(made := kind(items)) != items:
        made = (_Set if kind is set else _FrozenSet)(items)
        made.order = items
    return made


def same(value: object) -> object:
    return value


def own(name: str) -> object:
    if name == "torch":
        import_module(name)
    return process_state()[name]


def cached(wrapped: Callable[..., Any], settings: dict[str, Any], key: int) -> Any:
    return _current[0].caches.setdefault(key, functools.lru_cache(**settings)(wrapped))


def register(dispatcher: Any, registry: dict[type, Any]) -> None:
    for kind, implementation in registry.items():
        dispatcher.register(kind, implementation)


def alias(name: str, value: object, parameters: tuple[Any, ...]) -> object:
    return vars(typing)["TypeAliasType"](name, value, type_params=parameters)


def jitclass(plain: type, fields: list[tuple[str, Any]]) -> type:
    from numba.experimental import jitclass as compile_class

    return compile_class(plain, fields)


def jitclass_instance(cls: Any, fields: dict[str, Any]) -> object:
    """Numba makes one only through `__init__`, so that is swapped for an empty one meanwhile."""
    from numba import njit

    methods = class_type(cls).jit_methods
    original, methods["__init__"] = methods["__init__"], njit(lambda self: None)
    try:
        made = njit(lambda: cls())()
    finally:
        methods["__init__"] = original
    for name, value in fields.items():
        setattr(made, name, value)
    return made
