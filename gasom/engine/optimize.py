"""`minimize` and `maximize`: the engine for any callable."""

import logging
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated, Any

from gasom.cache import Cache
from gasom.engine.loop import drive
from gasom.engine.objective import Objective, declaration, objective_of
from gasom.engine.pools import open_pool
from gasom.engine.progress import watching
from gasom.engine.result import Interrupted, Result
from gasom.engine.searches import begin
from gasom.engine.settings import FunctionSettings, Settings
from gasom.engine.space import AnyDimension, Dimensions
from gasom.engine.trial.call import WRITTEN_FOR_ANOTHER_LIBRARY
from gasom.errors import InputError
from gasom.keywords import About, takes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Arguments(FunctionSettings):
    function: Annotated[
        Callable[..., Any],
        About(
            "Takes a dict of parameters. It returns a number, a list of them for several "
            'objectives, or a dict with either under "value" and any details beside it. It may '
            "also take `seed`, `cache` (arrays that trials share) and `report` (for pruning)."
        ),
    ]
    space: Annotated[
        Mapping[str, AnyDimension] | None,
        About(
            "A `gasom.Int`, `gasom.Float` or `gasom.Choice` for each parameter, by name. Leave it "
            "out if the function is marked `@gasom.fitness(space)`."
        ),
    ] = None


@takes(_Arguments)
def minimize(function: Any, space: Any = None, **settings: Any) -> Result:
    """Find the parameters for which `function(params)` is lowest.

    Trials run on all cores, and each is stored as it ends. The same call reuses them, so it goes
    on after a kill, and a larger budget costs only the new trials.

    Returns:
        A `gasom.Result`, with the `best` trial, all `trials`, a `table` and `importances`.

    Example:
        >>> def loss(params):
        ...     return (params["x"] - 0.3) ** 2 + params["depth"]
        >>> space = {"x": gasom.Float(0, 1), "depth": gasom.Int(1, 9)}
        >>> gasom.minimize(loss, space, trials=30).best.params["depth"]
        1
    """
    return _optimize(function, space, False, FunctionSettings(**settings))


@takes(_Arguments)
def maximize(function: Any, space: Any = None, **settings: Any) -> Result:
    """Find the parameters for which `function(params)` is highest. All else is as in `minimize`.

    Returns:
        A `gasom.Result`, with the `best` trial, all `trials`, a `table` and `importances`.

    Example:
        >>> gasom.maximize(lambda params: params["n"] % 7, {"n": gasom.Int(1, 9)}).best.params
        {'n': 6}
    """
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


def search(
    objective: Objective,
    dimensions: Dimensions,
    settings: Settings,
    cache: Cache | None = None,
    on_notice: object = None,
) -> Result:
    """Search until the budget, the space or the time runs out. Ctrl-C raises `Interrupted`."""
    with (
        cache or Cache(settings.cache if objective.storable else None) as cache,
        watching(settings) as show,
    ):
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
