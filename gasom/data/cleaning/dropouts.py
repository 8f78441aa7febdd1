"""Falls to about zero, in a series that does not usually have them."""

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.runs import daily_runs
from gasom.data.days import SECONDS_A_DAY

LONGEST_DROPOUT = 3600  # seconds, or one reading if that is longer
NEAR_ZERO = 0.2  # of the day's mean, and of the readings on either side
RARE = 0.02  # of the readings of the past week


def dropouts(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A mask of brief falls to near zero, where the past week had hardly any."""
    readings = values.shape[1]
    low, counts = _low(values)
    was_low, had = (low, counts) if values is history else _low(history)
    day, first, stop = daily_runs(low)
    lows = (_past_week(was_low.sum(axis=1)) + low.sum(axis=1))[day]
    seen = _past_week(had)[day]
    brief = stop - first <= max(1, LONGEST_DROPOUT * readings // SECONDS_A_DAY)
    rare = (seen > 0) & (lows - (stop - first) <= RARE * (seen + counts[day]))
    found = np.zeros(values.shape, bool)
    for at, begin, end in np.column_stack([day, first, stop])[brief & rare]:
        left = values[at, begin - 1] if begin else history[at - 1, -1]
        side = np.fmin(left, values[at, end] if end < readings else np.nan)
        run = values[at, begin:end]
        if not was_low[at - 1, begin] and run.min() >= 0 and run.max() < NEAR_ZERO * side:
            found[at, begin:end] = True
    return found


def negatives(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A mask of brief, sudden readings well below zero. A net load sinks there gradually."""
    found = np.zeros(values.shape, bool)
    if not (values < 0).any():
        return found
    readings = values.shape[1]
    minima = past.before(past.lowest(history), past.SEASON)
    usual, rare = (past.quantile(minima, share, past.FEWEST_DAYS) for share in (0.5, 0.1))
    day, first, stop = daily_runs(values < 0)
    brief = stop - first <= max(1, LONGEST_DROPOUT * readings // SECONDS_A_DAY)
    alone = np.bincount(day, minlength=len(values))[day] <= 2
    for at, begin, end in np.column_stack([day, first, stop])[brief & alone & (rare[day] >= 0)]:
        left = values[at, begin - 1] if begin else history[at - 1, -1]
        if left >= usual[at] / 2 and values[at, begin:end].max() < -usual[at] / 2:
            found[at, begin:end] = True
    return found


def _low(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which readings are near zero, and how many readings each day has."""
    counts = (~np.isnan(values)).sum(axis=1)
    mean = np.nansum(np.abs(values), axis=1) / np.maximum(counts, 1)
    return (values < NEAR_ZERO * mean[:, None]) | (values == 0), counts


def _past_week(daily: np.ndarray) -> np.ndarray:
    """The sum of the seven days before each day."""
    return np.convolve(daily, np.ones(8, int))[: len(daily)] - daily
