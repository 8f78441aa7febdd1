"""`minimize` and `maximize`: the engine for any callable."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec, Protocol

from gasom.engine.keywords import with_keywords
from gasom.engine.loop import search
from gasom.engine.objective import declaration, objective_of
from gasom.engine.result import Result
from gasom.engine.settings import Settings
from gasom.engine.space import AnyDimension
from gasom.engine.trial.call import WRITTEN_FOR_ANOTHER_LIBRARY
from gasom.errors import InputError

Keywords = ParamSpec("Keywords")


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(Settings):
    name: str | None = None
    version: str | int | None = None


class Optimizer(Protocol[Keywords]):
    def __call__(
        self,
        function: Callable[..., Any],
        space: Mapping[str, AnyDimension] | None = None,
        *_: Keywords.args,
        **settings: Keywords.kwargs,
    ) -> Result: ...


def _taking(declared: Callable[Keywords, object]) -> Callable[[Any], Optimizer[Keywords]]:
    return lambda function: with_keywords(function, declared)


@_taking(FunctionSettings)
def minimize(
    function: Callable[..., Any], space: Mapping[str, AnyDimension] | None = None, **settings: Any
) -> Result:
    """Find the parameters for which `function(params)` is lowest.

    The function may also take `seed`, `cache` and `report`. It returns a number, several, or a
    dict with "value" and any details. A `name` and `version` replace the identity that gasom
    reads from its code.
    """
    return _optimize(function, space, False, FunctionSettings(**settings))


@_taking(FunctionSettings)
def maximize(
    function: Callable[..., Any], space: Mapping[str, AnyDimension] | None = None, **settings: Any
) -> Result:
    """Like `minimize`, for the highest value."""
    return _optimize(function, space, True, FunctionSettings(**settings))


def _optimize(function: Any, space: Any, highest: bool, settings: FunctionSettings) -> Result:
    if space is None and (declared := declaration(function)):
        space = declared.space
    if space is None:
        for name in getattr(getattr(function, "__code__", None), "co_names", ()):
            if name.startswith("suggest_"):
                raise InputError(WRITTEN_FOR_ANOTHER_LIBRARY.format(name, "Optuna's trial"))
        raise InputError("Pass a space, or mark the function with @gasom.fitness(space).")
    return search(objective_of(function, highest, settings.name, settings.version), space, settings)
