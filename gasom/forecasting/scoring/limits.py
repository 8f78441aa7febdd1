"""What the load before an origin rules out, whatever a model says."""

import numpy as np

from gasom.data.days import Days
from gasom.forecasting.scoring.folds import WEEK, Fold

IDLE_DAYS = 3 * WEEK


def within_limits(forecast: np.ndarray, days: Days, block: Fold) -> np.ndarray:
    """Not below the floor, and zero for a meter that has long shown nothing else."""
    zero_days = np.r_[0, np.cumsum((days.values == 0).all(axis=1))]
    known = np.minimum(block.origin_days(days.readings), len(days))
    idle = zero_days[known] - zero_days[np.maximum(known - IDLE_DAYS, 0)] == IDLE_DAYS
    if block.mornings is not None:
        idle &= ~np.nan_to_num(block.mornings).any(axis=1)
    return np.where(idle[:, None], 0, np.maximum(forecast, floors(days, block)))


def floors(days: Days, block: Fold) -> np.ndarray:
    """(forecasts, 1): zero where no load before the origin was negative, else no limit."""
    negative_days = np.r_[0, np.cumsum((days.values < 0).any(axis=1))]
    negative = negative_days[np.minimum(block.origin_days(days.readings), len(days))] > 0
    if block.mornings is not None:
        negative |= (block.mornings < 0).any(axis=1)
    return np.where(negative, -np.inf, 0)[:, None]
