"""What decides the values of code that Numba compiles. Numba's own pickles hold a random id."""

import sys
from types import FunctionType
from typing import Any, NamedTuple

from gasom.usercode import private
from gasom.usercode.ownership import is_user_definition

_REVEALS = "how Numba compiles a function"
_FIRST_OPTIONS = ("fastmath", "error_model", "parallel", "boundscheck")
_IDLE_OPTIONS = ("nopython", "nogil", "cache", "debug")  # they cannot change a value


class Overload(NamedTuple):
    """An implementation that the user has registered with `numba.extending.overload`."""

    target: Any
    implementation: FunctionType
    options: dict[str, Any]


def is_jitclass(value: object) -> bool:
    return type(value).__name__ == "JitClassType"


def is_jitclass_instance(value: object) -> bool:
    return type(value).__module__ == "numba.experimental.jitclass.boxing"


def class_type(jitclass: object) -> Any:
    """Numba's description of a jitclass, given the class or an instance."""
    path = "class_type" if is_jitclass(jitclass) else "_numba_type_.class_type"
    found = _read(jitclass, path)
    for name in ("class_name", "struct", "jit_methods", "jit_props", "jit_static_methods"):
        _read(found, name)
    return found


def identifying_parts(value: Any) -> Any:
    """What stands for a compiled function or an instance of a jitclass. Else None."""
    if is_jitclass_instance(value):
        kind = class_type(value)
        fields = {name: getattr(value, name) for name in kind.struct}
        return fields, kind.jit_methods, kind.jit_props, kind.jit_static_methods
    if type(value).__name__ == "DUFunc":
        return _read(value, "_dispatcher.py_func"), value.types if _read(value, "_frozen") else None
    if not hasattr(value, "py_func"):
        return None
    given = _read(value, "targetoptions")
    options = {name: given[name] for name in _FIRST_OPTIONS if given.get(name)}
    if not _read(value, "_can_compile"):  # it casts to the types that it was given
        options["signatures"] = str(value.nopython_signatures)
    return (value.py_func, options) if options else value.py_func


def further_options(value: Any) -> dict[str, str]:
    """Every option of a compiled function that `identifying_parts` leaves out, such as `locals`."""
    if type(value).__name__ == "DUFunc":
        value, left_out = _read(value, "_dispatcher"), _IDLE_OPTIONS
    elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        left_out = (*_IDLE_OPTIONS, *_FIRST_OPTIONS)  # type: ignore[assignment]
    else:
        return {}
    options = _read(value, "targetoptions") | {"locals": dict(_read(value, "locals"))}
    return {
        name: str(sorted(option) if isinstance(option, set) else option)
        for name, option in sorted(options.items())
        if option and name not in left_out
    }


def users_overloads() -> list[Overload]:
    """Compiled code may call any of them, and only Numba's registry leads to them."""
    registry = _read(sys.modules["numba"], "core.typing.templates.builtin_registry")
    return [
        Overload(template.key, implementation, dict(_read(template, "_jit_options")))
        for template in _read(registry, "functions")
        if any(base.__name__ == "_OverloadFunctionTemplate" for base in template.__mro__)
        if isinstance(implementation := _read(template, "_overload_func"), FunctionType)
        if is_user_definition(implementation)
    ]


def pickled_apart(value: Any) -> dict[str, Any] | None:
    """The parts of a compiled function that Numba would put in a pickle of their own. There, a
    function is no longer the one that an overload was registered for."""
    if (type(value).__module__, type(value).__name__) != ("numba.core.serialize", "_CustomPickled"):
        return None
    return {name: _read(value, name) for name in ("ctor", "states")}


def register(overloads: list[Overload]) -> None:
    for target, implementation, options in overloads:
        from numba.extending import overload

        overload(target, jit_options=options, strict=False)(implementation)


def _read(owner: object, path: str) -> Any:
    return private.read(owner, path, _REVEALS)
