"""The existing paths that code and its captured values name.

Readers in native code, such as Arrow's, polars' and HDF5's, raise no audit event.
"""

import dis
import gc
import glob
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import islice
from operator import or_
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from gasom.usercode import hydra_objects, keras_objects
from gasom.usercode.imports import Imports, compiled, read
from gasom.usercode.inputs.places import holds, is_foreign, is_gasoms, shortened
from gasom.usercode.inputs.states import Kind, has_data, stamp

MOST_MEMBERS = 500_000  # files in a named folder
CONFIG_FILES = (".yaml", ".yml", ".json", ".toml", ".ini", ".cfg", ".env")

_LONGEST = 1024
_MOST_ENDINGS = 100  # more are a captured list of files, and too many to try in each folder
_HOLD_NO_PATHS = (type, ModuleType, FunctionType, FrameType, logging.Logger)
_SUFFIX = re.compile(r"\.[A-Za-z]\w{0,9}\Z")
_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%\d*[sd]")
_LARGEST_CONFIG = 2**16  # bytes
_DOTTED_NAME = re.compile(r"[A-Za-z_]\w*([.:][A-Za-z_]\w*)+", re.ASCII)

log = logging.getLogger(__name__)


class Mentioned(NamedTuple):
    """What the walk of a function has found that bears on its inputs."""

    strings: frozenset[str] = frozenset()  # any of which may be a path or a variable's name
    sources: frozenset[str] = frozenset()  # the files that define it
    digested: frozenset[str] = frozenset()  # those whose whole text is in its digest
    vouched: bool = False  # whether a name and a version stand for all its code
    has_filled_cache: bool = False  # so it may use what was read before the search
    reads_arguments: bool = False  # whether it mentions the command line

    @classmethod
    def by_all(cls, several: Iterable["Mentioned"]) -> "Mentioned":
        return cls(*(reduce(or_, values) for values in zip(cls(), *several, strict=True)))


def strings_in(values: Iterable[Any]) -> set[str]:
    """The strings and paths that values hold, at any depth. Of code, its constants."""
    found: set[str] = set()
    pending, seen = list(values), {}
    while pending:
        value = pending.pop()
        if issubclass(type(value), str | os.PathLike):  # `isinstance` would wake a proxy
            text = value if type(value) is str else _path_text(value)
            if 0 < len(text) <= _LONGEST and text.isprintable():
                found.add(text)
        elif type(value) not in (int, float, bool, bytes) and id(value) not in seen:
            seen[id(value)] = value
            pending += _inside(value)
    return found


def _path_text(path: Any) -> str:
    try:
        return str.__str__(os.fsdecode(path))  # `str` would give an enum member's name
    except Exception:  # a path to a bucket, say, may refuse to be a local one
        return ""


def words_in(config: str) -> set[str]:
    """What may be paths in a config file, if it is small. An address is none."""
    with suppress(OSError), open(config, errors="replace") as file:
        if len(text := file.read(_LARGEST_CONFIG)) < _LARGEST_CONFIG:
            text = re.sub(r"\w+://\S*", "", text)
            return strings_in(re.findall(r"[\w./\\~*-]+", text) + re.split(r"[\"']", text)[1::2])
    return set()


def _inside(value: Any) -> Iterable[Any]:
    kind = type(value)
    if issubclass(kind, _HOLD_NO_PATHS) or keras_objects.is_saved_by_keras(value):
        return ()
    if kind is CodeType:
        return _constants(value)
    if hydra_objects.is_config(value):
        return [dict(hydra_objects.identifying_parts(value)[-1])]
    if issubclass(kind, dict):  # a plain word among its keys is the name of a field
        keys = (key for key in value if not (isinstance(key, str) and key.isidentifier()))
        return [*keys, *value.values()]
    if issubclass(kind, np.ndarray):
        return value.ravel().tolist() if _holds_paths(value) else ()
    if kind is getattr(sys.modules.get("pyarrow"), "ChunkedArray", None):
        return value.to_pylist() if any(map(_is_like_a_file, value[:9].to_pylist())) else ()
    return gc.get_referents(value)


