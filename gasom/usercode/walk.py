"""The walk through everything that a function can reach, which gives its digest.

Stored trials are found by that digest. So a new ingredient is written only where it exists, and
behind `Reach.is_after`, with which the digests of earlier releases can still be computed.
"""

import argparse
import inspect
import re
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Self

import numpy as np

from gasom.fingerprint import TOO_DEEP, Walk, version_of
from gasom.usercode import fields, hydra_objects, libraries, numba_code, private
from gasom.usercode.bytecode import mentions
from gasom.usercode.imports import Imports, package_text, read
from gasom.usercode.libraries import LRU_CACHE
from gasom.usercode.live_state import beyond_its_text
from gasom.usercode.ownership import (
    distribution_of,
    is_gasom_definition,
    is_user_definition,
    is_user_module,
)
from gasom.usercode.release_0_2 import released_name
from gasom.usercode.set_order import has_hash_order

RELEASES = ("0.1", "0.2")  # whose digests can differ from today's

_SOME_FIELDS = ("some fields",)
_READS_ANNOTATIONS = {"__annotations__", "get_type_hints", "get_annotations", "annotation"}


@dataclass
class Reach:
    """The user's code and values that a walk has met."""

    functions: list[FunctionType] = field(default_factory=list)
    classes: list[type] = field(default_factory=list)
    globals: dict[tuple[str, str], Any] = field(default_factory=dict)  # by module and name
    imports: Imports = field(default_factory=Imports)
    texts: set[str] = field(default_factory=set)  # all that the functions mention
    files: set[str] = field(default_factory=set)  # whose text is in the digest
    string_sets: set[str] = field(default_factory=set)  # the names of sets in hash order
    parts: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # checksums
    doubt: str | None = None  # why the digest may miss a change
    libraries: dict[str, str] = field(default_factory=dict)  # their versions, by package
    compiles: bool = False  # whether it has met code that Numba compiles
    has_filled_cache: bool = False  # whether it has met a `functools.cache` that holds results
    held: list[Any] = field(default_factory=list)  # the values and code objects that count
    # Those that are read in part: each with its label, and whether it may be unused.
    configs: list[tuple[str, fields.Field, bool]] = field(default_factory=list)
    analysis: fields.Analysis = field(default_factory=fields.Analysis)
    launch_folder: str = field(default_factory=hydra_objects.launch_folder)  # it does not count
    release: str | None = None  # the earlier release whose digest the walk computes
    differing: set[str] = field(default_factory=set)  # the releases that gave another digest

    def is_after(self, release: str) -> bool:
        """Whether to write something that `release` wrote in another way, or not at all."""
        self.differing.add(release)
        return self.release is None or RELEASES.index(self.release) > RELEASES.index(release)


