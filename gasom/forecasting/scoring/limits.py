"""What the load before an origin rules out, whatever a model says."""

import numpy as np

from gasom.data.days import Days
from gasom.forecasting.scoring.folds import WEEK, Fold

IDLE_DAYS = 3 * WEEK
EXPORT_MARGIN = 1.25  # times the lowest negative reading: a sunnier day may export more


def within_limits(forecast: np.ndarray, days: Days, fold: Fold) -> np.ndarray:
    """Not below the floor, and zero for a meter that has long shown nothing else."""
    zero_days = np.r_[0, np.cumsum((days.values == 0).all(axis=1))]
    known = np.minimum(fold.origin_days(days.readings), len(days))
    idle = zero_days[known] - zero_days[np.maximum(known - IDLE_DAYS, 0)] == IDLE_DAYS
    if fold.mornings is not None:
        idle &= ~np.nan_to_num(fold.mornings).any(axis=1)
    return np.where(idle[:, None], 0, np.maximum(forecast, floors(days, fold)))


def floors(days: Days, fold: Fold) -> np.ndarray:
    """(forecasts, 1): zero, or a little below the lowest load before the origin if that is less."""
    lowest = np.fmin.accumulate(np.r_[0, np.fmin.reduce(days.values, axis=1)])
    lowest = lowest[np.minimum(fold.origin_days(days.readings), len(days))]
    if fold.mornings is not None:
        lowest = np.fmin(lowest, np.fmin.reduce(fold.mornings, axis=1, initial=0))
    return EXPORT_MARGIN * lowest[:, None]
