"""Which modules are the user's own. Their code is read, where a library's version is enough."""

import os
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def is_user_module(module: ModuleType | None) -> bool:
    """None stands for a module that is not in `sys.modules`, which nobody else can import."""
    if module is None:
        return True
    scope = getattr(module, "__dict__", {})
    name = str(scope.get("__name__"))
    if name == "__main__":
        return True
    if scope.get("__file__"):
        return is_user_file(name, scope["__file__"])
    if "__path__" in scope and scope.get("__spec__"):  # a folder without __init__.py
        return any(is_user_folder(name, folder) for folder in scope["__path__"])
    made_by_hand = type(module) is ModuleType and scope.get("__spec__") is None
    is_internal = "." in name or name.startswith("_")  # as compiled libraries make them
    return made_by_hand and not is_internal and name not in sys.stdlib_module_names


def is_gasom_definition(definition: FunctionType | type) -> bool:
    return str(definition.__module__).partition(".")[0] == "gasom"


def is_user_definition(value: FunctionType | type) -> bool:
    home = value.__module__ if isinstance(value, type) else value.__globals__.get("__name__", "")
    return is_user_module(sys.modules.get(home))


@cache
def is_user_file(module_name: str, file: str | None) -> bool:
    if file is None or not str(file).endswith(".py"):
        return False
    return _may_be_users(module_name, file) and distribution_of(module_name, file) is None


def is_user_folder(package_name: str, folder: str) -> bool:
    if not _may_be_users(package_name, folder):
        return False
    root, inside = _split(package_name, Path(folder))
    return not any(file.startswith(f"{inside}/") for file in _installed_files(root))


def distribution_of(module_name: str, file: str) -> str | None:
    """The release that installed a file, such as "tqdm-4.66.1", wherever pip was told to put it."""
    path = Path(file)
    depth = module_name + ".__init__" * (path.stem == "__init__")
    root, inside = _split(depth, path)
    return _installed_files(root).get(inside)


def in_library_folder(path: str) -> bool:
    return not _LIBRARY_FOLDERS.isdisjoint(Path(path).parts)


def _may_be_users(module_name: str, path: str) -> bool:
    if module_name.partition(".")[0] == "gasom" or in_library_folder(path):
        return False
    real = Path(path).resolve()
    return not any(real.is_relative_to(folder) for folder in _standard_library())


@cache
def _standard_library() -> set[Path]:
    """Homebrew and others name it through a link."""
    return {Path(sysconfig.get_path("stdlib")).resolve(), Path(os.__file__).resolve().parent}


def _split(dotted_name: str, path: Path) -> tuple[Path, str]:
    """The folder that a module is imported from, and the module's path inside it."""
    parts, depth = path.absolute().parts, dotted_name.count(".") + 1
    return Path(*parts[:-depth]), "/".join(parts[-depth:])


@cache
def _installed_files(root: Path) -> dict[str, str]:
    """An editable install lists only its link here, so its project stays the user's."""
    return {
        line.partition(",")[0]: record.parent.stem
        for record in root.glob("*.dist-info/RECORD")
        for line in record.read_text(errors="replace").splitlines()
    }
