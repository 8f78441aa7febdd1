"""`start_from`: the first candidates, and what an earlier search knows of the rest."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gasom.engine.result import Result
from gasom.engine.settings import Searched, Settings
from gasom.engine.space import Choice, Dimension, Params, Space
from gasom.engine.strategies.base import PriorTrial
from gasom.engine.strategies.breeding import passes
from gasom.engine.views.standings import standings
from gasom.engine.views.stored import read_result
from gasom.engine.views.summary import plain
from gasom.errors import InputError

LEADERS = 3
MOST_PRIOR_TRIALS = 200


class WarmStart(NamedTuple):
    starts: Sequence[Mapping[str, Any]] = ()
    prior_trials: Sequence[PriorTrial] = ()


def warm_start(settings: Settings, space: Space) -> WarmStart:
    given: Any = settings.start_from
    if isinstance(given, str | os.PathLike) and not isinstance(given, Searched):
        given = read_result(given)
    if not isinstance(given, Searched):
        return WarmStart([given] if isinstance(given, Mapping) else list(given))
    earlier: Result = given.search
    if not earlier.space.keys() & space.dimensions.keys():
        raise InputError(
            f"The search to start from has the parameters {', '.join(earlier.space)}, and this "
            "one has none of them. Leave out start_from, or name another."
        )
    middle = np.full(len(space), 0.5)
    leaders: list[Params] = []
    prior_trials = []
    for trial, loss in standings(earlier):
        params, exact = _carried_over(trial.params, space)
        point = space.locate(params, middle)  # a new parameter starts in its middle
        if len(leaders) < min(LEADERS, settings.population) and trial.values:
            whole = space.params(point)
            if settings.feasible is None or passes(settings.feasible, whole):
                leaders.append(whole)
        if exact:
            prior_trials.append(PriorTrial(point, loss))
    # The best half, and the others thinned evenly.
    best, others = prior_trials[: MOST_PRIOR_TRIALS // 2], prior_trials[MOST_PRIOR_TRIALS // 2 :]
    return WarmStart(leaders, best + others[:: 1 + 2 * len(others) // MOST_PRIOR_TRIALS])


def _carried_over(params: Params, space: Space) -> tuple[Params, bool]:
    """The nearest parameters in this space, and whether they needed no change."""
    carried, exact = {}, True
    for name in params.keys() & space.dimensions.keys():
        dimension, value = space.dimensions[name], params[name]
        try:
            carried[name] = _same(dimension, value)
        except InputError:
            exact = False
            if not isinstance(dimension, Choice):
                with suppress(TypeError):  # it was an option, and no number
                    inside = min(max(value, dimension.low), dimension.high)
                    carried[name] = dimension.decode(dimension.encode(inside))
    return carried, exact


def _same(dimension: Dimension, value: Any) -> Any:
    if not isinstance(dimension, Choice):
        return dimension.locate(value)
    try:
        return dimension.options[dimension.locate(value)]
    except InputError:  # a folder holds descriptions, and a result may hold copies
        for option in dimension.options:
            if plain(option) == plain(value):
                return option
        raise
