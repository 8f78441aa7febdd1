"""The user's modules that a function imports while it runs, found without running them."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType
from typing import Any

from gasom.usercode.bytecode import Mentions, mentions
from gasom.usercode.ownership import (
    distribution_of,
    in_library_folder,
    is_user_file,
    is_user_folder,
    is_user_module,
)

MOST_CANDIDATES = 1000  # modules that are read when an import's name is computed
# Functions that import by name, with their modules: the bare names could be anybody's.
_LOADERS = {"locate": "pydoc", "resolve_name": "pkgutil", "run_module": "runpy"}


@dataclass(frozen=True)
class Source:
    file: str | None  # None for a folder without __init__.py
    folders: tuple[str, ...] | None  # None unless it is a package
    text: bytes = b""

    @property
    def code(self) -> CodeType | None:
        return compiled(self.text, self.file or "")


class Imports:
    """Follows imports to any depth."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.releases: set[str] = set()  # of libraries that lie among the user's files
        self.texts: set[str] = set()  # all that the sources mention
        self.doubt: str | None = None  # why there may be more

    @classmethod
    def of(cls, modules: set[str]) -> "Imports":
        imports = cls()
        for name in sorted(modules):
            imports._add(name)
        return imports

    def follow(self, code: Mentions, scope: Mapping[str, Any]) -> None:
        """`scope` gives the `__package__` and the `__file__` of the code's module."""
        for one in code.imports:
            with suppress(ImportError):  # a relative import outside a package fails in a trial too
                name = resolve_name("." * one.level + one.module, scope.get("__package__"))
                if not self._add(name) and code.changes_path and not code.computes_imports:
                    self.doubt = f"it imports {name} from a folder that it adds to sys.path"
                for inner in self._star(name) if one.names == ("*",) else one.names:
                    self._add(f"{name}.{inner}")
        if code.looks_up_names and "modules" in code.texts:
            for name in code.texts & sys.modules.keys() - {"__main__"}:
                self._add(name)
        if code.computes_imports or _calls_a_loader(code, scope):
            for name in self._candidates(code, scope):
                self._add(name)

    def _add(self, name: str) -> bool:
        """Add a module, its packages and its imports if it is the user's. Say whether it exists."""
        if name in self.sources:
            return True
        parent = name.rpartition(".")[0]
        if parent:
            exists = self._add(parent)
            if parent not in self.sources:
                return exists
        place = _locate(name, self.sources[parent].folders or () if parent else None)
        if place is None:
            return False
        file, folders = place
        loaded = sys.modules.get(name)
        if is_user_file(name, file) or (loaded is not None and is_user_module(loaded)):
            source = Source(file, folders, read(file) or b"")
        elif file is None and any(is_user_folder(name, folder) for folder in folders or ()):
            source = Source(None, folders)
        else:
            if file and not in_library_folder(file) and (release := distribution_of(name, file)):
                self.releases.add(release)
            return True
        self.sources[name] = source
        if source.code is not None:
            found = mentions(source.code)
            self.texts |= found.texts
            self.follow(found, {"__package__": name if folders else parent, "__file__": file})
        return True

    def _star(self, package: str) -> list[str]:
        folders = self.sources[package].folders if package in self.sources else None
        return [name for folder in folders or () for name in _modules_in(Path(folder))]

    def _candidates(self, code: Mentions, scope: Mapping[str, Any]) -> list[str]:
        """What a computed name may mean: anything under its written start, or else nearby."""
        starts = [text[:-1] for text in code.texts if text.endswith(".") and text[0].isalpha()]
        if known := [start for start in starts if self._add(start)]:
            return [f"{start}.{name}" for start in known for name in self._star(start)]
        file = scope.get("__file__")
        home = Path(file).absolute().parent if file else Path.cwd()
        if package := scope.get("__package__"):
            home = home.parents[package.count(".")]
        script = getattr(sys.modules.get("__main__"), "__file__", None)
        names: list[str] = []
        for name in _modules_in(home):
            if len(names) == MOST_CANDIDATES:
                self.doubt = "it imports a module whose name it computes"
                return []
            if not script or home / f"{name}.py" != Path(script).absolute():
                names.append(name)
        return names


def _calls_a_loader(code: Mentions, scope: Mapping[str, Any]) -> bool:
    return any(
        home in code.texts or getattr(scope.get(name), "__module__", None) == home
        for name, home in _LOADERS.items()
        if name in code.texts
    )


def package_text(module_name: str) -> tuple[bytes | None, list[str]]:
    """The text of the whole top-level package of one of the user's modules, and its files."""
    package, *inner = module_name.split(".")
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return None, []
    if spec is None or spec.origin is None or not is_user_file(package, spec.origin):
        return None, []
    files = [spec.origin]
    for folder in spec.submodule_search_locations or ():
        files += sorted(str(path) for path in Path(folder).rglob("*.py"))
    return b"\0".join(read(file) or b"" for file in files) + ".".join(inner).encode(), files


def read(file: str | None) -> bytes | None:
    return Path(file).read_bytes() if file and Path(file).is_file() else None


@lru_cache(maxsize=1024)
def compiled(text: bytes, file: str) -> CodeType | None:
    try:
        return compile(text, file, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):  # the trial that imports it will say so
        return None


def _locate(
    name: str, parent_folders: tuple[str, ...] | None
) -> tuple[str | None, tuple[str, ...] | None] | None:
    """A module's file and, for a package, its folders."""
    if sys.modules.get(name) is not None:
        scope = vars(sys.modules[name])
        file, folders = scope.get("__file__"), scope.get("__path__")
    else:
        try:
            if parent_folders is None:
                spec = find_spec(name)
            else:  # by its last name, as a dotted one would need its package to be imported
                spec = PathFinder.find_spec(name.rpartition(".")[2], list(parent_folders))
        except (ImportError, ValueError):
            return None
        if spec is None:
            return None
        file, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
    return file, None if folders is None else tuple(folders)


def _modules_in(folder: Path) -> Iterator[str]:
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if not path.stem.isidentifier() or path.stem.startswith("__"):
                continue
            if path.suffix == ".py":
                yield path.stem
            elif path.is_dir() and not path.is_symlink() and not (path / "pyvenv.cfg").exists():
                if (path / "__init__.py").exists():
                    yield path.name
                yield from (f"{path.name}.{name}" for name in _modules_in(path))
