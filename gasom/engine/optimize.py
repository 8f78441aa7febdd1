"""`minimize` and `maximize`: the engine for any callable."""

import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Annotated, Any

from gasom.cache import Cache
from gasom.engine.diagnosis import closing_notices
from gasom.engine.launch import Launch
from gasom.engine.loop import confirm, run_trials
from gasom.engine.objective import Objective, declaration, objective_of
from gasom.engine.progress import watching
from gasom.engine.result import Interrupted, Result
from gasom.engine.settings import FunctionSettings, Settings
from gasom.engine.signals import sigterm_as_ctrl_c
from gasom.engine.space import AnyDimension, Dimensions, Space
from gasom.engine.trial.call import WRITTEN_FOR_ANOTHER_LIBRARY
from gasom.errors import InputError
from gasom.keywords import About, takes
from gasom.notices import Notice

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Arguments(FunctionSettings):
    function: Annotated[
        Callable[..., Any],
        About(
            "Takes a dict of parameters. It returns a number, a list of them for several "
            'objectives, or a dict with either under "value" and any details beside it. It may '
            "also take `seed`, `cache` (arrays that trials share), `report` (for pruning) and "
            "`folder` (an empty one of its own)."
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


def _log_notice(notice: Notice) -> None:
    log.warning("%s", notice)


def search(
    objective: Objective,
    dimensions: Dimensions,
    settings: Settings,
    cache: Cache | None = None,
    on_notice: Callable[[Notice], object] | None = _log_notice,
    label: str | None = None,
) -> Result:
    """Search until the budget, the space or the time runs out. Ctrl-C raises `Interrupted`.

    `label` is the search's name in `gasom cache list`, by default that of the function. A search
    that is given an open `cache` is part of a larger job, and is not listed.
    """
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        if notice not in notices:
            notices.append(notice)
            if on_notice:
                on_notice(notice)

    with ExitStack() as stack:
        label = None if cache else label or next((c.label for c in objective.code), "a forecaster")
        cache = cache or stack.enter_context(Cache(settings.cache if objective.storable else None))
        show = stack.enter_context(watching(settings))
        launch = Launch(objective, Space(dimensions), settings, cache, label, notify, show)
        with launch:
            result = _run(launch)
    retried = sum(record.retry for record in launch.state.records.values() if record.told)
    for notice in closing_notices(result, settings, retried):
        notify(notice)
    result = replace(result, notices=tuple(notices))
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def _run(launch: Launch) -> Result:
    study, settings = launch.study, launch.settings
    try:
        with sigterm_as_ctrl_c(), ExitStack() as pools:
            runner = pools.enter_context(launch.runner())
            run_trials(launch, runner)
            launch.explain_miss(at_end=study.stopped != "time_limit")
            result = study.result()
            if not (isinstance(settings, FunctionSettings) and settings.confirm and result.ranked):
                return result
            if runner.running:  # the search stopped early, and only closing a pool ends its trials
                pools.close()
                runner = pools.enter_context(launch.runner())
            return replace(result, confirmed=confirm(launch, runner, result.best, settings.confirm))
    except KeyboardInterrupt:
        study.stop("interrupted")
        return replace(study.result(), stopped="interrupted")
