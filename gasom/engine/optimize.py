"""`minimize` and `maximize`: the engine for any callable."""

from collections.abc import Callable
from typing import Any

from gasom.engine.loop import search
from gasom.engine.objective import declaration, objective_of
from gasom.engine.result import Result
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions
from gasom.errors import InputError


def minimize(
    function: Callable[..., Any],
    space: Dimensions | None = None,
    *,
    name: str | None = None,
    version: str | int | None = None,
    **settings: Any,
) -> Result:
    """Find the parameters for which `function(params)` is lowest.

    The function may also take `seed` and `cache`, and may return several values. A `name` and
    `version` replace the identity that gasom reads from its code. The other keywords are
    `strategy`, `population`, `generations`, `seed`, `start_from`, `workers`, `scheduler`, `cache`,
    `time_limit`, `trial_timeout`, `retry_failed` and `progress`.
    """
    objective = objective_of(function, False, name, version)
    return search(objective, _space_of(function, space), Settings(**settings))


def maximize(
    function: Callable[..., Any],
    space: Dimensions | None = None,
    *,
    name: str | None = None,
    version: str | int | None = None,
    **settings: Any,
) -> Result:
    """Like `minimize`, for the highest value."""
    objective = objective_of(function, True, name, version)
    return search(objective, _space_of(function, space), Settings(**settings))


def _space_of(function: Callable[..., Any], space: Dimensions | None) -> Dimensions:
    if space is not None:
        return space
    if declared := declaration(function):
        return declared.space
    raise InputError("Pass a space, or mark the function with @gasom.fitness(space).")
