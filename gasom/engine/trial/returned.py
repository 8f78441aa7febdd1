"""Reading what a fitness function returns: a number, several, or a dict with "value"."""

import json
import math
import os
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gasom.errors import InputError

LARGEST_DETAILS = 1_000_000  # bytes of JSON
MOST_DETAILS = 1000

_LEAST_ITEM_BYTES = len("0, ")
_TOO_LARGE = (
    f"returned details that cannot be stored: the limit is {MOST_DETAILS:,} entries and "
    f"{LARGEST_DETAILS // 10**6} MB. Save large things to a file, and return its path."
)


class UnstorableDetails(InputError):
    """A mistake in the function that other parameters are unlikely to avoid."""


def read_returned(returned: Any) -> dict[str, Any]:
    """`values` and `details`. Anything else raises the reason for which the trial failed."""
    details = None
    if isinstance(returned, Mapping):
        if "value" not in returned:
            raise InputError(
                f'returned {_describe(returned)}, which has no "value". Put the number to search '
                "on under that key."
            )
        details = _storable({key: item for key, item in returned.items() if key != "value"})
        returned = returned["value"]
    values = as_numbers(returned)
    if not values or not np.isfinite(values).all():
        raise InputError(f"returned {_describe(returned)}, not a finite number")
    return {"values": values, "details": details}


def as_numbers(returned: Any) -> tuple[float, ...]:
    """One or several numbers; nothing if any is something else."""
    try:
        returned = _unwrapped(returned)
        items = map(_unwrapped, returned if isinstance(returned, list | tuple) else [returned])
        return tuple(map(_as_number, items))
    except Exception:
        return ()


def _as_number(item: Any) -> float:
    if isinstance(item, bool) or not isinstance(item, Real | Decimal):
        raise TypeError
    return float(item)


def _unwrapped(value: Any) -> Any:
    """A NumPy scalar, an array or a tensor in Python's own types."""
    if not hasattr(value, "tolist") and hasattr(value, "numpy"):
        value = value.numpy()
    return value.tolist() if hasattr(value, "tolist") else value


def _storable(details: dict[Any, Any]) -> dict[str, Any]:
    """The details as they will come back from the cache, so a resumed search shows the same."""
    try:
        stored = _DetailsCopier().copy(details, "details")
    except RecursionError:
        raise UnstorableDetails(
            "returned details that contain themselves, and cannot be stored"
        ) from None
    if len(stored) > MOST_DETAILS or len(json.dumps(stored)) > LARGEST_DETAILS:
        raise UnstorableDetails(_TOO_LARGE)
    return stored


class _DetailsCopier:
    """Copies details into JSON's types, and gives up as soon as they cannot fit the limit."""

    def __init__(self) -> None:
        self._least_bytes = 0

    def copy(self, value: Any, place: str) -> Any:
        if value is None or type(value) in (bool, int, float):
            return value
        shape = getattr(value, "shape", None)
        if isinstance(shape, Iterable) and all(isinstance(size, int) for size in shape):
            self._check(math.prod(shape) * _LEAST_ITEM_BYTES)  # before it becomes a list
        value = os.fspath(value) if isinstance(value, os.PathLike) else _unwrapped(value)
        if isinstance(value, str | list | tuple | Mapping):
            self._least_bytes += len(value) * (1 if isinstance(value, str) else _LEAST_ITEM_BYTES)
            self._check(0)
        if value is None or isinstance(value, int | float | str):
            return json.loads(json.dumps(value))  # a subclass may not exist in another process
        if isinstance(value, list | tuple):
            return [self.copy(item, place) for item in value]
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {str(key): self.copy(item, f"{place}[{key!r}]") for key, item in value.items()}
        raise UnstorableDetails(
            f"returned {_describe(value)} in {place}, which cannot be stored. Details are numbers, "
            "text, lists, and dicts with text keys. Save anything else to a file, and return its "
            "path."
        )

    def _check(self, more_bytes: int) -> None:
        if self._least_bytes + more_bytes > LARGEST_DETAILS:
            raise UnstorableDetails(_TOO_LARGE)


def _describe(value: object) -> str:
    text = reprlib.repr(value)
    return f"a {type(value).__name__}" if text.startswith("<") else text  # without an address