class CodeWalk(Walk):
    narrows = True  # whether only the readable fields of a config count

    def __init__(self, reach: Reach | None = None) -> None:
        super().__init__()
        self.reach = reach or Reach()
        self._checksum = 0  # of the part being written, without the parts inside it
        self._maybe_unused = False
        self._own = libraries.process_state().values()

    @classmethod
    def over(cls, *values: object, release: str | None = None, is_called: bool = False) -> Self:
        """`is_called` says that nothing is done with the first value but to call it."""
        walk = cls(Reach(release=release))
        try:
            if is_called:
                values = walk._as_called(values[0]), *values[1:]
            walk.reach.held += values
            with walk.part("a value that it was given"):
                walk.add(values)
            walk._add_indirect()
        except RecursionError:
            walk.reach.doubt = TOO_DEEP
        except private.Gone as error:
            walk.reach.doubt = str(error)
        walk.reach.doubt = walk.reach.doubt or walk.reach.imports.doubt
        return walk

    @contextmanager
    def part(self, label: str | None) -> Iterator[None]:
        """What is written inside gets a checksum of its own, to tell the user what changed."""
        outer, self._checksum = self._checksum, 0
        yield
        if label:
            self.reach.parts[label].add(self._checksum)
        self._checksum = outer

    def _write(self, tag: str, data: bytes | bytearray = b"") -> None:
        folder = self.reach.launch_folder
        if folder and tag == "str" and folder.encode() in data and self.reach.is_after("0.2"):
            data = data.replace(folder.encode(), b"<Hydra's output folder>")
        super()._write(tag, data)

    def _feed(self, data: bytes | bytearray) -> None:
        self.digest.update(data)
        self._checksum = zlib.crc32(data, self._checksum)

    def _cannot_read(self, reason: str) -> None:
        if not self._maybe_unused:
            self.reach.doubt = self.reach.doubt or reason

    def _digest_apart(self, value: object) -> str:
        walk = type(self)(self.reach)
        walk._maybe_unused = self._maybe_unused
        walk.add((value,))
        return walk.digest.hexdigest()

    def _add_container(self, value: Any) -> None:
        if type(value) is dict:
            self._note_sets(value)
        if isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, CodeType):
            bytecode, constants = libraries.without_salt(value)
            self.add((bytecode, value.co_exceptiontable, constants, value.co_names))
            self.add((value.co_argcount, value.co_kwonlyargcount, value.co_varnames))
        else:
            super()._add_container(value)

    def _add_object(self, value: Any) -> None:
        if type(value) is LRU_CACHE:
            self.reach.has_filled_cache |= bool(value.cache_info().currsize)
        if any(value is own for own in self._own):
            self.add("the process's own")
        elif (parts := libraries.identifying_parts(value)) is not None:
            self.add(parts)
            self.reach.compiles |= type(value).__module__.startswith("numba.")
            if (options := numba_code.further_options(value)) and self.reach.is_after("0.2"):
                self.add(options)
        elif hydra_objects.is_config(value) and self.reach.is_after("0.2"):
            self.add(hydra_objects.identifying_parts(value))
        elif self._is_in_launch_folder(value) and self.reach.is_after("0.2"):
            self.add((type(value), str(value)))  # its pickle would split the folder's name
        elif type(value) is _Named:
            with self.part(value.label):
                self._open.pop()  # the wrapper leaves no trace
                self.add(value.value)
                self._open.append(id(value))
        else:
            super()._add_object(value)

    def _is_in_launch_folder(self, value: Any) -> bool:
        folder = self.reach.launch_folder
        return bool(folder) and issubclass(type(value), PurePath) and value.is_relative_to(folder)

    def _recipe(self, value: Any) -> Any:
        recipe = libraries.without_addresses(super()._recipe(value))
        bare = libraries.without_caches(value, recipe)
        return bare if bare is not recipe and self.reach.is_after("0.1") else recipe

    def _add_release(self, module_name: str) -> None:
        package = module_name.partition(".")[0]
        if package == "gasom":
            module_name, _ = released_name(module_name)
        version = library_version(module_name)
        outer = self._checksum
        is_library = version and package not in sys.stdlib_module_names
        if is_library:
            # A namespace package, such as google, has no version of its own.
            name = package if library_version(package) == version else module_name
            self.reach.libraries[name] = version
        with self.part(f"the version of {package}" if is_library else None):
            self.add((module_name, version))
            self._checksum = zlib.crc32(version.encode())
        self._checksum = zlib.crc32(module_name.encode(), outer)

    def _add_module(self, module: ModuleType) -> None:
        if not is_user_module(module):
            self._add_release(module.__name__)
            return
        file = vars(module).get("__file__")
        self.reach.files.add(file or "")
        with self.part(_file_name(file)):
            self.add(("module", read(file)))
        self._add_scope(vars(module), by_attribute=True)

    def _add_scope(self, scope: dict[str, Any], by_attribute: bool = False) -> None:
        """Every name of a module. One that cannot be read may well be unused, so it is let by."""
        before, self._maybe_unused = self._maybe_unused, True
        with self.part(None):
            names = libraries.names_in(scope)
            for name, value in self._globals(scope, names, by_attribute=by_attribute).items():
                self.add((name, value))
        self._maybe_unused = before

    def _globals(
        self,
        scope: dict[str, Any],
        names: list[str],
        reader: FunctionType | None = None,
        by_attribute: bool = False,
    ) -> dict[str, Any]:
        """The named globals, for the digest. `reader` is the function that reads them, if known."""
        values = {name: scope[name] for name in names}
        self._note_sets(values)
        self.reach.globals |= {(scope.get("__name__", ""), n): v for n, v in values.items()}
        for name, value in values.items() if by_attribute else ():
            if type(value) is argparse.Namespace:
                follow = partial(self.reach.analysis.store, name)
                values[name] = self._narrowed(_label(name, scope), value, follow)
        return {n: self._variable(reader, n, _label(n, scope), v) for n, v in values.items()}

    def _variable(self, reader: FunctionType | None, name: str, label: str, value: Any) -> "_Named":
        if reader is not None:
            follow = partial(self.reach.analysis.variable, reader, name)
            value = self._narrowed(label, value, follow)
        self.reach.held.append(value)
        return _Named(label, value)

    def _narrowed(self, label: str, value: Any, follow: Callable[[fields.Field], None]) -> Any:
        """The value, or a mark if only some of its fields can be read. Those are written last,
        when all the code that may read them is known."""
        if not self.narrows or self.reach.release or not fields.is_config(value):
            return value
        follow(config := fields.Field(value))
        if config.whole or not self.reach.is_after("0.2"):
            return value
        self.reach.configs.append((label, config, self._maybe_unused))
        return _SOME_FIELDS

    def _as_called(self, code: Any) -> Any:
        """A callable whose bound arguments are narrowed."""
        analysis, before = self.reach.analysis, len(self.reach.configs)
        if type(code) is partial:
            given: list[tuple[Any, Any]] = [*enumerate(code.args), *code.keywords.items()]
            bound = {
                at: self._narrowed(
                    f"`{at if isinstance(at, str) else 'an argument'}`",
                    value,
                    partial(analysis.argument, code.func, at),
                )
                for at, value in given
            }
            narrowed = "partial", self._as_called(code.func), bound
        else:
            is_method = isinstance(code, MethodType)
            owner = code.__self__ if is_method else code
            method = code.__func__ if is_method else inspect.getattr_static(code, "__call__", None)
            narrowed = (
                "method",
                method,
                self._narrowed("`self`", owner, partial(analysis.receiver, method)),
            )
        return narrowed if len(self.reach.configs) > before else code

    def _note_sets(self, named: dict[Any, Any]) -> None:
        self.reach.string_sets.update(n for n, value in named.items() if has_hash_order(value))

    def _add_definition(self, value: Any) -> None:
        label = None
        if id(value) not in self._numbers and is_user_definition(value):
            home = sys.modules.get(value.__module__)
            label = _label(value.__qualname__, getattr(home, "__dict__", {}))
        elif id(value) not in self._numbers and getattr(value, "__closure__", None):
            label = f"`{value.__qualname__}`"
        with self.part(label):
            super()._add_definition(value)
        self._checksum = zlib.crc32(value.__qualname__.encode(), self._checksum)

    def _add_class(self, cls: type) -> None:
        if is_gasom_definition(cls):
            module, name = released_name(cls.__module__, cls.__qualname__)
            self._add_release(module)
            self.add((name, getattr(cls, "revision", None)))
            return
        if not is_user_definition(cls):
            super()._add_class(cls)
            return
        self.reach.classes.append(cls)
        members = libraries.members_of(cls)
        slots = {name for name, m in members.items() if type(m).__name__.endswith("_descriptor")}
        self.reach.held += [v for k, v in members.items() if not k.startswith("__")]
        self.add((cls.__name__, type(cls), cls.__bases__, sorted(slots)))
        self.add({name: member for name, member in members.items() if name not in slots})
        if metadata := libraries.field_metadata(cls):
            self.add(("metadata", metadata))

    def _add_function(self, function: FunctionType) -> None:
        code, home = function.__code__, function.__globals__.get("__name__", "")
        captured: list[Any] = list(captured_by(function))
        defaults, keywords = function.__defaults__, function.__kwdefaults__
        if is_user_definition(function):
            self._add_user_code(function)
            self._note_sets(dict(zip(code.co_freevars, captured, strict=True)))
            names = code.co_varnames[code.co_argcount - len(defaults or ()) : code.co_argcount]
            self._note_sets(dict(zip(names, defaults or (), strict=False)))

            def variable(name: str, value: Any) -> _Named:
                return self._variable(
                    function, name, f"`{name}` in `{function.__qualname__}`", value
                )

            captured = list(map(variable, code.co_freevars, captured))
            if defaults and len(names) == len(defaults):
                defaults = tuple(one.value for one in map(variable, names, defaults))
            keywords = keywords and {n: variable(n, one).value for n, one in keywords.items()}
        elif is_gasom_definition(function) and "<locals>" not in function.__qualname__:
            module, name = released_name(function.__module__, function.__qualname__)
            self._add_release(module)
            self.add(name)
            return
        else:
            self._add_release(home)
            self.add(function.__qualname__)
            if home == "functools" and hasattr(function, "registry"):  # singledispatch
                self.add(function.registry)
                return
            # A library's closure, such as a decorator's wrapper, may hold the user's values.
            if "<locals>" not in code.co_qualname:
                return
            self.reach.held += captured
        self.add((defaults, keywords, captured))

    def _add_user_code(self, function: FunctionType) -> None:
        code, scope = mentions(function.__code__), function.__globals__
        self.reach.functions.append(function)
        self.reach.texts |= code.texts
        self.reach.imports.follow(code, scope)
        used = self._globals(scope, sorted(code.globals & scope.keys() - {"__name__"}), function)
        self.reach.held.append(function.__code__)
        state = {k: v for k, v in vars(function).items() if not k.startswith("_gasom")}
        packages = [self._package(name) for name in sorted({one.module for one in code.imports})]
        self.add((function.__code__, used, state, packages))
        if code.looks_up_names and id(scope) not in self._numbers:
            self._numbers[id(scope)] = len(self._numbers)
            self._add_scope(scope)

    def _package(self, module_name: str) -> object:
        text, files = package_text(module_name)
        self.reach.files.update(files)
        for file in files:
            self.reach.parts[_file_name(file) or ""].add(zlib.crc32(read(file) or b""))
        return _Named(None, text)

    def _add_indirect(self) -> None:
        """What the code reaches through imports and introspection. Each may lead to more."""
        done: set[object] = set()
        while True:
            while self._add_readable_fields(done):
                pass
            self._maybe_unused = True
            if not (pending := [item for item in self._indirect(done) if item.value]):
                return
            for item in pending:
                self.add(item)

    def _add_readable_fields(self, done: set[object]) -> bool:
        """Digest the config fields newly found readable, and say whether there were any."""
        reach, before = self.reach, len(done)
        reach.analysis.follow_stored(reach.functions, reach.classes, reach.imports.texts)
        for number, (label, config, maybe_unused) in enumerate(list(reach.configs)):
            self._maybe_unused = maybe_unused
            for path, whole, value in list(config.readable()):
                if (number, path, whole) not in done:
                    done.add((number, path, whole))
                    reach.held.append(value)
                    self._note_sets({re.findall(r"\w+", f"_{path}")[-1]: value})
                    name, _, place = label[1:].partition("`")
                    self.add(_Named(f"`{name}{path}`{place}", (number, path, whole, value)))
        return len(done) > before

    def _indirect(self, done: set[object]) -> Iterator["_Named"]:
        reach = self.reach
        reach.texts |= reach.imports.texts
        for release in sorted(reach.imports.releases - done):
            done.add(release)
            yield _Named(f"the version of {release.partition('-')[0]}", release)
        for name in sorted(reach.imports.sources.keys() - done):
            done.add(name)
            source, module = reach.imports.sources[name], sys.modules.get(name)
            reach.held.append(source.code)
            if source.file and source.file not in reach.files:
                yield _Named(_file_name(source.file), (name, source.text))
            if module is not None:
                self._globals(vars(module), libraries.names_in(vars(module)))
                for inner, value in beyond_its_text(module, source):
                    # Python 3.14 generates that function from the text. Only 0.2 counted it.
                    is_generated = inner.endswith(".__annotate_func__")
                    if not is_generated or (reach.is_after("0.1") and not reach.is_after("0.2")):
                        yield _Named(_label(inner, vars(module)), (name, inner, value))
        if reach.compiles and "overloads" not in done:
            done.add("overloads")
            if (overloads := numba_code.users_overloads()) and reach.is_after("0.2"):
                yield _Named("a Numba overload", list(map(tuple, overloads)))
        definitions: list[Any] = [*reach.classes, *reach.functions]
        for aspect, read_it in self._aspects_in_use():
            for one in definitions:
                if (aspect, id(one)) not in done:
                    done.add((aspect, id(one)))
                    yield _Named(f"the {aspect} of `{one.__qualname__}`", read_it(one))

    def _aspects_in_use(self) -> Iterator[tuple[str, Any]]:
        """Annotations, docstrings and subclasses count only for code that reads them."""
        texts = self.reach.texts
        if texts & _READS_ANNOTATIONS or {"fields", "type"} <= texts:
            yield "annotations", annotations_of
        if "__doc__" in texts:
            yield "docstring", lambda one: isinstance(one, type) and one.__doc__
        if "__subclasses__" in texts:
            yield (
                "subclasses",
                lambda one: [c for c in subclasses(one) if id(c) not in self._numbers],
            )


