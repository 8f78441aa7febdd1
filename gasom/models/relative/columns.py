"""The input columns of the regressions on relative days."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Params
from gasom.models.origins import Origins
from gasom.models.relative.anchor import anchor
from gasom.models.relative.recent_days import RecentDays
from gasom.models.relative.special_days import SpecialDays
from gasom.models.scaling import Scale, coarse

DAYS_A_YEAR = 365.25
# A holiday has one example a year. A larger column makes the ridge penalty shrink it less.
SPECIAL_DAY_SIZE = 2

Covariates = Callable[[int], np.ndarray]  # as `Origins.covariates`


class Terms(NamedTuple):
    """Blocks of columns, each with a row for each origin."""

    plain: list[np.ndarray]
    crossed: list[tuple[np.ndarray, np.ndarray]]  # each pair gives all products of its columns


class Conditions(NamedTuple):
    """The columns that interactions multiply other columns by, such as the season."""

    year: np.ndarray  # the sine and cosine of the time of year
    climate: np.ndarray  # `year`, and the level of the load
    climate_and_day: np.ndarray  # `climate`, and whether it is Monday, Saturday or Sunday
    holiday: np.ndarray  # whether the forecast day, and the day before, is a weekday holiday


class Columns:
    """Turns origins, whose load is already scaled, into the inputs of a regression."""

    knot_quantiles: tuple[float, ...] = (0.1, 0.3, 0.5, 0.65, 0.8, 0.93)
    older_day_parts = 6  # means for each day of the window but the last

    def __init__(
        self, params: Params, history: Days, settled: int, special_days: SpecialDays, seasonal: bool
    ) -> None:
        """Each covariate's scale and knots are learned from the first `settled` days."""
        self.params, self.special_days, self.seasonal = params, special_days, seasonal
        self.covariates: list[tuple[Scale, np.ndarray]] = []
        for values in history.covariates.values():
            known = values if np.isnan(values[:settled]).all() else values[:settled]
            knots = np.nanquantile(known, self.knot_quantiles)
            self.covariates.append((Scale.standard(known), knots))

    def of(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """The matrix of inputs, and the anchor that each forecast is measured from."""
        recent = RecentDays(origins)
        terms, conditions = self._window_and_calendar(origins)
        columns = [*terms.plain, *self._covariate_hinges(origins)]
        for more in self._further_terms(origins, recent, conditions):
            columns += more.plain
            terms.crossed.extend(more.crossed)
        if self.params["interactions"]:
            columns += [a[:, :, None] * b[:, None, :] for a, b in terms.crossed]
        matrix = np.hstack([block.reshape(len(origins), -1) for block in columns])
        return matrix, anchor(self.params, origins, recent)

    def _window_and_calendar(self, origins: Origins) -> tuple[Terms, Conditions]:
        window, last = self.params["window"], origins.last_readings(1)
        past = origins.last_days(window) - last[:, :, None]
        yesterday = past[:, -1]
        weekday = np.eye(7)[origins.weekday]
        # Holidays in the window, where they distort the load, on the forecast day and the next.
        holidays = origins.holiday(np.arange(-window + -origins.lead // origins.readings, 2))
        day_off = (holidays[:, -2] & (origins.weekday < 5))[:, None]
        was_off = (holidays[:, -3] & (origins.weekday > 0) & (origins.weekday < 6))[:, None]
        angle = 2 * np.pi * origins.dates.astype(int)[:, None] / DAYS_A_YEAR
        cycles = np.arange(1, self.params["harmonics"] * self.seasonal + 1)
        plain = [
            coarse(yesterday, 48),
            yesterday[:, -6:],
            coarse(past[:, :-1], self.older_day_parts),
            last,
            weekday,
            holidays,
            day_off,
            was_off,
            np.hstack([np.sin(angle * cycles), np.cos(angle * cycles)]),
        ]

        # Heating and cooling, and working and free days, carry over into tomorrow differently.
        year = np.hstack([np.sin(angle), np.cos(angle)]) * self.seasonal
        weekly = weekday[:, [0, 5, 6]]
        conditions = Conditions(
            year=year,
            climate=np.hstack([year, np.tanh(last)]),
            climate_and_day=np.hstack([year, weekly, np.tanh(last)]),
            holiday=np.hstack([day_off, was_off]),
        )
        crossed = [
            (np.hstack([coarse(yesterday, 8), last]), conditions.climate_and_day),
            (np.hstack([weekly, day_off]), year),
            (weekday, np.hstack([conditions.holiday, holidays[:, -1:]])),
        ]
        return Terms(plain, crossed), conditions

    def _further_terms(
        self, origins: Origins, recent: RecentDays, conditions: Conditions
    ) -> list[Terms]:
        return [
            self._like_days(origins, recent, conditions),
            self._covariates_by_season(origins, conditions),
        ]

    def _like_days(self, origins: Origins, recent: RecentDays, conditions: Conditions) -> Terms:
        """The mean of recent days of the same type, and the last day's deviation from its mean."""
        last = origins.last_readings(1)
        yesterday = recent.load[:, -1] - last
        profile, deviation = recent.profile() - last, recent.deviation()
        special = self.special_days.columns(origins.dates) * SPECIAL_DAY_SIZE
        return Terms(
            [coarse(profile, 24), coarse(deviation, 12), deviation[:, -1:], special],
            [
                (np.hstack([coarse(deviation, 4), deviation[:, -1:]]), conditions.climate_and_day),
                (np.hstack([coarse(yesterday, 4), coarse(profile, 4)]), conditions.holiday),
            ],
        )

    def _covariates_of(self, origins: Origins) -> Covariates:
        return origins.covariates

    def _covariate_hinges(self, origins: Origins) -> list[np.ndarray]:
        """Hinges let a linear model follow a bent response, such as load against temperature."""
        if not self.covariates:
            return []
        return [
            scale.apply(np.maximum(values, knot))
            for means in self._covariate_means(self._covariates_of(origins))
            for values, (scale, knots) in zip(means.swapaxes(0, 1), self.covariates, strict=True)
            for knot in (-np.inf, *knots)
        ]

    def _covariate_means(self, covariates: Covariates) -> list[np.ndarray]:
        """Means over parts of the forecast day and the week before, since buildings store heat."""
        yesterday = covariates(-1)
        older = np.concatenate([coarse(covariates(-d), 1) for d in range(3, 8)], axis=2)
        return [
            coarse(covariates(0), 12),
            coarse(yesterday, 6),
            coarse(covariates(-2), 2),
            yesterday[:, :, -1:],
            older[:, :, :1],
            older[:, :, 1:-1].mean(axis=2, keepdims=True),
            older[:, :, -1:],
        ]

    def _covariates_by_season(self, origins: Origins, conditions: Conditions) -> Terms:
        """The same temperature, or the same change in it, has another effect in each season."""
        crossed = []
        days, days_before = map(self._covariates_of(origins), (0, -1))
        for index, (scale, knots) in enumerate(self.covariates):
            day, before = days[:, index], days_before[:, index]
            both = np.hstack([coarse(day, 3), coarse(before, 2)])
            hinged = scale.apply(np.hstack([both, np.maximum(both, np.median(knots))]))
            crossed += [
                (coarse(day - before, 4) / scale.unit, conditions.climate),
                (hinged, conditions.year),
            ]
        return Terms([], crossed)
