"""Putting weather on the load's clock and step."""

from typing import NamedTuple

import numpy as np

from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.clock import offsets_in
from gasom.data.days import SECONDS_A_DAY, Days
from gasom.data.readings import Diagnostics
from gasom.data.weather.variables import TimedValues
from gasom.errors import InputError

LONGEST_JUMP = 6 * 3600  # seconds between two values that are still joined by a straight line
_CURVE_DAYS = 28
_CURVE_TOLERANCE = 0.01


class Gridded(NamedTuple):
    values: np.ndarray  # (days, readings a day), with NaN in each slot that has no value
    step: int  # the slots between values, in the source

    @property
    def is_daily(self) -> bool:
        return self.step >= self.values.shape[1]


def local_seconds(samples: TimedValues, days: Days, diagnostics: Diagnostics) -> np.ndarray:
    """Each sample's time on the wall clock of the load."""
    stated = np.isfinite(samples.offsets)
    if not stated.all() and days.source.get("timezone"):
        diagnostics.note(
            f"The weather's stamps state no offset, so they were taken as times in {days.timezone}."
        )
    elif not stated.all() and days.utc_offsets:
        diagnostics.note("The weather's stamps state no offset, so they follow the load's clock.")
    if not stated.any():
        return samples.seconds
    utc = samples.seconds - np.nan_to_num(samples.offsets).astype(np.int64)
    if days.timezone and days.timezone_from != "day lengths":
        ahead = offsets_in(days.timezone, utc)
    elif days.utc_offsets:
        since, offsets = np.array(days.utc_offsets).T
        ahead = offsets[np.maximum(np.searchsorted(since, utc, "right") - 1, 0)]
    elif samples.offsets[stated].any():
        diagnostics.warn(
            "weather clock",
            "The weather's stamps state an offset from UTC and the load's do not, so both were "
            "taken to show the same clock. To be sure, name the load's zone with --timezone.",
        )
        return samples.seconds
    else:
        raise InputError(
            "The weather is in UTC, and the load's stamps do not say which clock they follow. "
            "Name it with --timezone, such as Europe/Paris or UTC."
        )
    return np.where(stated, utc + ahead.astype(np.int64), samples.seconds)


def to_grid(seconds: np.ndarray, values: np.ndarray, days: Days, rows: int) -> Gridded:
    """The mean of the values in each slot of `rows` days. `seconds` are on the load's clock."""
    first, readings = days.start.astype("datetime64[s]").astype(np.int64), days.readings
    slots = (seconds - first) // (SECONDS_A_DAY // readings)
    inside, size = (slots >= 0) & (slots < rows * readings), rows * readings
    sums, counts = (np.bincount(slots[inside], x, size) for x in (values[inside], None))
    means = np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
    return Gridded(means.reshape(rows, readings), _usual_jump(np.unique(slots)))


def interpolated(grid: Gridded) -> np.ndarray:
    """The values with short gaps interpolated. One before a long gap lasts for its own step."""
    if grid.is_daily:
        return _each_day(grid.values)
    flat, before, after = _neighbours(grid.values)
    slots = np.arange(flat.size)
    joined = (before >= 0) & (after < flat.size) & (after - before <= _longest_jump(grid))
    lasts = (before >= 0) & (slots - before < grid.step)
    filled = np.where(joined, _line(flat), np.where(lasts, flat[before], np.nan))
    return filled.reshape(grid.values.shape)


def filled_covariate(values: np.ndarray) -> np.ndarray:
    """A column of the load's own table, with short gaps filled. Its step may be coarser."""
    filled, step = fill_gaps(values, lowest=-np.inf), _usual_jump(np.flatnonzero(~np.isnan(values)))
    if step == 1:
        return filled
    return np.where(np.isnan(filled), interpolated(Gridded(values, step)), filled)


def as_measured(grid: Gridded) -> tuple[np.ndarray, np.ndarray]:
    """Measurements with short gaps filled, and for `WeatherForecasts.known`, when each is known.

    No day reads a later one, so the history before an origin holds nothing from after it.
    """
    shape = grid.values.shape
    if grid.is_daily:
        return _each_day(grid.values), np.zeros(shape, np.int16)
    flat, before, after = _neighbours(grid.values)
    slots, longest = np.arange(flat.size), _longest_jump(grid)
    midnight = slots - slots % shape[1]
    ends_day = after >= midnight + shape[1]
    is_short = (before >= 0) & (np.minimum(after, midnight + shape[1]) - before <= longest)
    filled = np.where(is_short, np.where(ends_day, flat[before], _line(flat)), np.nan)
    # At an origin, the slots after the latest measurement still wait for the next one.
    known = np.maximum(np.r_[-1, before[:-1]] + 1 - midnight, 0).astype(np.int16)
    filled = filled.reshape(shape)
    return filled, known.reshape(shape) * (not follows_one_curve(filled))


def follows_one_curve(values: np.ndarray) -> bool:
    """Whether the days are a daily high and low, spread over a fixed curve.

    Such a morning gives away the afternoon, though nobody knew it before the day had ended. Only
    the first days are judged, so that no later measurement changes the answer.
    """
    first = values[~np.isnan(values).any(axis=1)][:_CURVE_DAYS]
    if min(first.shape) < 4:
        return False
    sizes = np.linalg.svd(first - first.mean(axis=0), compute_uv=False)
    return bool(sizes[2] < _CURVE_TOLERANCE * sizes[0])


def _usual_jump(slots: np.ndarray) -> int:
    jumps, counts = np.unique(np.diff(slots), return_counts=True)
    return int(jumps[counts.argmax()]) if len(jumps) else 1


def _longest_jump(grid: Gridded) -> int:
    return max(LONGEST_JUMP * grid.values.shape[1] // SECONDS_A_DAY, grid.step)


def _neighbours(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The flat values, and each slot's nearest slots with a value: -1 or the size if none is."""
    flat, slots = values.ravel(), np.arange(values.size)
    before = np.maximum.accumulate(np.where(np.isnan(flat), -1, slots))
    after = np.minimum.accumulate(np.where(np.isnan(flat), flat.size, slots)[::-1])[::-1]
    return flat, before, after


def _line(flat: np.ndarray) -> np.ndarray:
    given = np.flatnonzero(~np.isnan(flat))
    return np.interp(np.arange(flat.size), given, flat[given]) if len(given) else flat


def _each_day(values: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(values, axis=1, keepdims=True).repeat(values.shape[1], axis=1)
