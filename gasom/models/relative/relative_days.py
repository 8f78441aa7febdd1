"""The inputs and targets of the regressions on relative days.

Every load is taken relative to the last known reading, so a model learns shapes and changes,
which repeat from year to year where levels do not.
"""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int, Params
from gasom.models.origins import Origins, daily_examples
from gasom.models.scaling import Level, Scale

SPACE: Dimensions = {
    "window": Int(1, 14),
    "harmonics": Int(0, 4),
    "interactions": Choice([False, True]),
}

_DAYS_A_YEAR = 365.25
_COVARIATE_KNOTS = (0.15, 0.4, 0.6, 0.85)
# A season that the history has not shown in full would be extrapolated, not learned.
_SEASONAL_DAYS = 365


class RelativeDays:
    def __init__(self, params: Params) -> None:
        self.params = params

    def fit(self, history: Days) -> Self:
        self.level_ = Level.of(history.values)
        self.origins_, days = daily_examples(history, self.params["window"])
        self.seasonal_ = len(days) >= _SEASONAL_DAYS
        self.covariates_ = [
            (Scale.standard(values), np.nanquantile(values, _COVARIATE_KNOTS))
            for values in history.covariates.values()
        ]

        inputs = self._columns(self.origins_)
        self.input_centre_ = inputs.mean(axis=0)
        self.inputs_ = inputs - self.input_centre_
        changes = self.level_.apply(days) - self._anchor(self.origins_)
        self.target_centre_ = changes.mean(axis=0)
        self.targets_ = changes - self.target_centre_
        # A change that is far beyond any in the history comes from a fault in the inputs.
        self.reach_ = 2 * np.abs(self.targets_).max()
        return self

    def inputs(self, origins: Origins) -> np.ndarray:
        return self._columns(origins) - self.input_centre_

    def load(self, outputs: np.ndarray, origins: Origins) -> np.ndarray:
        changes = np.clip(outputs, -self.reach_, self.reach_) + self.target_centre_
        return self.level_.undo(self._anchor(origins) + changes)

    def _anchor(self, origins: Origins) -> np.ndarray:
        return self.level_.apply(origins.last_readings(1))

    def _columns(self, origins: Origins) -> np.ndarray:
        window, anchor = self.params["window"], self._anchor(origins)
        past = self.level_.apply(origins.last_days(window)) - anchor[:, :, None]
        yesterday = past[:, -1]
        weekday = np.eye(7)[origins.weekday]
        # Tomorrow, the day itself, and each day of the window, whose shape a holiday distorts.
        holidays = np.column_stack([origins.holiday(day) for day in range(-window, 2)])
        day_off = (origins.holiday() & (origins.weekday < 5))[:, None]
        was_off = (origins.holiday(-1) & (origins.weekday > 0) & (origins.weekday < 6))[:, None]
        angle = 2 * np.pi * origins.dates.astype(int)[:, None] / _DAYS_A_YEAR
        cycles = np.arange(1, self.params["harmonics"] * self.seasonal_ + 1)
        season = np.hstack([np.sin(angle * cycles), np.cos(angle * cycles)])
        columns = [
            _coarse(yesterday, 48),
            yesterday[:, -6:],
            _coarse(past[:, :-1], 24),
            anchor,
            weekday,
            holidays,
            day_off,
            was_off,
            season,
            *self._covariate_columns(origins),
        ]
        if self.params["interactions"]:
            # Heating and cooling, and working and free days, carry over into tomorrow differently.
            year = np.hstack([np.sin(angle), np.cos(angle)]) * self.seasonal_
            weekly = weekday[:, [0, 5, 6]]
            state = np.hstack([_coarse(yesterday, 8), anchor])
            columns += [
                _products(state, np.hstack([year, weekly, np.tanh(anchor)])),
                _products(np.hstack([weekly, day_off]), year),
                _products(weekday, np.hstack([day_off, was_off, holidays[:, -1:]])),
            ]
        return np.hstack([part.reshape(len(origins), -1) for part in columns])

    def _covariate_columns(self, origins: Origins) -> list[np.ndarray]:
        """Hinges let a linear model follow a bent response, such as load against temperature."""
        columns = []
        for offset, parts in (0, 12), (-1, 6):
            each = _coarse(origins.covariates(offset), parts).swapaxes(0, 1)
            for values, (scale, knots) in zip(each, self.covariates_, strict=True):
                columns += [scale.apply(np.maximum(values, knot)) for knot in (-np.inf, *knots)]
        return columns


def _coarse(days: np.ndarray, parts: int) -> np.ndarray:
    """Means over at most `parts` stretches of each day, so that fine data cost no more."""
    readings = days.shape[-1]
    if readings <= parts:
        return days
    edges = np.arange(parts + 1) * readings // parts
    return np.add.reduceat(days, edges[:-1], axis=-1) / np.diff(edges)


def _products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, :, None] * b[:, None, :]
