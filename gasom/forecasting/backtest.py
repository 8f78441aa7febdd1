"""The backtest: the tuned model's forecasts of the test days, and their scores."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gasom.data.cleaning.origin import as_metered
from gasom.data.days import WEEK, Days
from gasom.data.weather.checks import weather_statements
from gasom.forecasting.pipeline import Pipeline
from gasom.forecasting.scoring.fold_forecasts import naive_forecasts
from gasom.forecasting.scoring.folds import Fold, lead_days, test_stop
from gasom.forecasting.scoring.intervals import PastErrors
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.scoring.metrics import (
    Scores,
    interval_score,
    picp,
    pinaw,
    pinball,
    point_scores,
)
from gasom.models.base import Explanation
from gasom.notices import Notice

QUANTILES = (10, 50, 90)  # the percentages that the pinball loss is averaged over
NOTABLY_WORSE = 1.1  # times the RMSE: an error as metered that deserves a warning

# Why a test day is not scored. Each phrase follows a number of days.
SET_ASIDE = "with readings that were set aside as faulty"
MISSING = "with missing readings"
AFTER_A_GAP = "in the week after an incomplete day"
NO_WHOLE_WEEK = "outside a whole test week"


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame  # actual, forecast, lower and upper by timestamp, for the scored days
    naive: pd.DataFrame  # each naive forecast by timestamp
    scores: Scores
    baselines: dict[str, Scores]
    left_out: dict[str, int]  # the test days that are not scored, by reason
    # The errors on all test days against unrepaired readings, and their `days`; None if the same.
    as_metered: Scores | None
    errors: PastErrors | None  # they calibrate the intervals; None if the model has its own
    weather_statements: dict[str, str | None]  # "flattery" and "credit"
    explanation: Explanation
    anomalies: pd.DataFrame | None  # rows of `table`, for a model with its own intervals

    @property
    def notices(self) -> list[Notice]:
        """Why the scores may look better than those of daily use will."""
        flattery = self.weather_statements["flattery"]
        by_weather = [Notice("scores flattered by weather", flattery)] if flattery else []
        return self._repair_notices() + by_weather

    def _repair_notices(self) -> list[Notice]:
        ours, metered = self.scores["rmse"] or 0, self.as_metered and self.as_metered["rmse"]
        if not metered or metered <= NOTABLY_WORSE * ours:
            return []
        reasons = ", ".join(f"{count} {reason}" for reason, count in self.left_out.items())
        cause = (
            f"The scores leave out {sum(self.left_out.values())} test day(s): {reasons}."
            if reasons
            else "The scores are against repaired readings."
        )
        effect = f"Against all readings as metered, the RMSE is {metered:.4g}, not {ours:.4g}."
        return [Notice("scores flattered by repairs", f"{cause} {effect}")]


def backtest(pipeline: Pipeline, members: list[Member], test: Fold, refit: int) -> Backtest:
    """Forecast the test days, with a new fit every `refit` days, and score the forecasts."""
    problem, days, scored = pipeline.problem, pipeline.days, test.scored
    prediction = pipeline.predict(members, test, refit)
    has_own = prediction.own_bands is not None
    errors = None if has_own else pipeline.past_errors(members, test, refit, prediction)
    lower, upper, *quantiles = pipeline.bands(test, prediction, errors)[:, scored]

    fold = test.take(scored)
    actual, forecast = fold.actual(days), prediction.values[scored]
    stamps = pd.DatetimeIndex(days.stamps(fold.positions(days.readings).ravel()), name="timestamp")
    columns = {"actual": actual, "forecast": forecast, "lower": lower, "upper": upper}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, stamps)
    naive = naive_forecasts(days, fold, problem.stepwise)
    scores = point_scores(actual, forecast, days.readings) | {
        "picp": picp(actual, lower, upper),
        "pinaw": pinaw(lower, upper),
        "interval_score": interval_score(actual, lower, upper, problem.level),
        "pinball": pinball(actual, quantiles, QUANTILES),
        **prediction.model.extra_scores(actual.ravel(), forecast.ravel()),
    }
    return Backtest(
        table=table,
        naive=pd.DataFrame({name: values.ravel() for name, values in naive.items()}, stamps),
        scores=scores,
        baselines={name: point_scores(actual, own, days.readings) for name, own in naive.items()},
        left_out=_left_out(days, fold),
        as_metered=_scores_as_metered(days, test, prediction.values),
        errors=errors,
        weather_statements=weather_statements(days, fold.starts),
        explanation=prediction.model.explain(),
        anomalies=anomalies_in(table) if problem.model.offers("bounds") else None,
    )


def anomalies_in(table: pd.DataFrame) -> pd.DataFrame:
    """The readings that miss their interval by more than its width."""
    miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"])
    return table[miss > table["upper"] - table["lower"]]


def _left_out(days: Days, scored: Fold) -> dict[str, int]:
    first, complete = scored.cut + lead_days(scored.lead, days.readings), days.complete
    set_aside = (np.isnan(days.values) & ~np.isnan(days.metered)).any(axis=1)

    def reason(row: int) -> str:
        if not complete[row]:
            return SET_ASIDE if set_aside[row] else MISSING
        follows_a_gap = row < WEEK or not complete[row - WEEK : row].all()
        return AFTER_A_GAP if follows_a_gap else NO_WHOLE_WEEK

    covered = scored.starts[:, None] + np.arange(scored.length)
    return dict(Counter(map(reason, np.setdiff1d(np.arange(first, test_stop(days)), covered))))


def _scores_as_metered(days: Days, test: Fold, forecast: np.ndarray) -> Scores | None:
    metered = as_metered(days).ravel()[test.positions(days.readings)]
    if not test.left_out and (np.isnan(metered) | (metered == test.actual(days))).all():
        return None
    count = int((~np.isnan(metered.reshape(-1, days.readings))).any(axis=1).sum())
    return point_scores(metered, forecast, days.readings) | {"days": count}
