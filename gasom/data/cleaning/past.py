"""Statistics of the days before each day, for the tests of bad readings.

Every test of a bad reading takes two matrices of one shape: `values`, the days to judge, and
`history`, the same days in full. It judges row d of `values` by itself and by the rows of `history`
before d. So no repair reads a later day, and with the rows of `values` cut short at some hour, none
reads past that hour.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SEASON = 91  # days: longer than a holiday or a shutdown
FORTNIGHT = 14  # days: holds each weekday twice
FEWEST_DAYS = 7


def quantile(rows: np.ndarray, share: float, fewest: int = 1) -> np.ndarray:
    """Each row's member nearest to that quantile, or NaN if it has too few. NaN is skipped."""
    counts = (~np.isnan(rows)).sum(axis=1)
    ranks = np.rint((counts - 1) * share).astype(int)
    return np.where(counts >= fewest, np.sort(rows)[np.arange(len(rows)), ranks], np.nan)


def before(daily: np.ndarray, length: int) -> np.ndarray:
    """A matrix whose row d holds the last `length` known values of `daily` before day d."""
    known = ~np.isnan(daily)
    padded = np.concatenate([np.full(length, np.nan), daily[known]])
    return sliding_window_view(padded, length)[np.cumsum(known) - known]


def ceiling(daily: np.ndarray, share: float) -> np.ndarray:
    """For each day, how high a daily figure has usually been.

    That is the `share` quantile of the past season, or the second highest of the past fortnight if
    that is more. So a new level is accepted on its third day.
    """
    season = quantile(before(daily, SEASON), share, FEWEST_DAYS)
    return np.maximum(season, quantile(before(daily, FORTNIGHT), 0.9, FEWEST_DAYS))


def floor(daily: np.ndarray, share: float) -> np.ndarray:
    return -ceiling(-daily, 1 - share)


def usual_highest(history: np.ndarray) -> np.ndarray:
    """The largest size of a reading that is usual before each day. Days of zeros do not count."""
    sizes = np.fmax(highest(history), -lowest(history))
    return ceiling(np.where(sizes, sizes, np.nan), 0.9)


def earlier(history: np.ndarray, days: int) -> np.ndarray:
    """A matrix whose row d is row d - `days` of the history."""
    moved = np.full(history.shape, np.nan)
    moved[days:] = history[:-days]
    return moved


def preceding(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """The reading before each one."""
    return np.column_stack([earlier(history[:, -1], 1), values[:, :-1]])


def highest(values: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(values, axis=1)


def lowest(values: np.ndarray) -> np.ndarray:
    return np.fmin.reduce(values, axis=1)


def level(values: np.ndarray) -> np.ndarray:
    """Each day's median size, which a few bad readings do not move."""
    return quantile(np.abs(values), 0.5)
