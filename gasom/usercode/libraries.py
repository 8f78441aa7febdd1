"""What Python and common libraries put into the user's objects that differs in every process."""

import dis
import random
import re
import sys
from functools import cache, cached_property
from types import CodeType, MethodType
from typing import Any

import numpy as np

from gasom.usercode import keras_objects, numba_code, private, torch_objects

LRU_CACHE: Any = type(cache(print))

_CLASS_BOOKKEEPING = {
    "__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__",
    "__annotations__", "__annotate__", "__annotate_func__", "__annotations_cache__",
    "__classdictcell__", "__orig_bases__", "__dataclass_fields__", "__dataclass_params__",
    "__parameters__", "_abc_impl",
}  # fmt: skip
# pydantic derives these from the fields, validators and configuration, which do count.
_PYDANTIC_DERIVED = {
    "__pydantic_core_schema__", "__pydantic_validator__", "__pydantic_serializer__",
    "__pydantic_parent_namespace__", "__pydantic_setattr_handlers__", "__signature__",
}  # fmt: skip


def process_state() -> dict[str, object]:
    """Objects that belong to a process. A worker has its own, and seeds them for each trial."""
    torch: Any = sys.modules.get("torch")
    return ({"torch": torch.default_generator} if hasattr(torch, "default_generator") else {}) | {
        "random": random.random.__self__,  # type: ignore[attr-defined]
        "numpy.random": np.random.random.__self__,  # type: ignore[attr-defined]
        "stdout": sys.stdout,
        "stderr": sys.stderr,
    }


def names_in(scope: dict[str, Any]) -> list[str]:
    """A module's names, without Python's own and a notebook's history."""
    names = sorted(name for name in scope if not name.startswith("__"))
    if "get_ipython" not in scope or "_ih" not in scope:
        return names
    history = r"_(i{1,3}|i?\d+|[iod]h|exit_code)?|In|Out|get_ipython|exit|quit|open"
    return [name for name in names if not re.fullmatch(history, name)]


def members_of(cls: type) -> dict[str, Any]:
    members = {name: value for name, value in vars(cls).items() if name not in _CLASS_BOOKKEEPING}
    if "__static_attributes__" in members:  # Python 3.13.0 lists them in the order of a set
        members["__static_attributes__"] = tuple(sorted(members["__static_attributes__"]))
    if "__pydantic_validator__" in members:
        return {name: value for name, value in members.items() if name not in _PYDANTIC_DERIVED}
    if numba_code.is_jitclass(cls):  # its methods are those of its base
        return {"fields": str(dict(numba_code.class_type(cls).struct))}
    return members


def field_metadata(cls: type) -> dict[str, Any]:
    fields = vars(cls).get("__dataclass_fields__", {})
    return {name: field.metadata for name, field in fields.items() if field.metadata}


def without_salt(code: CodeType) -> tuple[bytes, tuple[Any, ...]]:
    """The bytecode and the constants. attrs salts each `__hash__` with the hash of a string."""
    if code.co_name != "__hash__" or not code.co_filename.startswith("<attrs "):
        return code.co_code, code.co_consts
    if type(code.co_consts[0]) is int:  # from Python 3.14, a negative salt is the second constant
        first, second = (bytes([dis.opmap["LOAD_CONST"], place]) for place in (0, 1))
        return code.co_code.replace(second, first), ()
    return code.co_code, ()


def identifying_parts(value: Any) -> Any:
    """What stands for an object that pickle cannot describe, or not twice alike. Else None."""
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, cached_property):
        return value.func
    kind = type(value)
    library = str(kind.__module__).partition(".")[0]
    if library == "numba":
        return numba_code.identifying_parts(value)
    if (library, kind.__name__) == ("pydantic", "TypeAdapter"):
        return tuple(private.read(value, name, "a TypeAdapter") for name in ("_type", "_config"))
    if (library, kind.__name__) == ("pydantic", "Decorator"):  # it names its class by address
        return value.cls_var_name, value.func, value.info
    if library == "typing" and kind.__name__ == "TypeAliasType":
        return value.__name__, value.__value__
    if library == "typing" and kind.__name__ in ("TypeVar", "TypeVarTuple", "ParamSpec"):
        named = getattr(sys.modules.get(value.__module__), value.__name__, None) is value
        return None if named else (value.__name__, getattr(value, "__bound__", None))
    return torch_objects.identifying_parts(value) or keras_objects.identifying_parts(value)


def without_addresses(recipe: Any) -> Any:
    """A pickle recipe without the memory addresses that libraries are known to keep."""
    match recipe:
        case (build, arguments, {"_stop_words_id": _, **state}, *rest):
            return build, arguments, state, *rest  # scikit-learn's vectorizers note an address
    return recipe


def without_caches(value: Any, recipe: Any) -> Any:
    """A pickle recipe without the results that pandas caches in an array of times as it is used."""
    if str(type(value).__module__).startswith("pandas."):
        match recipe:
            case (build, arguments, (dtype, np.ndarray() as array, dict(state)), *rest):
                state = {k: v for k, v in state.items() if k not in ("_cache", "_readonly")}
                return build, arguments, (dtype, array, *[state] * bool(state)), *rest
    return recipe
