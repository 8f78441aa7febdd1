"""`forecast`: refit a search's winner on the newest data, and forecast the days after them."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.load import load
from gasom.data.sources.catalog import PRESETS
from gasom.engine.narrow import check_reach
from gasom.engine.space import Choice
from gasom.errors import InputError, check_choice
from gasom.forecasting.last_day import finish_day, last_reading, without_placeholders
from gasom.forecasting.saved import SavedModel, summarise_run
from gasom.forecasting.scoring.blend import Member, Refitter
from gasom.forecasting.scoring.block_forecasts import own_bounds
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import HORIZON_DAYS, WEEK, Block, validation_blocks
from gasom.forecasting.scoring.intervals import check_level, half_widths
from gasom.forecasting.tune import check_fit
from gasom.forecasting.tune_result import Run
from gasom.learners.backends import check_backend
from gasom.models.base import Forecaster
from gasom.models.registry import MODELS, find_model

# Options that say what the series means, and so hold for any copy of it, however laid out.
_LASTING_OPTIONS = ("holidays", "covariates")
_AMPLE_DAYS = 730  # two of every season and holiday

log = logging.getLogger(__name__)


def forecast(
    run: Run | str | Path,
    data: Any = None,
    *,
    horizon: str | None = None,
    level: float | None = None,
    model: str | type[Forecaster] | None = None,
    cache: str | Path | None = "cache",
    **reading: Any,
) -> pd.DataFrame:
    """Return `forecast`, `lower` and `upper` by timestamp, for the day or week after the data.

    `run` is the result of `tune` or a run folder. `data` defaults to what it was tuned on, read
    anew for a folder; further keywords go to `gasom.load`. A plug-in `model` must be named again,
    because gasom never loads code on the word of a file.
    """
    if isinstance(run, Run):
        saved, model = SavedModel.of(summarise_run(run)), model or run.problem.model
        data = run.days if data is None and not reading else data
    else:
        saved = SavedModel.read(run)
    forecaster = _model_of(saved, model)
    members = run.members if isinstance(run, Run) else saved.members_in(forecaster.space)
    points = [{name: Choice([v]) for name, v in member.params.items()} for member in members]
    for point in points if saved.model_name in MODELS else ():
        check_reach(forecaster.space, point)
    horizon = horizon or ("week" if saved.horizon == "week" else "day")
    level = saved.level if level is None else level
    check_choice("horizon", horizon, ["day", "week"])
    check_level(level)
    check_backend(saved.backend)
    days = data if isinstance(data, Days) else _read(saved, data, reading | {"cache": cache})
    if absent := set(saved.source.get("covariates", ())) - set(days.covariates):
        raise InputError(f"The run used {', '.join(sorted(absent))}. Load that as a covariate.")
    _warn_if_unlike(saved, days)
    check_fit(forecaster, saved.model_name, days, horizon)
    for point in points:
        forecaster.prepare(saved.backend, point)

    problem = Problem(forecaster, without_placeholders(days), [], False, saved.backend, level=level)
    with Cache.or_memory(cache if problem.objective().storable else None) as store:
        return _ahead(problem, members, saved.folds, HORIZON_DAYS[horizon], store)


def _ahead(
    problem: Problem, members: list[Member], folds: int, length: int, cache: Cache
) -> pd.DataFrame:
    days, readings = problem.days, problem.days.readings
    last_day, last_slot = last_reading(days)
    block = Block(last_day + 1, np.array([last_day + 1]), length)
    _check_covariates(days, block)
    history, unfinished = days.head(block.cut), (readings - 1 - last_slot) / readings

    lead = length + bool(unfinished)
    folds = max(1, min(folds, int(history.complete.sum()) // (4 * lead)))
    blocks = validation_blocks(history, folds, lead)
    refitter = Refitter(replace(problem, days=history, blocks=blocks), cache)
    models = refitter.fit(members, history)
    if not days.complete[max(last_day - WEEK + 1, 0) : last_day].all():
        log.warning("The last week has gaps. Readings from a week earlier stand in for them.")
    if unfinished:
        today = refitter.predict(members, models, days, Block(last_day, np.array([last_day]), 1))[0]
        days = finish_day(days, today)

    values = refitter.predict(members, models, days, block)[0]
    if problem.model.offers("bounds"):
        lower, upper = (bound[0] for bound in own_bounds(models[0], days, block, problem.level))
    else:
        errors = refitter.validation_errors(members)
        half = half_widths(errors, errors[:0], problem.level)[0]
        # Part of a day lies between the last reading and the forecast, so it is that much older.
        half = (1 - unfinished) * half[: len(values)] + unfinished * half[-len(values) :]
        lower, upper = values - half, values + half
    stamps = pd.DatetimeIndex(days.stamps(block.positions(readings)[0]), name="timestamp")
    return pd.DataFrame({"forecast": values, "lower": lower, "upper": upper}, stamps)


def _warn_if_unlike(saved: SavedModel, days: Days) -> None:
    first, last = saved.dates
    tuned_days = int((last - first).astype(int)) + 1
    if len(days) < min(tuned_days / 2, _AMPLE_DAYS):
        log.warning(
            "The model was tuned on %d days, and is fitted anew on these %d alone, so its forecast "
            "and interval can be far worse. Pass the whole history: a folder that holds the old "
            "file and the new one works as --dataset.",
            tuned_days,
            len(days),
        )
    if days.readings != saved.readings or days.dates[-1] < first:
        log.warning(
            "The model was tuned on %s to %s with %d readings a day, and these data are %s to %s "
            "with %d. If this is another series, give it a search of its own.",
            *(first, last, saved.readings),
            *(days.start, days.dates[-1], days.readings),
        )


def _check_covariates(days: Days, block: Block) -> None:
    for name, values in days.covariates.items():
        ahead = values[block.cut : block.cut + block.length]
        if len(ahead) < block.length or np.isnan(ahead).any():
            first = days.start + block.cut
            span = f"{first} to {first + block.length - 1}" if block.length > 1 else first
            raise InputError(
                f"The forecast needs {name} for {span}. Add those rows to the data, with that "
                "column filled and the load left empty."
            )


def _model_of(saved: SavedModel, model: str | type[Forecaster] | None) -> type[Forecaster]:
    if saved.model_name in MODELS:
        built_in = find_model(saved.model_name)
        if model is not None and find_model(model) is not built_in:
            raise InputError(f"This run tuned {saved.model_name}. Leave out --model.")
        return built_in
    if model is None:
        raise InputError(
            f"This run tuned the plug-in {saved.model_name!r}, and gasom never loads code that a "
            "result file names. Name it yourself with --model file.py:Class."
        )
    return find_model(model)


def _read(saved: SavedModel, data: Any, reading: dict[str, Any]) -> Days:
    source = dict(saved.source)
    tuned_on = source.pop("dataset", None)
    reading["cache"] = reading["cache"] or "cache"
    if data is None:
        if tuned_on is None:
            raise InputError("This run was tuned on a pandas object. Pass the data, or --dataset.")
        return load(tuned_on, **source | reading)
    if tuned_on in PRESETS:  # a file of the same grid has the same holidays
        source.setdefault("holidays", PRESETS[tuned_on].holidays)
    source.pop("end", None)  # it would cut off exactly what is new
    lasting = {name: source[name] for name in _LASTING_OPTIONS if name in source}
    layout = {k: v for k, v in source.items() if k not in lasting and k not in reading}
    flags = " ".join(f"--{name.replace('_', '-')} {value!r}" for name, value in layout.items())
    try:
        days, outcome = load(data, **source | reading), "were read as in the search, with"
    except InputError:
        # A newer export is usually laid out like the old one, but need not be.
        if not layout:
            raise
        days, outcome = load(data, **lasting | reading), "do not fit, and were read without,"
    if layout and days.source.get("dataset", "") != tuned_on:
        log.warning("These data %s %s. Check that this is the same series.", outcome, flags)
    return days
