"""The winner on the test days: the one use that is made of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.forecasting.scoring.blend import Member, Refitter
from gasom.forecasting.scoring.block_forecasts import naive_forecasts, own_bounds
from gasom.forecasting.scoring.folds import Block
from gasom.forecasting.scoring.intervals import half_widths
from gasom.forecasting.scoring.metrics import interval_score, picp, pinaw, point_scores
from gasom.models.base import Explanation

Scores = dict[str, float | None]


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame  # actual, forecast, lower and upper by timestamp
    naive: pd.DataFrame  # each naive forecast by timestamp
    scores: Scores
    baselines: dict[str, Scores]
    explanation: Explanation
    anomalies: pd.DataFrame | None  # rows of `table`, for a model with its own intervals


def backtest(refitter: Refitter, members: list[Member], days: Days, block: Block) -> Backtest:
    problem = refitter.problem
    models = refitter.fit(members, days.head(block.cut))
    actual, forecast = block.actual(days), refitter.predict(members, models, days, block)
    has_bounds = problem.model.offers("bounds")
    if has_bounds:
        lower, upper = own_bounds(models[0], days, block, problem.level)
    else:
        validation = refitter.validation_errors(members)
        half = half_widths(validation, actual - forecast, problem.level)[:-1]
        lower, upper = forecast - half, forecast + half

    stamps = pd.DatetimeIndex(days.stamps(block.positions(days.readings).ravel()), name="timestamp")
    columns = {"actual": actual, "forecast": forecast, "lower": lower, "upper": upper}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, stamps)
    naive = naive_forecasts(days, block, problem.stepwise)
    scores = point_scores(actual, forecast) | {
        "picp": picp(actual, lower, upper),
        "pinaw": pinaw(lower, upper),
        "interval_score": interval_score(actual, lower, upper, problem.level),
        **models[0].extra_scores(actual.ravel(), forecast.ravel()),
    }
    return Backtest(
        table=table,
        naive=pd.DataFrame({name: values.ravel() for name, values in naive.items()}, stamps),
        scores=scores,
        baselines={name: point_scores(actual, values) for name, values in naive.items()},
        explanation=models[0].explain(),
        anomalies=far_outside(table) if has_bounds else None,
    )


def far_outside(table: pd.DataFrame) -> pd.DataFrame:
    """The readings that miss their interval by more than its width."""
    miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"])
    return table[miss > table["upper"] - table["lower"]]
