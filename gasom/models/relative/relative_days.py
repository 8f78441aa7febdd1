"""The inputs and targets of the regressions on relative days.

Every load is taken relative to recent load, so a model learns shapes and changes, which repeat
from year to year where levels do not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int, Params
from gasom.models.base import Forecaster
from gasom.models.origins import Origins, daily_examples
from gasom.models.relative import anchor
from gasom.models.relative.anchor import is_basic, is_spiky, level_of
from gasom.models.relative.recent_days import RecentDays
from gasom.models.relative.special_days import SpecialDays
from gasom.models.scaling import Level, Scale

SPACE: Dimensions = {
    "window": Int(1, 14),
    "harmonics": Int(0, 4),
    "interactions": Choice([False, True]),
    **anchor.SPACE,
}
GUESS: Params = {
    "window": 7,
    "harmonics": 2,
    "interactions": True,
    "anchor": "recent-days",
    "share": 0.3,
    "fade": 4.0,
}

_DAYS_A_YEAR = 365.25
_COVARIATE_KNOTS = (0.1, 0.3, 0.5, 0.65, 0.8, 0.93)  # quantiles
_BASIC_KNOTS = (0.15, 0.4, 0.6, 0.85)
# A season that the history has not shown in full would be extrapolated, not learned.
_SEASONAL_DAYS = 365
_RARELY = 0.001  # of the readings
# A holiday comes once a year, so its column is enlarged to be shrunk less.
_SPECIAL_DAY = 2


class RelativeForecaster(Forecaster):
    """What the models of relative days have in common."""

    optional_params = tuple(anchor.SPACE)
    trains_for_lead = True
    refit_days = 91

    @classmethod
    def revised_for(cls, history: Days) -> bool:
        return is_spiky(history.values)


class Examples(NamedTuple):
    days: np.ndarray  # (examples,) the row of each in the history
    inputs: np.ndarray
    targets: np.ndarray


@dataclass(frozen=True)
class _Basis:
    """All that the columns take from the history. While it stays equal, a longer history only adds
    examples. So it rests on the first 1, 2, 4, 8, … years, and seldom changes."""

    settled: int  # the days that it rests on
    level: Level
    spiky: bool
    special_days: SpecialDays

    @classmethod
    def of(cls, history: Days, whole: bool, earlier: "_Basis | None" = None) -> "_Basis":
        values, complete = history.values, np.flatnonzero(history.complete)
        years, settled, spiky = len(complete) // _SEASONAL_DAYS, len(history), is_spiky(values)
        if years and not whole:
            settled = int(complete[_SEASONAL_DAYS * 2 ** int(np.log2(years)) - 1]) + 1
        same_days = earlier and (earlier.settled, earlier.spiky) == (settled, spiky)
        level = earlier.level if earlier and same_days else level_of(values[:settled], spiky)
        too_low = 0 if level.floor is None else (values[settled:] < level.floor).sum()
        if too_low > _RARELY * values.size:
            settled, level = len(history), level_of(values, spiky)
        return cls(settled, level, spiky, SpecialDays.of(history))


class RelativeDays:
    def __init__(self, params: Params, lead: int) -> None:
        self.params = params
        self.lead = lead
        self._basic = is_basic(params)

    def fit(self, history: Days) -> Self:
        self.basis_ = basis = _Basis.of(history, whole=self._basic)
        self.start_, settled = history.start, history.head(basis.settled)
        origins, days = daily_examples(history, self.params["window"], self.lead)
        rows = origins.positions // history.readings
        self.settled_ = max(int(np.searchsorted(rows, basis.settled)), 1)  # of the examples
        seen = len(days) if self._basic else settled.complete.sum()
        self.seasonal_ = seen >= _SEASONAL_DAYS
        self.covariates_, knots = [], _BASIC_KNOTS if self._basic else _COVARIATE_KNOTS
        for name, values in settled.covariates.items():
            known = history.covariates[name] if np.isnan(values).all() else values
            self.covariates_.append((Scale.standard(known), np.nanquantile(known, knots)))

        inputs, anchors = self._columns(origins)
        changes = basis.level.apply(days) - anchors
        self.input_centre_ = inputs[: self.settled_].mean(axis=0)
        self.target_centre_ = changes[: self.settled_].mean(axis=0)
        self.examples_ = Examples(rows, inputs - self.input_centre_, changes - self.target_centre_)
        # A change that is far beyond any in the history comes from a fault in the inputs.
        self.reach_ = 2 * np.abs(self.examples_.targets[: self.settled_]).max()
        return self

    def holds_for(self, history: Days) -> bool:
        """Whether a fit on this longer history would have the same columns."""
        return _Basis.of(history, self._basic, self.basis_) == self.basis_

    def examples_after(self, day: int, history: Days) -> Examples | None:
        origins, days = daily_examples(history, self.params["window"], self.lead)
        new = origins.positions // history.readings > day
        if not new.any():
            return None
        positions = origins.positions[new]
        inputs, anchors = self.inputs(Origins.at(history, positions, self.lead))
        targets = self.basis_.level.apply(days[new]) - anchors - self.target_centre_
        return Examples(positions // history.readings, inputs, targets)

    def is_special(self, days: np.ndarray) -> np.ndarray:
        return self.basis_.special_days.kinds(self.start_ + days).sum(axis=1) > 0

    def inputs(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """The inputs, and the anchors that `load` needs."""
        columns, anchors = self._columns(origins)
        return columns - self.input_centre_, anchors

    def load(self, outputs: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        changes = np.clip(outputs, -self.reach_, self.reach_) + self.target_centre_
        return self.basis_.level.undo(anchors + changes)

    def _columns(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        origins = origins.scaled(self.basis_.level.apply)
        window, last = self.params["window"], origins.last_readings(1)
        past = origins.last_days(window) - last[:, :, None]
        yesterday = past[:, -1]
        weekday = np.eye(7)[origins.weekday]
        # Tomorrow, the day itself, and each day of the window, whose shape a holiday distorts.
        holidays = origins.holiday(np.arange(-window + -self.lead // origins.readings, 2))
        day_off = (holidays[:, -2] & (origins.weekday < 5))[:, None]
        was_off = (holidays[:, -3] & (origins.weekday > 0) & (origins.weekday < 6))[:, None]
        angle = 2 * np.pi * origins.dates.astype(int)[:, None] / _DAYS_A_YEAR
        cycles = np.arange(1, self.params["harmonics"] * self.seasonal_ + 1)
        season = np.hstack([np.sin(angle * cycles), np.cos(angle * cycles)])
        columns = [
            _coarse(yesterday, 48),
            yesterday[:, -6:],
            _coarse(past[:, :-1], 24 if self._basic else 6),
            last,
            weekday,
            holidays,
            day_off,
            was_off,
            season,
            *self._covariate_columns(origins),
        ]

        # Heating and cooling, and working and free days, carry over into tomorrow differently.
        year = np.hstack([np.sin(angle), np.cos(angle)]) * self.seasonal_
        weekly, off = weekday[:, [0, 5, 6]], np.hstack([day_off, was_off])
        climate = np.hstack([year, np.tanh(last)])
        setting = np.hstack([year, weekly, np.tanh(last)])
        pairs = [
            (np.hstack([_coarse(yesterday, 8), last]), setting),
            (np.hstack([weekly, day_off]), year),
            (weekday, np.hstack([off, holidays[:, -1:]])),
        ]

        recent = None if self._basic else RecentDays(origins)
        if recent:
            profile, surprise = recent.profile() - last, recent.surprise()
            special = self.basis_.special_days.columns(origins.dates) * _SPECIAL_DAY
            columns += [_coarse(profile, 24), _coarse(surprise, 12), surprise[:, -1:], special]
            pairs += [
                (np.hstack([_coarse(surprise, 4), surprise[:, -1:]]), setting),
                (np.hstack([_coarse(yesterday, 4), _coarse(profile, 4)]), off),
                *self._covariate_pairs(origins, year, climate),
            ]
        if self.params["interactions"]:
            columns += [a[:, :, None] * b[:, None, :] for a, b in pairs]
        matrix = np.hstack([part.reshape(len(origins), -1) for part in columns])
        return matrix, anchor.anchor(self.params, origins, recent)

    def _covariate_columns(self, origins: Origins) -> list[np.ndarray]:
        """Hinges let a linear model follow a bent response, such as load against temperature."""
        if not self.covariates_:
            return []
        stretches = [_coarse(origins.covariates(0), 12), _coarse(origins.covariates(-1), 6)]
        if not self._basic:  # the weather that buildings still hold, and that the last reading met
            stretches += [_coarse(origins.covariates(-2), 2), origins.covariates(-1)[:, :, -1:]]
            week = np.concatenate([_coarse(origins.covariates(-d), 1) for d in range(3, 8)], axis=2)
            stretches += [
                week[:, :, :1],
                week[:, :, 1:-1].mean(axis=2, keepdims=True),
                week[:, :, -1:],
            ]
        return [
            scale.apply(np.maximum(values, knot))
            for stretch in stretches
            for values, (scale, knots) in zip(stretch.swapaxes(0, 1), self.covariates_, strict=True)
            for knot in (-np.inf, *knots)
        ]

    def _covariate_pairs(
        self, origins: Origins, year: np.ndarray, climate: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The same warmth, or the same change in it, does not mean the same in every season."""
        for index, (scale, knots) in enumerate(self.covariates_):
            day, before = (origins.covariates(offset)[:, index] for offset in (0, -1))
            yield _coarse(day - before, 4) / scale.unit, climate
            both = np.hstack([_coarse(day, 3), _coarse(before, 2)])
            yield scale.apply(np.hstack([both, np.maximum(both, np.median(knots))])), year


def _coarse(days: np.ndarray, parts: int) -> np.ndarray:
    """Means over at most `parts` stretches of each day, so that fine data cost no more."""
    readings = days.shape[-1]
    if readings <= parts:
        return days
    edges = np.arange(parts + 1) * readings // parts
    return np.add.reduceat(days, edges[:-1], axis=-1) / np.diff(edges)