def _constants(code: CodeType) -> list[Any]:
    """The code's constants. The "/data" of f"{root}/data" becomes a relative path."""
    if not any(type(one) is str and one.startswith("/") for one in code.co_consts):
        return list(code.co_consts)
    steps = list(dis.get_instructions(code))
    starts: set[str] = set()
    tails: set[str] = set()
    for before, step, after in zip(steps, steps[1:], steps[2:], strict=False):
        if type(step.argval) is str and step.opname == "LOAD_CONST":
            is_tail = before.opname.startswith("FORMAT_") or after.opname == "BINARY_OP"
            (tails if is_tail else starts).add(step.argval)
    tails -= starts
    return [one.lstrip("/") if type(one) is str and one in tails else one for one in code.co_consts]


def _holds_paths(array: np.ndarray) -> bool:
    if array.dtype.kind not in "OUT" or not array.size:
        return False
    rows = array.reshape(len(array) if array.ndim > 1 else 1, -1)[:99, :9]
    return any(map(_is_like_a_file, rows.flat))


def _is_pattern(path: str) -> bool:
    return ("*" in path or "?" in path) and " " not in os.path.basename(path)


def _is_like_a_file(item: object) -> bool:
    return isinstance(item, os.PathLike) or (isinstance(item, str) and bool(_SUFFIX.search(item)))


class NamedPaths:
    def __init__(
        self, strings: Collection[str], sources: Collection[str], is_mixed: Callable[[str], bool]
    ) -> None:
        """`sources` are the files of the code. `is_mixed` tells the folders that hold output."""
        self._sources, self._is_mixed = sources, is_mixed
        # A template, such as "data/{}.h5", names the files that it can be filled in to.
        templates = (text for text in strings if _SUFFIX.search(text) and text[0] not in "{%")
        self._strings = {*strings, *(_PLACEHOLDER.sub("*", text) for text in templates)}
        self._home = os.getcwd()
        self._endings = tuple(text for text in strings if _SUFFIX.search(text) and len(text) < 30)

    def find(self) -> set[tuple[Kind, str]]:
        found: set[tuple[Kind, str]] = set()
        folders, searched = [os.curdir, *self._other_roots()], set()
        while folders:
            folder = folders.pop()
            if folder in searched:
                continue
            searched.add(folder)
            for path in self._named_in(folder):
                absolute = os.path.abspath(path)
                if is_foreign(absolute) or absolute in self._sources:
                    continue
                if has_data(stamp(path)) and not path.endswith(".py"):
                    found.add((Kind.FILE, path))
                elif os.path.isdir(path):
                    if not self._is_shared(absolute):
                        found.add((Kind.TREE, path))
                    if len(searched) + len(folders) < 50:
                        folders.append(path)  # in case that it turns out to hold output
                elif _is_pattern(path) and _SUFFIX.search(path):
                    found.add((Kind.TREE, path))
        return found | {(Kind.CODE, shortened(file, self._home)) for file in self._modules()}

    def _other_roots(self) -> set[str]:
        """The folders beside the working one that the code may join a name to: that of a
        `__file__` which it reads, the one above, and the one from which Hydra was launched."""
        beside = {os.path.dirname(file) for file in self._strings.intersection(self._sources)}
        roots = {*beside, *map(os.path.dirname, beside), hydra_objects.original_folder()}
        return {shortened(root, self._home) for root in roots if root != os.path.dirname(root)}

    def _named_in(self, folder: str) -> Iterator[str]:
        """The paths that the strings make with a folder, alone or as the two ends of a name."""
        try:
            names = set(os.listdir(folder))
        except OSError:
            return
        is_home = folder == os.curdir
        for text in self._strings:
            path = os.path.expanduser(text) if is_home else text.lstrip("/")
            first = path.partition("/")[0].partition(os.sep)[0]
            leaves_it = is_home and (first in (os.curdir, os.pardir) or os.path.isabs(path))
            if path.strip("/\\") and (first in names or leaves_it or _is_pattern(first)):
                path = os.path.normpath(os.path.join(folder, path))
                yield path
                # The written start of a computed name, as in f"data/part_{n}.parquet".
                start, name = os.path.split(path)
                if start and not os.path.lexists(path) and not _SUFFIX.search(name):
                    yield from self._with_ends(start, (name,))
        if is_home or self._is_shared(os.path.abspath(folder)):
            yield from self._with_ends(folder, self._strings)

    def _with_ends(self, folder: str, starts: Collection[str]) -> Iterator[str]:
        """The entries whose names begin with one of `starts` and end with one of the code's file
        endings. The ending may be a file in such a folder, as in f"fold{n}/rows.h5"."""
        if not self._endings or not os.path.isdir(folder) or not os.access(folder, os.R_OK):
            return
        for name in os.listdir(folder):
            stem = name.partition(".")[0]
            heads = {stem, stem.rstrip("0123456789"), *re.findall(r"^.*?[_-]", stem)}
            if any(head in starts or f"/{head}" in starts for head in heads):
                path = os.path.normpath(os.path.join(folder, name))
                if any(name.endswith(end) and name != end for end in self._endings):
                    yield path
                elif os.path.isdir(path):
                    ends = self._endings if len(self._endings) <= _MOST_ENDINGS else ()
                    yield from (os.path.join(path, end.lstrip("/")) for end in ends)

    def _is_shared(self, folder: str) -> bool:
        """Whether a folder holds more than data, so that only the files named in it count."""
        inner = [self._home, os.path.expanduser("~"), tempfile.gettempdir(), *self._sources]
        return any(holds(folder, path) for path in inner) or self._is_mixed(folder)

    def _modules(self) -> set[str]:
        """The user's modules that are named in a string, as by Hydra's `_target_`, and have been
        imported already. A trial that imports one is observed."""
        names = {text.replace(":", ".") for text in self._strings if _DOTTED_NAME.fullmatch(text)}
        loaded = {name for name in names if name.rpartition(".")[0] in sys.modules}
        loaded = {n for n in loaded if hasattr(sys.modules[n.rpartition(".")[0]], n.split(".")[-1])}
        homes = {name.rpartition(".")[0] for name in loaded} - {"__main__"}
        return {source.file for source in Imports.of(homes).sources.values() if source.file}


