"""`forecast`: refit a search's winner on the newest data, and forecast the days after them."""

import inspect
import os
from collections.abc import Callable, Iterable
from dataclasses import make_dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol

import pandas as pd

from gasom.data.days import Days
from gasom.data.load import load
from gasom.engine.keywords import with_keywords
from gasom.engine.narrow import check_reach
from gasom.engine.space import Choice
from gasom.errors import InputError, check_choice
from gasom.forecasting.ahead import Request, forecast_ahead
from gasom.forecasting.newer_data import read_newer, warn_if_unlike
from gasom.forecasting.real_clock import on_real_clock, timezone_of
from gasom.forecasting.saved import SavedModel, summarise_run
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import HORIZON_DAYS, check_lead, lead_readings
from gasom.forecasting.scoring.intervals import check_level, checked_quantiles
from gasom.forecasting.tune import check_fit
from gasom.forecasting.tune_result import Run
from gasom.learners.backends import check_backend
from gasom.models.base import Forecaster
from gasom.models.registry import MODELS, find_model

Keywords = ParamSpec("Keywords")


class Forecasting(Protocol[Keywords]):
    def __call__(
        self,
        run: Run | str | os.PathLike[str],
        data: Any = None,
        horizon: str | None = None,
        lead: float | None = None,
        level: float | None = None,
        quantiles: Iterable[float] = (),
        real_clock: bool = False,
        model: str | type[Forecaster] | None = None,
        *_: Keywords.args,
        **reading: Keywords.kwargs,
    ) -> pd.DataFrame: ...


def _taking_keywords_of(
    reader: Callable[Concatenate[Any, Keywords], Days],
) -> Callable[[Any], Forecasting[Keywords]]:
    _, *keywords = inspect.signature(reader).parameters.values()
    declared = make_dataclass("Reading", [(k.name, k.annotation, k.default) for k in keywords])
    return lambda function: with_keywords(function, declared)


@_taking_keywords_of(load)
def forecast(
    run: Run | str | os.PathLike[str],
    data: Any = None,
    *,
    horizon: str | None = None,
    lead: float | None = None,
    level: float | None = None,
    quantiles: Iterable[float] = (),
    real_clock: bool = False,
    latest: bool = False,
    model: str | type[Forecaster] | None = None,
    cache: str | Path | None = "cache",
    **reading: Any,
) -> pd.DataFrame:
    """Return `forecast`, `lower` and `upper` by timestamp, for the day or week after the data.

    Args:
        run: the result of `tune`, or a run folder.
        data: by default what it was tuned on, read anew for a folder.
        horizon: "day" or "week"; like `lead` and `level`, by default as in the search.
        lead: the hours between the last reading that is used and the first that is forecast.
        level: of the interval, in percent.
        quantiles: percentages, each of which adds a column such as `q10`.
        real_clock: give the stamps their time zone, and a day of a clock change 23 or 25 hours.
        latest: fetch an operator's data set up to now.
        model: a plug-in must be named again, as gasom never loads code on the word of a file.
        cache: the folder of stored results and downloads.
        reading: keywords of `gasom.load`.
    """
    if latest:
        if isinstance(data, Days):
            raise InputError("`latest` fetches the data itself. Pass a data set's name, or none.")
        reading["latest"] = True
    if isinstance(run, Run):
        saved, model = SavedModel.of(summarise_run(run)), model or run.problem.model
        data = run.days if data is None and not reading else data
    else:
        saved = SavedModel.read(run)
    forecaster = _model_of(saved, model)
    members = run.members if isinstance(run, Run) else saved.members_in(forecaster)
    points = [{name: Choice([v]) for name, v in member.params.items()} for member in members]
    for point in points if saved.model_name in MODELS else ():
        check_reach(forecaster.space, point)
    horizon = horizon or ("week" if saved.horizon == "week" else "day")
    level = saved.level if level is None else level
    lead = saved.lead if lead is None else lead
    percents = checked_quantiles(quantiles)
    check_choice("horizon", horizon, ["day", "week"])
    check_lead(lead or 0)
    check_level(level)
    check_backend(saved.backend)

    days = data if isinstance(data, Days) else read_newer(saved, data, reading | {"cache": cache})
    if absent := set(saved.source.get("covariates", ())) - set(days.covariates):
        raise InputError(f"The run used {', '.join(sorted(absent))}. Load that as a covariate.")
    timezone = timezone_of(days, saved) if real_clock else None
    warn_if_unlike(saved, days)
    check_fit(forecaster, saved.model_name, days, horizon)
    for point in points:
        forecaster.prepare(saved.backend, point)

    problem = Problem(forecaster, days, [], False, saved.backend, level=level)
    ahead = None if lead is None else lead_readings(lead, days.readings)
    request = Request(HORIZON_DAYS[horizon], ahead, percents, saved.folds)
    table = forecast_ahead(problem, members, request, cache)
    return on_real_clock(table, timezone, days.readings) if timezone else table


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
