"""`start_from`: the first candidates, and what an earlier search knows of the rest."""

import os
from collections.abc import Mapping, Sized
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gasom.cache import Cache
from gasom.engine.result import Result
from gasom.engine.settings import Searched, StrategySettings
from gasom.engine.space import Choice, Dimension, Params, Space
from gasom.engine.standings import standings
from gasom.engine.state import WarmStart
from gasom.engine.storage.reading import is_cache, search_to_start_from
from gasom.engine.stored_result import read_result
from gasom.engine.strategies.base import PriorTrial
from gasom.engine.strategies.breeding import passes
from gasom.errors import InputError
from gasom.runs.folder import RESULT
from gasom.runs.schema import plain

LEADERS = 3
MOST_PRIOR_TRIALS = 200


def warm_start(settings: StrategySettings, space: Space, function: str = "") -> WarmStart:
    given: Any = settings.start_from
    if isinstance(given, Searched):
        return _from_search(given.search, settings, space)
    if folder := _cache_folder(given):
        return _from_search(
            search_to_start_from(folder, function, space.dimensions), settings, space
        )
    if isinstance(given, str | os.PathLike):
        return _from_search(read_result(given), settings, space)
    return WarmStart([given] if isinstance(given, Mapping) else list(given))


def pinned_warm_start(
    settings: StrategySettings, space: Space, cache: Cache, search: str, function: str
) -> WarmStart:
    """The warm start that this search had at its first launch.

    A cache's latest search changes, and is soon this search itself. So what was taken from a cache
    is stored, or the search could not resume.
    """
    folder = _cache_folder(settings.start_from)
    if folder is None:
        return warm_start(settings, space, function)
    key = f"start:{search}:{'' if folder == cache.folder else folder}"
    if (stored := cache.read_note(key)) is None:
        stored = _to_json(warm_start(settings, space, function), space)
        cache.write_note(key, stored)
    return _from_json(stored, space)


def study_warm_start(settings: StrategySettings, space: Space, cache: Cache, key: str) -> WarmStart:
    """The warm start of a study's `start_from`, or else of the last one that it was given."""
    if isinstance(settings.start_from, Sized) and not len(settings.start_from):
        stored = cache.read_note(f"start:{key}")
        return _from_json(stored, space) if stored else WarmStart()
    warm = pinned_warm_start(settings, space, cache, key, "")
    cache.write_note(f"start:{key}", _to_json(warm, space))
    return warm


def _to_json(warm: WarmStart, space: Space) -> dict[str, Any]:
    """A warm start in JSON's types. An option is stored by its position."""
    for start in warm.starts:
        space.locate(start, np.full(len(space), 0.5))  # which names what does not fit
    starts = [
        {name: space.dimensions[name].locate(value) for name, value in start.items()}
        for start in warm.starts
    ]
    return {"starts": starts, "prior_trials": [[list(p), loss] for p, loss in warm.prior_trials]}


def _from_json(stored: dict[str, Any], space: Space) -> WarmStart:
    starts = [space.params(tuple(map(start.get, space.dimensions))) for start in stored["starts"]]
    return WarmStart(starts, [PriorTrial(tuple(p), loss) for p, loss in stored["prior_trials"]])


def _cache_folder(given: object) -> Path | None:
    if not isinstance(given, str | os.PathLike) or isinstance(given, Searched):
        return None
    folder = Path(given).expanduser().absolute()
    return folder if is_cache(folder) and not (folder / RESULT).exists() else None


def _from_search(earlier: Result, settings: StrategySettings, space: Space) -> WarmStart:
    if not earlier.space.keys() & space.dimensions.keys():
        raise InputError(
            f"The search to start from has the parameters {', '.join(earlier.space)}, and this "
            "one has none of them. Leave out start_from, or name another."
        )
    middle = np.full(len(space), 0.5)
    leaders: list[Params] = []
    prior_trials = []
    for standing in standings(earlier.trials, earlier.space, -1 if earlier.maximize else 1):
        trial = standing.trial
        params, exact = _carried_over(trial.params, space)
        point = space.locate(params, middle)  # a new parameter starts in its middle
        if len(leaders) < min(LEADERS, settings.population) and trial.values and trial.feasible:
            whole = space.params(point)
            if settings.feasible is None or passes(settings.feasible, whole):
                leaders.append(whole)
        if exact:
            prior_trials.append(PriorTrial(point, standing.loss))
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
