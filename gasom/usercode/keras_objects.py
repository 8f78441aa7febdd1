"""Keras's models, layers, losses, optimisers and variables.

Keras pickles them as a zip file, which holds the time of day and hides the user's code. It
also rebuilds a class of the user's from `get_config`, which may miss what the object holds.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from gasom.errors import GasomError
from gasom.usercode.bytecode import mentions
from gasom.usercode.ownership import is_user_definition

_KINDS = ("Layer", "Loss", "Metric", "Optimizer")
_PLAIN = bool | int | float | str | np.ndarray
_SET_BY_LOADING = ("built", "compiled")


class _Unsaved(NamedTuple):
    """What the outermost object's config may lack of one Keras object in it."""

    attributes: dict[str, Any]
    config: Any  # of one of Keras's layers that a class of the user's has made, or else None


def is_saved_by_keras(value: object) -> bool:
    keras = sys.modules.get("keras")
    return keras is not None and any(_is_a(value, keras, kind) for kind in _KINDS)


def _is_a(value: object, keras: object, kind: str) -> bool:
    return issubclass(type(value), getattr(keras, kind, ()))


def identifying_parts(value: Any) -> Any:
    """What stands for one of these objects in a digest. Else None."""
    if _is_a(value, sys.modules.get("keras"), "Variable"):
        return "variable", value.trainable, _array(value)
    if not is_saved_by_keras(value):
        return None
    compiled = value.get_compile_config() if getattr(value, "compiled", False) else None
    # A layer's `variables` also hold the states of random generators. Those must not count, or a
    # model that is loaded from a file would differ at each launch.
    variables = value.weights if hasattr(value, "weights") else getattr(value, "variables", [])
    variables = [*variables, *getattr(getattr(value, "optimizer", None), "variables", [])]
    config = _steady([_config(value), compiled])
    inner = (one for one, _ in _objects_in(value).values())
    words = [one.get_vocabulary() for one in inner if hasattr(one, "get_vocabulary")]
    unsaved = {path: tuple(one) for path, one in _unsaved(value).items()}
    return type(value), config, variables, words, unsaved, list(users_parts(value))


def _config(value: Any) -> Any:
    try:
        return value.get_config()
    except NotImplementedError:  # a class of the user's, whose attributes count
        return None


def _array(variable: Any) -> np.ndarray:
    array = np.asarray(variable.numpy())
    return array.astype(np.float32) if array.dtype.kind == "V" else array  # as bfloat16 is


def _steady(config: Any) -> Any:
    """Without addresses, and without the marshalled code of lambdas, which `users_parts` has."""
    if isinstance(config, list | tuple):
        return [_steady(item) for item in config]
    if not isinstance(config, dict):
        return config
    if config.get("class_name") == "__lambda__":
        return "lambda"
    return {key: _steady(item) for key, item in config.items() if key != "shared_object_id"}


def users_parts(value: Any, seen: set[int] | None = None) -> Iterator[Any]:
    """The user's classes, functions and objects inside a Keras object, at any depth."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if isinstance(value, FunctionType | type):
        yield from [value] * is_user_definition(value)
    elif isinstance(value, list | tuple):
        inner = list(value)
    elif isinstance(value, dict):
        inner = list(value.values())
    elif is_saved_by_keras(value):
        inner = list(vars(value).values())
        yield from [type(value)] * is_user_definition(type(value))
    elif is_user_definition(type(value)):
        yield value
    for item in inner:
        yield from users_parts(item, seen)


def _objects_in(root: Any) -> dict[str, tuple[Any, bool]]:
    """The Keras objects in one, by their paths, and whether a class of the user's holds each."""
    found: dict[str, tuple[Any, bool]] = {}
    pending, seen = [("", root, False)], set()
    for path, value, is_inside in pending:  # which grows
        if isinstance(value, list | tuple | dict):
            items = value.values() if isinstance(value, dict) else value
            pending += [
                (f"{path}[{at}]", item, is_inside)
                for at, item in enumerate(items)
                if not isinstance(item, _PLAIN)
            ]
        elif is_saved_by_keras(value) and id(value) not in seen:
            seen.add(id(value))
            found[path] = value, is_inside
            used, is_inside = _used_names(value), is_inside or is_user_definition(type(value))
            held = {k: v for k, v in sorted(vars(value).items()) if k[0] != "_" or k in used}
            held["layers"] = getattr(value, "layers", ())
            pending += [(f"{path}.{name}", one, is_inside) for name, one in held.items()]
    return found


