"""Relative days where weather forecasts are given: corrected, and set against like days."""

import numpy as np

from gasom.models.origins import Origins
from gasom.models.relative.columns import Columns, Conditions, Covariates, Terms
from gasom.models.relative.recent_days import RecentDays, fading, types_of_days
from gasom.models.relative.relative_days import RelativeDays
from gasom.models.scaling import HOURS, coarse

PAST_DAYS = 28
# Models train on the mean of the measured and the forecast weather, which beats either alone.
_HINDSIGHT = 0.5


def hourly_weather(origins: Origins, offset: int) -> np.ndarray:
    """(origins, covariates, hours) of a day, with the forecasts corrected by their past errors."""
    return coarse(origins.less_hindsight(_HINDSIGHT).covariates(offset, corrected=True), HOURS)


class LikeDays:
    """Means over recent whole days of one type: working day, Saturday, or Sunday and holiday.

    Days are counted by their offset from the forecast day.
    """

    def __init__(self, origins: Origins) -> None:
        self.today = -origins.lead // origins.readings  # the origin's own day
        self.offsets = np.arange(self.today - PAST_DAYS, 1)
        self.types = types_of_days(origins, self.offsets)

    def weights(self, offset: int) -> np.ndarray:
        """(origins, PAST_DAYS): weights of the earlier days that have the type of day `offset`."""
        earlier = self.offsets[:PAST_DAYS] < offset
        alike = (self.types[:, :PAST_DAYS] == self.types[:, [offset - 1]]) & earlier
        alike = np.where(alike.any(axis=1, keepdims=True), alike, earlier)
        weights = alike * fading(alike.sum(axis=1, keepdims=True) - alike.cumsum(axis=1))
        return weights / weights.sum(axis=1, keepdims=True)


class WeatherColumns(Columns):
    def _covariates_of(self, origins: Origins) -> Covariates:
        return lambda offset: hourly_weather(origins, offset)

    def _further_terms(
        self, origins: Origins, recent: RecentDays, conditions: Conditions
    ) -> list[Terms]:
        """Adds the forecast day's weather less that of recent days of the same type."""
        like = LikeDays(origins)
        offsets, weights = [*like.offsets[:PAST_DAYS], 0], like.weights(0)
        weather = np.stack([coarse(hourly_weather(origins, day), 4) for day in offsets], axis=2)
        signed = np.hstack([-weights, np.ones((len(origins), 1))])[:, None]
        distances = np.hstack(
            [
                (signed @ scale.apply(np.maximum(weather[:, index], knot)))[:, 0]
                for index, (scale, knots) in enumerate(self.covariates)
                for knot in (-np.inf, *knots[::2])
            ]
        )
        terms = Terms([distances], [(distances, conditions.year)])
        return [*super()._further_terms(origins, recent, conditions), terms]


class WeatherDays(RelativeDays):
    columns_type = WeatherColumns
