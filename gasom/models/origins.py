"""The moments from which forecasts are made, and all that a model may know at each of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gasom.data.days import Days
from gasom.errors import InputError


@dataclass(frozen=True)
class Origins:
    """A batch of forecast origins. No method returns load from an origin on.

    A reading that is missing from a window is stood in for by the one a week before it.
    """

    _days: Days
    _load: np.ndarray  # flat, with stand-ins
    _starts: np.ndarray  # (origins,) the position of the first unknown reading
    _assumed: np.ndarray  # (origins, n) forecasts that were fed back in
    lead: int = 0  # the unknown readings between an origin and the first one to forecast

    @classmethod
    def at(cls, days: Days, positions: np.ndarray, lead: int = 0) -> "Origins":
        """`lead` readings before `positions`, which count from the midnight of the first day."""
        nothing = np.empty((len(positions), 0))
        return cls(days, _bridged(days.values).ravel(), positions - lead, nothing, lead)

    def __len__(self) -> int:
        return len(self._starts)

    def batches(self, size: int) -> Iterator["Origins"]:
        for first in range(0, len(self), size):
            part = slice(first, first + size)
            yield replace(self, _starts=self._starts[part], _assumed=self._assumed[part])

    def after(self, forecast: np.ndarray) -> "Origins":
        """The origins moved on, as if the forecast had come true."""
        return replace(self, _assumed=np.hstack([self._assumed, forecast]))

    def leading(self, lead: int) -> "Origins":
        """The same origins, for forecasts that start `lead` readings after them."""
        return replace(self, lead=lead)

    def earlier(self, days: int) -> "Origins":
        """The origins of the forecasts for so many days before."""
        kept = self._assumed.shape[1] - days * self.readings
        assumed = self._assumed[:, : max(kept, 0)]
        return replace(self, _starts=self._starts + min(kept, 0), _assumed=assumed)

    def scaled(self, scale: Callable[[np.ndarray], np.ndarray]) -> "Origins":
        """With `scale` applied to each reading once, however many windows hold it."""
        return replace(self, _load=scale(self._load), _assumed=scale(self._assumed))

    @property
    def readings(self) -> int:
        """The number of readings in a day."""
        return self._days.readings

    @property
    def positions(self) -> np.ndarray:
        """Of the next reading to forecast, counted from the midnight of the first day."""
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
        """(origins, count), oldest first."""
        assumed = self._assumed[:, max(self._assumed.shape[1] - count, 0) :]
        known = count - assumed.shape[1]
        load, firsts = self._load, self._starts - known
        if (lacking := -firsts.min(initial=0)) > 0:  # before the series, its first day repeats
            load = np.r_[np.resize(load[: self.readings][::-1], lacking)[::-1], load]
        windows = sliding_window_view(load, known)[firsts + lacking]
        return np.hstack([windows, assumed]) if assumed.size else windows

    def last_days(self, count: int) -> np.ndarray:
        """(origins, count, readings a day), oldest first."""
        return self.last_readings(count * self.readings).reshape(len(self), count, self.readings)

    def history(self, index: int) -> Days:
        """Every whole day before one origin, with NaN where readings are missing."""
        known = self._days.values[: self._starts[index] // self.readings]
        whole = self._assumed.shape[1] // self.readings * self.readings
        assumed = self._assumed[index, :whole].reshape(-1, self.readings)
        values = np.vstack([known, assumed]) if assumed.size else known
        return replace(self._days.head(len(values)), values=values)

    def covariates(self, offset: int = 0) -> np.ndarray:
        """(origins, covariates, readings a day) of the forecast day, or `offset` days after it."""
        rows = np.clip(self.positions // self.readings + offset, 0, len(self._days) - 1)
        columns = [_bridged(values)[rows] for values in self._days.covariates.values()]
        return np.stack(columns, axis=1) if columns else np.empty((len(self), 0, self.readings))


def examples(
    history: Days, past: int, ahead: int, every: int, lead: int = 0
) -> tuple[Origins, np.ndarray]:
    """Training origins, `every` so many readings, and `ahead` readings from `lead` after each.

    An origin is skipped if those or the `past` readings before it touch a gap.
    """
    load, past = history.values.ravel(), past + lead
    gaps_before = np.r_[0, np.cumsum(np.isnan(load))]
    positions = np.arange(-(-past // every) * every, len(load) - ahead + 1, every)
    positions = positions[gaps_before[positions + ahead] == gaps_before[positions - past]]
    if not len(positions):
        raise InputError(
            f"The history has no {(past + ahead) / history.readings:.3g} days in a row without a "
            "gap to learn from. Bring more data, or shorten the window with --param."
        )
    return Origins.at(history, positions, lead), sliding_window_view(load, ahead)[positions]


def daily_examples(history: Days, window: int, lead: int = 0) -> tuple[Origins, np.ndarray]:
    """Each day that follows `window` complete days."""
    day = history.readings
    return examples(history, past=window * day, ahead=day, every=day, lead=lead)


def weekday(dates: np.ndarray) -> np.ndarray:
    return (dates.astype(int) + 3) % 7  # day 0, 1 January 1970, was a Thursday


def _bridged(values: np.ndarray) -> np.ndarray:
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
