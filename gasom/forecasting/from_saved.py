"""The forecast of one saved model, once its data are read."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gasom.data.days import Days
from gasom.engine.narrow import check_reach
from gasom.engine.space import Choice
from gasom.errors import InputError, check_choice
from gasom.forecasting.ahead import Request, forecast_ahead
from gasom.forecasting.newer_data import warn_if_unlike
from gasom.forecasting.real_clock import on_real_clock, timezone_of
from gasom.forecasting.saved import SavedModel
from gasom.forecasting.scoring.fitness import Problem, identify_plugins
from gasom.forecasting.scoring.folds import lead_readings
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.settings import HORIZON_DAYS, check_lead, check_level
from gasom.forecasting.tune import check_fit
from gasom.learners.backends import check_backend
from gasom.models.base import Forecaster
from gasom.models.registry import MODELS, find_model


@dataclass(frozen=True)
class Question:
    """None stands for "as in the search"."""

    horizon: str | None
    lead: float | None
    level: float | None
    quantiles: list[float]
    real_clock: bool

    def __post_init__(self) -> None:
        check_choice("horizon", self.horizon or "day", ["day", "week"])
        check_lead(self.lead or 0)
        if self.level is not None:
            check_level(self.level)


def forecast_saved(
    saved: SavedModel,
    forecaster: type[Forecaster],
    members: list[Member],
    days: Days,
    question: Question,
    cache: str | Path | None,
) -> pd.DataFrame:
    points = [{name: Choice([v]) for name, v in member.params.items()} for member in members]
    for point in points if saved.model_name in MODELS else ():
        check_reach(forecaster.space, point)
    horizon = question.horizon or ("week" if saved.horizon == "week" else "day")
    level = saved.level if question.level is None else question.level
    lead = saved.lead if question.lead is None else question.lead
    check_level(level)
    check_backend(saved.backend)
    if absent := set(saved.source.get("covariates", ())) - set(days.covariates):
        raise InputError(f"The run used {', '.join(sorted(absent))}. Load that as a covariate.")
    timezone = timezone_of(days, saved) if question.real_clock else None
    warn_if_unlike(saved, days)
    check_fit(forecaster, saved.model_name, days, horizon)
    for point in points:
        forecaster.prepare(saved.backend, point)

    problem = Problem(
        forecaster, days, [], False, saved.backend, level=level, code=identify_plugins(forecaster)
    )
    ahead = None if lead is None else lead_readings(lead, days.readings)
    request = Request(HORIZON_DAYS[horizon], ahead, question.quantiles, saved.folds)
    table = forecast_ahead(problem, members, request, cache)
    return on_real_clock(table, timezone, days.readings) if timezone else table


def model_of(tuned: str, model: str | type[Forecaster] | None) -> type[Forecaster]:
    if tuned in MODELS:
        built_in = find_model(tuned)
        if model is not None and find_model(model) is not built_in:
            raise InputError(f"This run tuned {tuned}. Leave out --model.")
        return built_in
    if model is None:
        raise InputError(
            f"This run tuned the plug-in {tuned!r}, and gasom never loads code that a "
            "result file names. Name it yourself with --model file.py:Class."
        )
    return find_model(model)
