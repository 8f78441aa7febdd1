"""Keras's models, layers, losses, optimisers and variables.

Keras pickles them as a zip file, which holds the time of day and hides the user's code.
"""

import sys
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numpy as np

from gasom.usercode.ownership import is_user_definition

_KINDS = ("Layer", "Loss", "Metric", "Optimizer")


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
    # A layer's `variables` also hold the states of random generators, which Keras does not save.
    variables = value.weights if hasattr(value, "weights") else getattr(value, "variables", [])
    variables = [*variables, *getattr(getattr(value, "optimizer", None), "variables", [])]
    config = _steady([_config(value), compiled])
    return type(value), config, variables, list(users_parts(value))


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
    """The user's classes, functions and plain attributes inside a Keras object, at any depth."""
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
        if is_user_definition(type(value)):
            plain = bool | int | float | str | np.ndarray
            yield type(value)
            yield {k: v for k, v in vars(value).items() if k[0] != "_" and isinstance(v, plain)}
    elif is_user_definition(type(value)):
        yield value
    for item in inner:
        yield from users_parts(item, seen)


def recipe(value: Any) -> tuple[Any, ...]:
    """Keras's own pickle, with the user's classes and functions, which it finds only by name."""
    named = {p.__name__: p for p in users_parts(value) if isinstance(p, FunctionType | type)}
    return _load, (named, *value.__reduce__())


def _load(named: dict[str, Any], build: Any, arguments: tuple[Any, ...]) -> Any:
    import keras

    with keras.saving.custom_object_scope(named):
        return build(*arguments)
