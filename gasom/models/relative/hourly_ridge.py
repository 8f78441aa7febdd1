"""A ridge regression for each hour of the day, which `ridge` blends in where it has weather.

It predicts the load less the mean of recent days of the same type. Its inputs are the same
differences for recent load and for the weather. Alone it is worse than the main regression, but
the two make different errors.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from gasom.cache import ArrayCache
from gasom.data.days import Days
from gasom.models.origins import Origins, daily_examples
from gasom.models.relative.anchor import is_spiky
from gasom.models.relative.columns import DAYS_A_YEAR
from gasom.models.relative.relative_days import SEASONAL_DAYS
from gasom.models.relative.special_days import SpecialDays
from gasom.models.relative.weather_days import PAST_DAYS, LikeDays, hourly_weather
from gasom.models.scaling import HOURS, LoadScale, Scale, coarse, neighbour_weights, refined

WEIGHT = 0.2  # in the blend
# It is fitted on whole multiples of this many days, so trials and weekly refits share its fits.
_PERIOD = 91
_PENALTY = 0.1
_HALF_LIFE = 1500  # days
_POOLING = 1  # hours over which an hour borrows from its neighbours
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)  # quantiles
_SMOOTHING = (4, 24)  # hours over which buildings follow the weather
_BATCH = 256  # origins, each of which holds a month of weather


class HourlyRidge:
    def __init__(self, lead: int, cache: ArrayCache) -> None:
        self.lead, self.cache = lead, cache
        self.days_ = 0  # of the history that it was fitted on
        self.coefficients_: np.ndarray | None = None  # None where it cannot help

    def fit(self, history: Days) -> Self:
        """Without a year of weather, or with spiky load, nothing is fitted or blended in."""
        days = len(history) // _PERIOD * _PERIOD
        if history.weather is None or days == self.days_:
            return self
        self.days_, self.coefficients_, history = days, None, history.head(days)
        usable = history.complete & ~np.isnan([*history.covariates.values()]).any(axis=(0, 2))
        if usable.sum() < SEASONAL_DAYS or is_spiky(history.values):
            return self
        self.load_scale_, self.special_days_ = LoadScale.of(history.values), SpecialDays.of(history)
        self.covariates_ = [
            (Scale.standard(values), np.nanquantile(values, _KNOTS))
            for values in history.covariates.values()
        ]
        self.coefficients_ = self.cache.array(self._key(history), lambda: self._solve(history))
        return self

    def blend(self, forecast: np.ndarray, origins: Origins) -> np.ndarray:
        """The main model's forecast with a share of this one's."""
        if self.coefficients_ is None:
            return forecast
        parts = []
        for batch in origins.batches(_BATCH):
            columns, profile = self._columns(batch)
            distances = (columns @ self.coefficients_)[:, :, 0].T
            parts.append(self.load_scale_.undo(profile + refined(distances, origins.readings)))
        return (1 - WEIGHT) * forecast + WEIGHT * np.vstack(parts)

    def _key(self, history: Days) -> list[object]:
        assert history.weather is not None
        series = [history.values, *history.covariates.values()]
        special = self.special_days_.kinds(history.dates)
        arrays = [np.nan_to_num(each, nan=np.inf) for each in series]
        return [
            "hourly ridge",
            self.lead,
            str(history.start),
            arrays,
            special,
            history.weather.key(),
        ]

    def _solve(self, history: Days) -> np.ndarray:
        origins, load = daily_examples(history, 1, self.lead)
        recency = 0.5 ** ((len(history) - origins.positions // history.readings) / _HALF_LIFE)
        products = np.zeros(())
        for first in range(0, len(origins), _BATCH):
            rows = slice(first, first + _BATCH)
            columns, profile = self._columns(origins.take(rows))
            targets = coarse(self.load_scale_.apply(load[rows]) - profile, HOURS).T[:, :, None]
            table = np.concatenate([columns, targets], axis=2) * np.sqrt(recency[rows, None])
            products = products + table.swapaxes(1, 2) @ table
        pooling = neighbour_weights(len(products), _POOLING)
        products = np.tensordot(pooling / pooling.sum(axis=1, keepdims=True), products, 1)
        gram, moments = products[:, :-1, :-1], products[:, :-1, -1:]
        return np.linalg.solve(gram + _PENALTY * np.eye(gram.shape[1]), moments)

    def _columns(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """The inputs as (hours, origins, columns), and the like days' load at every reading."""
        like, readings = LikeDays(origins), origins.readings
        morning = -origins.lead % readings
        known = self.load_scale_.apply(origins.last_readings(PAST_DAYS * readings + morning))
        load = np.pad(known, ((0, 0), (0, readings - morning)))  # the padding is never read
        load = load.reshape(len(origins), PAST_DAYS + 1, readings)
        profile = (like.weights(0)[:, None] @ load[:, :PAST_DAYS])[:, 0]
        load = coarse(load, HOURS)
        distances = _Distances(like, morning * load.shape[2] // readings)

        usual, (at_hour, lately) = coarse(profile, HOURS), distances.before_origin(load)
        spans = [-(-hours * load.shape[2] // HOURS) for hours in (1, 3, 8, 24)]
        past = load[:, :PAST_DAYS]
        same_weekday = past[:, -like.today % 7 - 7]
        others = past[:, -1], past[:, -2], same_weekday, past[:, -7:].mean(axis=1)
        columns = [usual, at_hour, *(other - usual for other in others)]
        columns += [lately[:, -span:].mean(axis=1, keepdims=True) for span in spans]
        columns += list(self._calendar(origins).T[:, :, None])
        for smoothing, weather in self._weather(origins, like):
            columns.append(weather[:, -1] - distances.usual(weather))
            if smoothing == _SMOOTHING[0]:  # it also explains the load's distance before the origin
                at_hour, lately = distances.before_origin(weather)
                columns += [weather[:, -1], at_hour, lately.mean(axis=1, keepdims=True)]
                columns.append(lately[:, -2:].mean(axis=1, keepdims=True))
        return np.stack([each.T for each in np.broadcast_arrays(*columns)], axis=2), profile

    def _calendar(self, origins: Origins) -> np.ndarray:
        angle = 2 * np.pi * origins.dates.astype(int)[:, None] / DAYS_A_YEAR * np.array([1, 2])
        season = np.hstack([np.sin(angle), np.cos(angle)])
        free = (origins.holiday() | (origins.weekday >= 5))[:, None]
        days = [np.eye(7)[origins.weekday], origins.holiday(np.arange(-2, 2))]
        special = self.special_days_.columns(origins.dates)
        return np.hstack([*days, season, free * season[:, ::2], special])

    def _weather(self, origins: Origins, like: LikeDays) -> Iterator[tuple[int, np.ndarray]]:
        """Hinges of each covariate, raw and smoothed, each as (origins, days, hours)."""
        offsets = like.offsets.tolist()
        weather = np.stack([hourly_weather(origins, offset) for offset in offsets], axis=2)
        for smoothing in (0, *_SMOOTHING):
            smoothed = _smoothed(weather, smoothing) if smoothing else weather
            for index, (scale, knots) in enumerate(self.covariates_):
                values = scale.apply(smoothed[:, index])
                for knot in (-np.inf, *scale.apply(knots)):
                    yield smoothing, np.maximum(values, knot)


class _Distances:
    """How far days lie from their like days. Each array is (origins, `like.offsets`, hours)."""

    def __init__(self, like: LikeDays, morning: int) -> None:
        self._morning = morning  # the whole hours of the origin's day that have passed
        self._usual = like.weights(0)[:, None]
        self._latest = np.stack([like.weights(like.today - 1), like.weights(like.today)], axis=1)

    def usual(self, days: np.ndarray) -> np.ndarray:
        return (self._usual @ days[:, :PAST_DAYS])[:, 0]

    def before_origin(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances of the last 24 hours: by time of day, and in order of time."""
        two = days[:, PAST_DAYS - 1 : PAST_DAYS + 1] - self._latest @ days[:, :PAST_DAYS]
        lately = np.hstack([two[:, 0, self._morning :], two[:, 1, : self._morning]])
        return np.roll(lately, self._morning, axis=1), lately


def _smoothed(days: np.ndarray, hours: float) -> np.ndarray:
    """Exponential smoothing along the last two axes, which are days and their parts."""
    steps = np.arange(days.shape[-1])
    kept = np.exp(-HOURS / len(steps) / hours)
    smoothed = days @ np.triu((1 - kept) * kept ** np.abs(steps - steps[:, None]))
    carried = days[..., 0, :].mean(axis=-1, keepdims=True)
    for day in np.moveaxis(smoothed, -2, 0):
        day += carried * kept ** (steps + 1)
        carried = day[..., -1:]
    return smoothed
