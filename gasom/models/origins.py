"""Forecast origins, which give a model only what was known when its forecast was made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gasom.data.days import Days
from gasom.errors import ShortHistoryError
from gasom.models.weather_correction import corrections

SATURDAY, SUNDAY = 5, 6  # as `weekday` numbers them


@dataclass(frozen=True)
class Origins:
    """A batch of forecast origins. No method returns load or measured weather from an origin on.

    An origin is the moment at which a forecast is made. Where the load or a covariate has a gap,
    the value of a week before takes its place.
    """

    _days: Days
    _load: np.ndarray  # flat, with the gaps filled
    _starts: np.ndarray  # (origins,) the first position that is not read from `_load`
    _assumed: np.ndarray  # (origins, n) readings or forecasts that `after` appended
    _issued: np.ndarray  # (origins,) the position at which each forecast is really made
    lead: int = 0  # the unknown readings between an origin and the first one to forecast
    # The share of the measurement in the weather after an origin. It is above 0 only in training.
    _hindsight: float = 0.0
    _memo: dict[object, np.ndarray] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def at(cls, days: Days, positions: np.ndarray, lead: int = 0) -> "Origins":
        """Origins `lead` readings before `positions`, counted from the first day's midnight."""
        nothing, starts = np.empty((len(positions), 0)), positions - lead
        return cls(days, _bridged(days.values).ravel(), starts, nothing, starts, lead)

    def __len__(self) -> int:
        return len(self._starts)

    def batches(self, size: int) -> Iterator["Origins"]:
        for first in range(0, len(self), size):
            yield self.take(slice(first, first + size))

    def take(self, rows: slice | np.ndarray) -> "Origins":
        """The origins in these rows of the batch."""
        starts, assumed, issued = self._starts[rows], self._assumed[rows], self._issued[rows]
        return replace(self, _starts=starts, _assumed=assumed, _issued=issued)

    def after(self, forecast: np.ndarray, *, measured: bool = False) -> "Origins":
        """The origins moved on, as if the forecast had come true.

        If the values are `measured` load, that time has really passed, and its weather is known.
        """
        issued = self._issued + measured * forecast.shape[1]
        return replace(self, _assumed=np.hstack([self._assumed, forecast]), _issued=issued)

    def leading(self, lead: int) -> "Origins":
        """The same origins, for forecasts that start `lead` readings after them."""
        return replace(self, lead=lead)

    def earlier(self, days: int) -> "Origins":
        """The origins of the forecasts for so many days before."""
        kept = self._assumed.shape[1] - days * self.readings
        assumed = self._assumed[:, : max(kept, 0)]
        starts = self._starts + min(kept, 0)
        return replace(
            self, _starts=starts, _assumed=assumed, _issued=np.minimum(self._issued, starts)
        )

    def less_hindsight(self, share: float) -> "Origins":
        """Training origins whose later weather is `share` × measured + (1 − `share`) × forecast."""
        return replace(self, _hindsight=self._hindsight * share)

    def scaled(self, scale: Callable[[np.ndarray], np.ndarray]) -> "Origins":
        """The same origins with `scale` applied to the load, once rather than to each window."""
        return replace(self, _load=scale(self._load), _assumed=scale(self._assumed))

    @property
    def readings(self) -> int:
        """The number of readings in a day."""
        return self._days.readings

    @property
    def positions(self) -> np.ndarray:
        """The position of the next reading to forecast, counted from the first day's midnight."""
        return self._starts + self._assumed.shape[1] + self.lead

    @property
    def dates(self) -> np.ndarray:
        return self._days.start + self.positions // self.readings

    @property
    def weekday(self) -> np.ndarray:
        """0 for Monday to 6 for Sunday."""
        return weekday(self.dates)

    @property
    def month(self) -> np.ndarray:
        """0 for January to 11 for December."""
        return self.dates.astype("datetime64[M]").astype(int) % 12

    def holiday(self, offset: int | np.ndarray = 0) -> np.ndarray:
        """Whether the forecast day, or the day `offset` after it, is a holiday.

        Several offsets give a column each.
        """
        dates = np.add.outer(self.dates.astype(int), offset)
        return np.isin(dates, self._days.holidays.astype("datetime64[D]").astype(int))

    def last_readings(self, count: int) -> np.ndarray:
        """The load before each origin, as (origins, count), oldest first."""
        assumed = self._assumed[:, max(self._assumed.shape[1] - count, 0) :]
        known = count - assumed.shape[1]
        load, firsts = self._load, self._starts - known
        if (lacking := -firsts.min(initial=0)) > 0:  # before the series, its first day repeats
            load = np.r_[np.resize(load[: self.readings][::-1], lacking)[::-1], load]
        windows = sliding_window_view(load, known)[firsts + lacking]
        return np.hstack([windows, assumed]) if assumed.size else windows

    def last_days(self, count: int) -> np.ndarray:
        """The spans of 24 hours before each origin, as (origins, count, readings a day)."""
        return self.last_readings(count * self.readings).reshape(len(self), count, self.readings)

    def history(self, index: int) -> Days:
        """Every whole day before one origin, with NaN where readings are missing."""
        known = self._days.values[: self._starts[index] // self.readings]
        whole = self._assumed.shape[1] // self.readings * self.readings
        assumed = self._assumed[index, :whole].reshape(-1, self.readings)
        values = np.vstack([known, assumed]) if assumed.size else known
        history = replace(self._days.head(len(values)), values=values)
        if history.weather is None:
            return history
        # The days that were fed back in have forecast weather, as they have forecast load.
        origin = self.take(np.array([index]))
        covariates = {name: days.copy() for name, days in history.covariates.items()}
        for row in range(origin._issued[0] // self.readings, len(history)):
            for name, days in covariates.items():
                days[row] = origin._covariate(name, np.array([row]), corrected=False)
        return replace(history, covariates=covariates)

    def covariates(self, offset: int = 0, *, corrected: bool = False) -> np.ndarray:
        """(origins, covariates, readings a day) of the forecast day, or `offset` days after it.

        Weather is as measured up to each origin, and as forecast from there on. If `corrected`,
        the forecasts of the forecast day and the day before are corrected by their past errors.
        """
        rows, corrected = self.positions // self.readings + offset, corrected and offset >= -1
        columns = [self._covariate(name, rows, corrected) for name in self._days.covariates]
        return np.stack(columns, axis=1) if columns else np.empty((len(self), 0, self.readings))

    def _covariate(self, name: str, rows: np.ndarray, corrected: bool) -> np.ndarray:
        days, weather = self._days, self._days.weather
        bridged = self._remembered(name, lambda: _bridged(days.covariates[name]))
        inside = np.clip(rows, 0, len(days) - 1)
        if weather is None or name not in weather.values:
            return bridged[inside]
        first_unknown = weather.measured_before(name, self._issued) - rows * self.readings
        measured, unknown = bridged[inside], np.arange(self.readings) >= first_unknown[:, None]
        if not unknown.any():
            return measured

        forecast, today = weather.at(name, inside, self._issued), self._issued // self.readings
        if corrected and weather.archived_from[name] < len(days):
            ahead = int(rows[0] - today[0])
            key = name, ahead, self._issued.tobytes()
            forecast = forecast + self._remembered(
                key, lambda: corrections(days, name, self._issued, ahead)
            )
        # Where no forecast was archived, a backtest expects the last day's weather to last.
        stand_in = measured if self._hindsight else bridged[np.clip(today - 1, 0, len(days) - 1)]
        forecast = np.where(np.isnan(forecast), stand_in, forecast)
        if self._hindsight:
            forecast = forecast + self._hindsight * (measured - forecast)
        return np.where(unknown, forecast, measured)

    def _remembered(self, key: object, compute: Callable[[], np.ndarray]) -> np.ndarray:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]


def examples(
    history: Days, past: int, ahead: int, every: int, lead: int = 0
) -> tuple[Origins, np.ndarray]:
    """Training origins, `every` so many readings, and `ahead` readings from `lead` after each.

    An origin is skipped if those or the `past` readings before it touch a gap, or if its
    weather is unknown. Training origins see the weather as it turned out.
    """
    load, past = history.values.ravel(), past + lead
    gaps_before = np.r_[0, np.cumsum(np.isnan(load))]
    positions = np.arange(-(-past // every) * every, len(load) - ahead + 1, every)
    positions = positions[gaps_before[positions + ahead] == gaps_before[positions - past]]
    if history.weather is not None:
        gaps = np.isnan([*history.covariates.values()]).any(axis=0)
        gaps_before = np.r_[0, np.cumsum(gaps)]
        positions = positions[gaps_before[positions + ahead] == gaps_before[positions - lead]]
    if not len(positions):
        raise ShortHistoryError(
            f"The history has no {(past + ahead) / history.readings:.3g} days in a row without a "
            "gap to learn from. Bring more data, or shorten the window with --param."
        )
    origins = replace(Origins.at(history, positions, lead), _hindsight=1.0)
    return origins, sliding_window_view(load, ahead)[positions]


def daily_examples(history: Days, window: int, lead: int = 0) -> tuple[Origins, np.ndarray]:
    """Training origins and their load, for each day that follows `window` complete days."""
    day = history.readings
    return examples(history, past=window * day, ahead=day, every=day, lead=lead)


def weekday(dates: np.ndarray) -> np.ndarray:
    return (dates.astype(int) + 3) % 7  # day 0, 1 January 1970, was a Thursday


def _bridged(values: np.ndarray) -> np.ndarray:
    """The days with each gap filled from a week before, or early on from the most complete day."""
    missing = np.isnan(values)
    has_gap = missing.any(axis=1)
    if not has_gap.any():
        return values
    filled = values.copy()
    first_whole = np.nan_to_num(values[missing.sum(axis=1).argmin()], nan=np.nanmean(values))
    for day in np.flatnonzero(has_gap):
        stand_in = filled[day - 7] if day >= 7 else first_whole
        filled[day, missing[day]] = stand_in[missing[day]]
    return filled
