"""Loading what `file.py:name` or `package.module:name` refers to."""

import sys
import traceback
from functools import cache, reduce
from importlib import import_module
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from gasom.errors import GasomError, InputError


def load_plugin(reference: str) -> Any:
    location, _, name = reference.rpartition(":")
    if not location or not name:
        raise InputError(f"Write {reference!r} as file.py:name or package.module:name.")
    is_file = location.endswith(".py") or Path(location).name != location
    path = Path(location).expanduser().resolve()
    if is_file and not path.is_file():
        raise InputError(f"There is no file {location}. Check the path in {reference}.")
    try:
        module = _run_file(path, path.read_bytes()) if is_file else _import(location)
    except GasomError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {location}: {_describe(error)}") from error
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise InputError(
            f"{location} has no {name!r}. It defines: {', '.join(own) or 'no function or class'}."
        ) from None


def _import(name: str) -> ModuleType:
    if str(Path.cwd()) not in sys.path:  # as under `python -m`, which the `gasom` script is not
        sys.path.append(str(Path.cwd()))
    return import_module(name)


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Run the text itself: Python's bytecode cache misses an edit made within the same second."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for its neighbours, without hiding any library
    module = ModuleType(_module_name(path))
    module.__file__ = str(path)
    module.__package__ = _package_of(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _package_of(path: Path) -> str | None:
    """The package that a file lies in, made importable, so that its relative imports work."""
    packages = list(takewhile(lambda folder: (folder / "__init__.py").is_file(), path.parents))
    if packages and str(packages[-1].parent) not in sys.path:
        sys.path.append(str(packages[-1].parent))
    return ".".join(folder.name for folder in reversed(packages)) or None


def _module_name(path: Path) -> str:
    """The file's own name, under which a worker can import it, unless another module has it."""
    name = path.stem.replace(".", "_")
    if name in sys.modules:
        holder = getattr(sys.modules[name], "__file__", None)
    else:
        holder = getattr(find_spec(name), "origin", None)
    return name if holder and Path(holder).resolve() == path else f"gasom_plugin_{name}"


def _describe(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.msg} ({error.filename}, line {error.lineno})."
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}."
