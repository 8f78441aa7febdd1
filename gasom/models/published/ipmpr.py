"""IPMPR (Serrano-Guerrero et al., 2021): a week of intervals from the spread of similar days."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from gasom.data.days import WEEK, Days
from gasom.engine.space import Choice, Float, Int
from gasom.errors import ShortHistoryError
from gasom.learners.day_types import Patterns, day_types, typical
from gasom.models.base import Explanation, Forecaster
from gasom.models.origins import Origins, weekday

BASE_PERCENTILE = 1
LEAST_INDEX = 0.05  # a week of shutdown must not be blown up without limit


@dataclass(frozen=True)
class WeekForecast:
    mean: np.ndarray  # (a week's readings,)
    deviation: np.ndarray  # of a new reading about that mean
    days: int  # that were looked at
    dropped: int


class Ipmpr(Forecaster):
    space = {
        "weeks": Int(8, 52),
        "seasonal": Choice(["own-week", "previous-week", "none"]),
        "outlier_limit": Float(1.96, 5),  # standard deviations
        "similarity": Float(0, 0.6),
    }
    horizons = ("week", "day")
    metric = "interval_score"
    budget = {"population": 15, "generations": 6}
    uses_covariates = True

    def fit(self, history: Days) -> Self:
        """Keep the history. Each forecast estimates its patterns anew, from the latest weeks."""
        self.history_ = history
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return np.array([week.mean for week in self._weeks(origins)])

    def bounds(self, origins: Origins, level: float) -> tuple[np.ndarray, np.ndarray]:
        pairs = [(week.mean, week.deviation) for week in self._weeks(origins)]
        mean, deviation = np.stack(pairs, axis=1)
        half = NormalDist().inv_cdf(0.5 + level / 200) * deviation
        return mean - half, mean + half

    def explain(self) -> Explanation:
        history = self.history_
        week = self._week_after(history.head(np.flatnonzero(history.complete)[-1] + 1))
        fact = (
            f"Of the last {week.days} complete training days, the outlier rule dropped "
            f"{week.dropped} ({week.dropped / week.days:.0%})."
        )
        return Explanation(facts=[fact])

    def _weeks(self, origins: Origins) -> list[WeekForecast]:
        return [self._week_after(origins.history(index)) for index in range(len(origins))]

    def _week_after(self, history: Days) -> WeekForecast:
        count = WEEK * min(self.params["weeks"], len(history) // WEEK)
        first = len(history) - count
        period = replace(history, values=history.values[first:], start=history.start + first)
        usable = period.complete
        if usable.sum() < 2:
            raise ShortHistoryError(
                f"ipmpr needs complete days in the {self.params['weeks']} weeks before "
                f"{history.start + len(history)}. Bring more data, or raise --param weeks."
            )
        base, indices, latest = self._seasons(period)
        days = (base + (period.values - base) / indices.repeat(WEEK)[:, None])[usable]

        dates = period.start + np.arange(count + WEEK)
        types = day_types(weekday(dates), np.isin(dates, history.holidays))
        past_types = types[:count][usable]
        weather = [values[first:][usable].mean(axis=1) for values in history.covariates.values()]
        summary = days.min(axis=1), days.mean(axis=1), days.max(axis=1)
        features = np.column_stack([days, *summary, *weather])
        kept = typical(features, past_types, self.params["outlier_limit"])

        patterns = Patterns.of(days[kept], past_types[kept])
        pools = [patterns.pool(kind, self.params["similarity"]) for kind in types[count:]]
        mean = np.concatenate([pool.mean(axis=0) for pool in pools])
        spread = np.concatenate([p.std(axis=0, ddof=1) * (1 + 1 / len(p)) ** 0.5 for p in pools])
        return WeekForecast(
            base + (mean - base) * latest, spread * latest, len(days), (~kept).sum()
        )

    def _seasons(self, period: Days) -> tuple[float, np.ndarray, float]:
        """The base load, each week's seasonal index above it, and the latest week's index."""
        weeks, kind = len(period) // WEEK, self.params["seasonal"]
        # With stand-ins for gaps, or a week that lacks its weekend would seem a busy one.
        load = Origins.at(period, np.array([period.values.size])).last_readings(period.values.size)
        base = float(np.percentile(load, BASE_PERCENTILE))
        above = load.reshape(weeks, -1).mean(axis=1) - base
        if kind == "none" or above.mean() <= 0:
            return base, np.ones(weeks), 1.0
        indices = np.maximum(above / above.mean(), LEAST_INDEX)
        # A forecast knows only the index of the week before it. Past weeks that are divided by
        # theirs carry the same error, so that the interval allows for it.
        divisors = indices if kind == "own-week" else np.r_[indices[0], indices[:-1]]
        return base, divisors, indices[-1]
