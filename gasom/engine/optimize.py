"""`minimize` and `maximize`: the engine for any callable."""

import logging
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, ParamSpec, Protocol

from gasom.cache import Cache
from gasom.engine.loop import drive
from gasom.engine.objective import Objective, declaration, objective_of
from gasom.engine.pools import open_pool
from gasom.engine.progress import watching
from gasom.engine.result import Interrupted, Result
from gasom.engine.searches import begin
from gasom.engine.settings import Settings
from gasom.engine.space import AnyDimension, Dimensions
from gasom.engine.trial.call import WRITTEN_FOR_ANOTHER_LIBRARY
from gasom.errors import InputError
from gasom.keywords import with_keywords

Keywords = ParamSpec("Keywords")

log = logging.getLogger(__name__)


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


def search(objective: Objective, dimensions: Dimensions, settings: Settings) -> Result:
    """Search until the budget, the space or the time runs out. Ctrl-C raises `Interrupted`."""
    with Cache(settings.cache if objective.storable else None) as cache, watching(settings) as show:
        work = begin(objective, dimensions, settings, cache, show)
        try:
            with closing(open_pool(settings, cache)) as pool:
                drive([work], pool)
        except KeyboardInterrupt:
            work.cut_short("interrupted")
    result = work.result()
    if failed := [trial for trial in result.trials if trial.error]:
        log.warning(
            "%d of %d trials failed. The first, trial %d: %s",
            *(len(failed), len(result.trials), failed[0].number, failed[0].error),
        )
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result