def names_saved_by_script(code: Mentioned) -> tuple[str, ...]:
    """The names of files, or their starts, that the function's source files hold outside of it.
    Nothing in a notebook, where the user may do anything after a search."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    if not script or is_foreign(os.path.abspath(script)):
        return ()
    written = strings_in(compiled(read(file) or b"", file) for file in code.sources)
    names = {os.path.basename(text) for text in written - code.strings}
    return tuple(name for name in names if len(name) > 2)


def members(name: str) -> dict[str, str] | None:
    """The stamp of each data file in a folder or matching a pattern. None for too many."""
    paths = _files_in(name) if os.path.isdir(name) else glob.iglob(name, recursive=True)
    listed = list(islice(paths, MOST_MEMBERS + 1))
    if len(listed) > MOST_MEMBERS:
        log.warning(
            "The code names %s, which holds over %s files. Only those that Python itself reads "
            "count as inputs of the stored trials.",
            name,
            f"{MOST_MEMBERS:,}",
        )
        return None
    return {path: found for path in sorted(listed) if (found := stamp(path))}


def stamp_of_all(mentioned: Mentioned, options: Iterable[Any]) -> list[Any]:
    """What changes whenever a path is written that the code or an option names."""
    named = NamedPaths(mentioned.strings | strings_in(options), mentioned.sources, lambda _: False)
    found = [(p, members(p) if kind == Kind.TREE else stamp(p)) for kind, p in sorted(named.find())]
    return [(path, state) for path, state in found if state]


def _files_in(top: str) -> Iterator[str]:
    visited = set()
    for folder, inner, files in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited or is_gasoms({*inner, *files}) or "pyvenv.cfg" in files:
            inner.clear()
            continue
        visited.add(real)
        inner[:] = [name for name in inner if name[0] != "." and not is_foreign(f"{real}/{name}")]
        for name in files:
            if name[0] != "." and not name.endswith(".py"):
                yield os.path.join(folder, name)
