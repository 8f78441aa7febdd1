"""Prediction intervals from a model's own errors.

For each time of day, the half-width is the recent mean error times a factor. Validation errors
calibrate the factor, so that the interval holds the stated share of them. The recent mean lets the
interval widen in a hard season or on a grid that is changing, and uses only errors already known.
"""

from numbers import Real

import numpy as np

from gasom.errors import InputError

HALF_LIFE = 20  # forecasts


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 1 <= level < 100:
        raise InputError(f"The level is a percentage from 1 to below 100, such as 80, not {level}.")


def half_widths(validation: np.ndarray, later: np.ndarray, level: float) -> np.ndarray:
    """A row for each row of `later` errors, from those before it, and one for the next forecast."""
    misses = np.abs(np.vstack([validation, later]))
    count = len(validation)
    recent = np.empty((len(misses) + 1, misses.shape[1]))
    recent[0] = misses[:count].mean(axis=0)
    keep = 0.5 ** (1 / HALF_LIFE)
    for row, miss in enumerate(misses):
        recent[row + 1] = keep * recent[row] + (1 - keep) * miss
    ratios = misses[:count] / np.maximum(recent[:count], np.finfo(float).tiny)
    # The conformal rank: slightly above the plain quantile, which matters for short series.
    rank = min(int(np.ceil((count + 1) * level / 100)), count)
    return np.sort(ratios, axis=0)[rank - 1] * recent[count:]