class Survey(CodeWalk):
    """Finds what is reached without digesting it."""

    narrows = False

    def __init__(self, reach: Reach | None = None) -> None:
        super().__init__(reach)
        self._visited: dict[int, object] = {}  # kept alive, so that no id is used again

    def _add_container(self, value: Any) -> None:
        if id(value) not in self._visited:
            self._visited[id(value)] = value
            super()._add_container(value)

    def _write(self, tag: str, data: bytes | bytearray = b"") -> None:
        pass

    def _add_array(self, array: np.ndarray) -> None:
        pass


class Shallow(CodeWalk):
    """Digests a value without the modules and the globals that it uses."""

    narrows = False

    def _globals(self, *_: Any, **__: Any) -> dict[str, Any]:
        return {}

    def _add_module(self, module: ModuleType) -> None:
        self.add(module.__name__)

    def _package(self, module_name: str) -> object:
        return None

    def _add_indirect(self) -> None:
        pass


@dataclass(frozen=True)
class _Named:
    label: str | None
    value: Any


def annotations_of(definition: Any) -> dict[str, Any]:
    try:
        return dict(inspect.get_annotations(definition))
    except NameError:  # from Python 3.14 they are evaluated late, and may name what is not there
        return {}


def subclasses(definition: Any) -> list[type]:
    return type.__subclasses__(definition) if isinstance(definition, type) else []


def captured_by(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        value = None
        with suppress(ValueError):  # a variable that is not assigned yet
            value = cell.cell_contents
        yield value


def library_version(module_name: str) -> str:
    """The version that a digest holds for a library's module, or "" if it has none."""
    return version_of(module_name.partition(".")[0]) or _release_by_file(module_name)


def _release_by_file(module_name: str) -> str:
    """For a library that states no version and is installed under another name."""
    file = getattr(sys.modules.get(module_name), "__dict__", {}).get("__file__")
    if not file or module_name.partition(".")[0] in {"gasom", *sys.stdlib_module_names}:
        return ""
    return distribution_of(module_name, file) or ""


def _label(name: str, scope: dict[str, Any]) -> str:
    file = _file_name(scope.get("__file__"))
    return f"`{name}` in {file}" if file else f"`{name}`"


def _file_name(file: str | None) -> str | None:
    if not file:
        return None
    path = Path(file)
    return f"{path.parent.name}/{path.name}" if path.stem == "__init__" else path.name
