"""The files and variables that a command line leads to. Another program cannot be observed."""

import os
import re
import shlex
from collections.abc import Iterator
from typing import Any

from gasom.usercode.inputs.places import is_foreign
from gasom.usercode.inputs.states import Kind, size_in, stamp

_SCRIPTS = (".py", ".sh", ".bash", ".R", ".r", ".jl", ".m", ".js", ".pl", ".rb", ".lua", ".bat")
_LARGEST_SCRIPT = 2**20
_IMPORTS = re.compile(r"^\s*(?:from\s+([\w.]+)\s+)?import\s+\(?([\w., \t]+)", re.MULTILINE)
_VARIABLES = re.compile(r"""(?:\$\{?|(?:environ(?:\.get)?|getenv)\s*[(\[]\s*["'])([A-Za-z_]\w*)""")


def inputs_of(command: Any, folder: str) -> Iterator[tuple[Kind, str]]:
    """The files that a command names, and what the scripts among them name or import, at any
    depth. Paths are absolute. `folder` is where the command runs."""
    is_one = isinstance(command, str | bytes | os.PathLike)
    parts = [os.fsdecode(part) for part in ([command] if is_one else command)]
    text = "\n".join(parts)
    paths = [*parts, *(part.partition("=")[2] for part in parts), *_words(text)]
    for module in re.findall(r"(?<!\S)-m\s+([\w.]+)", text):
        paths += _files_of_module(f"{module}.__main__")
    pending, seen = [(text, paths, folder)], set()
    while pending:
        text, paths, beside = pending.pop()
        yield from ((Kind.VARIABLE, name) for name in _VARIABLES.findall(text))
        for start, names in _IMPORTS.findall(text):
            for name in re.findall(r"[\w.]+", names):
                paths += _files_of_module(f"{start}.{name}".strip("."))
        for path in {os.path.join(base, path) for path in paths for base in (folder, beside)}:
            path = os.path.normpath(path)
            if path in seen or is_foreign(path) or (found := stamp(path)) is None:
                continue
            seen.add(path)
            script = _script(path) if size_in(found) <= _LARGEST_SCRIPT else None
            yield Kind.FILE if script is None else Kind.CODE, path
            if script is not None:
                pending.append((script, _words(script), os.path.dirname(path)))


def _words(text: str) -> list[str]:
    words = re.findall(r"[\w./\\~-]+", text)
    try:
        return words + shlex.split(text[:10_000])  # for paths with spaces
    except ValueError:
        return words


def _files_of_module(name: str) -> list[str]:
    parts = name.split(".")
    stems = [os.path.join("", *parts[: at + 1]) for at in range(len(parts))]
    return [stem + end for stem in stems for end in (".py", f"{os.sep}__init__.py")]


def _script(path: str) -> str | None:
    with open(path, errors="replace") as file:
        start = file.read(2)
        return start + file.read() if start == "#!" or path.endswith(_SCRIPTS) else None