def _used_names(value: Any) -> set[str]:
    """All that the user's methods of an object mention."""
    members = (
        m for cls in type(value).__mro__ if is_user_definition(cls) for m in vars(cls).values()
    )
    return {t for one in members if type(one) is FunctionType for t in mentions(one.__code__).texts}


def _unsaved(root: Any) -> dict[str, _Unsaved]:
    found = {}
    for path, (value, is_inside) in _objects_in(root).items():
        used, attributes, config = _used_names(value), {}, None
        for name, one in sorted(vars(value).items()) if used or value is root else ():
            if name in used or (name[0] != "_" and isinstance(one, _PLAIN)):
                with suppress(TypeError):
                    attributes[name] = _without_keras(one)
        if is_inside and _is_a(value, sys.modules["keras"], "Layer"):
            attributes["trainable"] = value.trainable
            config = None if used else _without_names(_steady(_config(value)))
        if attributes:
            found[path] = _Unsaved(attributes, config)
    return found


def _without_keras(value: Any) -> Any:
    """With plain containers for Keras's tracked ones. Raises TypeError for its other objects."""
    library = type(value).__module__.partition(".")[0]
    if library in ("builtins", "keras", "tensorflow"):
        if isinstance(value, dict):
            return {key: _without_keras(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return (list if isinstance(value, list) else tuple)(map(_without_keras, value))
    if (
        library == "keras"
        or is_saved_by_keras(value)
        or _is_a(value, sys.modules["keras"], "Variable")
    ):
        raise TypeError
    return value


def _without_names(config: Any) -> Any:
    """A layer that is made again gets another name. Its `trainable` is set apart."""
    if not isinstance(config, dict):
        return config
    left_out = ("name", "trainable", "layers", "input_layers", "output_layers", "build_config")
    return {key: _without_names(item) for key, item in config.items() if key not in left_out}


def recipe(value: Any) -> tuple[Any, ...]:
    """Keras's own pickle, with the user's classes and functions, which it finds only by name."""
    named = {p.__name__: p for p in users_parts(value) if isinstance(p, FunctionType | type)}
    seeds = [_array(state) for state in _generator_states(value)]
    return _load, (type(value).__name__, named, _unsaved(value), seeds, value.__reduce__())


def _generator_states(value: Any) -> list[Any]:
    """Those of dropout and the like, which Keras does not save."""
    return [one for one in getattr(value, "variables", ()) if one.name == "seed_generator_state"]


def _load(
    kind: str, named: dict[str, Any], unsaved: dict[str, _Unsaved], seeds: list[Any], saved: Any
) -> Any:
    import keras

    build, arguments = saved
    try:
        with keras.saving.custom_object_scope(named):
            root = build(*arguments)
    except (TypeError, ValueError) as error:
        raise _not_rebuilt(kind, str(error).strip().splitlines()[-1]) from error
    for state, seed in zip(_generator_states(root), seeds, strict=False):
        state.assign(seed)
    objects = _objects_in(root)
    for path, (attributes, _) in unsaved.items():
        for name, one in attributes.items() if path in objects else ():
            if name not in _SET_BY_LOADING:
                setattr(objects[path][0], name, one)
    loaded = _unsaved(root)
    for path, (_, config) in unsaved.items():
        if config is not None and (path not in loaded or loaded[path].config != config):
            raise _not_rebuilt(kind, f"its layer `{path.lstrip('.')}` comes out different")
    return root


def _not_rebuilt(kind: str, reason: str) -> GasomError:
    return GasomError(
        f"Keras cannot rebuild the captured {kind} ({reason}). Give each of your Keras classes a "
        "`get_config` that returns the arguments of its `__init__`, or build the model inside the "
        "function."
    )
