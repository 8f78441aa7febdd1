"""Limits on any model's forecast, which follow from the load before its origin."""

import numpy as np

from gasom.data.cleaning import past
from gasom.data.days import WEEK, Days
from gasom.forecasting.scoring.folds import Fold

IDLE_DAYS = 3 * WEEK
LEAST_MARGIN = 0.25  # of the lowest negative reading


def within_limits(forecast: np.ndarray, days: Days, fold: Fold) -> np.ndarray:
    """The forecast raised to `floors`, and zero after `IDLE_DAYS` days of nothing but zeros."""
    zero_days = np.r_[0, np.cumsum((days.values == 0).all(axis=1))]
    known = np.minimum(fold.origin_days(days.readings), len(days))
    idle = zero_days[known] - zero_days[np.maximum(known - IDLE_DAYS, 0)] == IDLE_DAYS
    if fold.mornings is not None:
        idle &= ~np.nan_to_num(fold.mornings).any(axis=1)
    return np.where(idle[:, None], 0, np.maximum(forecast, floors(days, fold)))


def floors(days: Days, fold: Fold) -> np.ndarray:
    """(forecasts, 1): zero, or somewhat below the lowest load before the origin if that is less.

    The margin is small for a steady standby load. It is wide for a net load, whose lowest reading
    lies far below that of a usual day, and which a sunnier day takes lower still.
    """
    lows = np.r_[np.fmin.reduce(days.values, axis=1), np.nan]
    rows = np.minimum(fold.origin_days(days.readings), len(days))
    lowest = np.fmin.accumulate(np.r_[0, lows])[rows]
    if fold.mornings is not None:
        lowest = np.fmin(lowest, np.fmin.reduce(fold.mornings, axis=1, initial=0))
    usual = past.quantile(past.before(lows, 4 * WEEK)[rows], 0.5)
    margin = np.fmax(LEAST_MARGIN * -lowest, usual - lowest)
    return np.where(lowest < 0, lowest - margin, 0)[:, None]
