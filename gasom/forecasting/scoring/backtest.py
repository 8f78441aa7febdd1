"""The winner on the test days: the one use that is made of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.forecasting.scoring.blend import Refitter
from gasom.forecasting.scoring.block_forecasts import naive_forecasts, own_bands
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.scoring.intervals import Spread
from gasom.forecasting.scoring.limits import floors, within_limits
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.scoring.metrics import interval_score, picp, pinaw, pinball, point_scores
from gasom.models.base import Explanation, Forecaster

Scores = dict[str, float | None]
QUANTILES = (10, 50, 90)  # that the pinball loss covers


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame  # actual, forecast, lower and upper by timestamp
    naive: pd.DataFrame  # each naive forecast by timestamp
    scores: Scores
    baselines: dict[str, Scores]
    explanation: Explanation
    anomalies: pd.DataFrame | None  # rows of `table`, for a model with its own intervals


def backtest(
    refitter: Refitter, members: list[Member], days: Days, block: Fold, refit: int
) -> Backtest:
    """Forecast the block's days, with the members fitted anew every `refit` days."""
    problem, parts = refitter.problem, block.split(refit, days.readings)
    walks = [_walk(refitter, member, days, parts) for member in members]
    first, actual = walks[0], block.actual(days)
    weighted = [member.weight * walk.forecast for member, walk in zip(members, walks, strict=True)]
    forecast = within_limits(np.sum(weighted, axis=0), days, block)

    if first.own_bands:
        bands = np.concatenate(first.own_bands, axis=1)
    else:
        validation = refitter.validation_errors(members)
        spread = Spread.of(validation, actual - forecast, block.pending(days.readings))
        bands = forecast + spread.bands(problem.level, QUANTILES)[:, :-1]
    lower, upper, *quantiles = np.maximum(bands, floors(days, block))

    stamps = pd.DatetimeIndex(days.stamps(block.positions(days.readings).ravel()), name="timestamp")
    columns = {"actual": actual, "forecast": forecast, "lower": lower, "upper": upper}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, stamps)
    naive = naive_forecasts(days, block, problem.stepwise)
    scores = point_scores(actual, forecast) | {
        "picp": picp(actual, lower, upper),
        "pinaw": pinaw(lower, upper),
        "interval_score": interval_score(actual, lower, upper, problem.level),
        "pinball": pinball(actual, quantiles, QUANTILES),
        **first.model.extra_scores(actual.ravel(), forecast.ravel()),
    }
    return Backtest(
        table=table,
        naive=pd.DataFrame({name: values.ravel() for name, values in naive.items()}, stamps),
        scores=scores,
        baselines={name: point_scores(actual, values) for name, values in naive.items()},
        explanation=first.model.explain(),
        anomalies=far_outside(table) if first.own_bands else None,
    )


class _Walk(NamedTuple):
    forecast: np.ndarray
    own_bands: list[np.ndarray]  # for each part, if the model has its own intervals
    model: Forecaster  # as last fitted


def _walk(refitter: Refitter, member: Member, days: Days, parts: list[Fold]) -> _Walk:
    forecasts, bands, level = [], [], refitter.problem.level
    for model, part in refitter.walk(member, days, parts, thrifty=True):
        forecasts.append(refitter.predict(member, model, days, part))
        if model.offers("bounds"):
            bands.append(own_bands(model, days, part, forecasts[-1], level, QUANTILES))
    return _Walk(np.vstack(forecasts), bands, model)


def far_outside(table: pd.DataFrame) -> pd.DataFrame:
    """The readings that miss their interval by more than its width."""
    miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"])
    return table[miss > table["upper"] - table["lower"]]
