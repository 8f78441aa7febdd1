"""Prediction intervals and quantiles from a model's own errors.

For each time of day, the half-width is the recent mean error times a factor. Validation errors
calibrate the factor, so that the interval holds the stated share of them. The recent mean lets the
interval widen in a hard season or on a grid that is changing, and uses only errors already known.
Quantiles have their factors from the signed errors, so they follow a skew where an interval cannot.

With weather, the width also follows the day's type, and only errors that were made with archived
weather forecasts calibrate the factor, once there are enough of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gasom.data.days import Days
from gasom.data.weather_forecasts import LEAST_ARCHIVED
from gasom.models.origins import SATURDAY, weekday
from gasom.models.scaling import neighbour_weights

HALF_LIFE = 20  # forecasts
# With weather. Runs without it keep the one half-life, so that saved ones keep their intervals.
_HALF_LIVES = (3, HALF_LIFE, 120)
_POOLING = 2  # hours over which a time of day borrows from its neighbours
_TYPE_PRIOR = 10  # days of average errors that are added to each type of day, to shrink it
_UNIT_NORMAL = NormalDist(0, (np.pi / 2) ** 0.5)  # its mean size is 1


@dataclass(frozen=True)
class PastErrors:
    """A model's errors, actual less forecast, in order of time."""

    starts: np.ndarray  # (forecasts,) the row of each one's first day
    values: np.ndarray  # (forecasts, readings in one)
    validated: int  # the first so many are of validation days, and the rest of later days
    pending: int = 0  # how many forecasts before an origin's own have not ended at that origin


def offsets(
    errors: PastErrors,
    days: Days,
    starts: np.ndarray,
    known: np.ndarray,
    level: float,
    percents: Sequence[float],
) -> np.ndarray:
    """How far the lower bound, the upper bound and each quantile lie above each forecast.

    The forecasts begin on the rows `starts`, and `known` counts the errors that had ended at each
    one's origin. The result is (2 + quantiles, forecasts, readings in one).
    """
    if days.weather is not None:
        archived = errors.starts >= days.weather.all_archived_from
        return _with_weather(errors, archived, days, starts, known, level, percents)
    count = errors.validated
    recent = _recent_sizes(np.abs(errors.values), count)
    at_origins = recent[np.maximum(np.arange(count) - errors.pending, 0)]
    ratios = _ratios(errors.values[:count], at_origins)
    return _factors(ratios, level, percents)[:, None] * recent[known]


def _with_weather(
    errors: PastErrors,
    archived: np.ndarray,
    days: Days,
    starts: np.ndarray,
    known: np.ndarray,
    level: float,
    percents: Sequence[float],
) -> np.ndarray:
    """`offsets`, where `archived` marks the errors that were made with real weather forecasts."""
    pooling = neighbour_weights(days.readings, _POOLING)
    pooled = np.abs(errors.values).reshape(-1, days.readings) @ (pooling / pooling.sum(axis=0))
    misses, count = pooled.reshape(errors.values.shape), errors.validated
    recent = np.mean([_recent_sizes(misses, count, each) for each in _HALF_LIVES], axis=0)
    at_origins = recent[np.maximum(np.arange(len(misses)) - errors.pending, 0)]
    length = misses.shape[1] // days.readings
    past_types, types = (_day_types(days, rows, length) for rows in (errors.starts, starts))

    # Later errors join the calibration in batches.
    ends = count + np.maximum(known - count, 0) // LEAST_ARCHIVED * LEAST_ARCHIVED
    bands = np.empty((2 + len(percents), len(starts), misses.shape[1]))
    for end in np.unique(ends):
        used = np.flatnonzero(archived[:end])
        used = used if len(used) >= LEAST_ARCHIVED else np.arange(end)
        ratios = _ratios(errors.values[used], at_origins[used])
        hardness = _hardness(np.abs(ratios), past_types[used])
        factors = _factors(ratios / hardness[past_types[used]], level, percents)
        rows = ends == end
        bands[:, rows] = factors[:, None] * recent[known[rows]] * hardness[types[rows]]
    return bands


def _day_types(days: Days, starts: np.ndarray, length: int) -> np.ndarray:
    """For each reading of each forecast: 0 on a working day, 1 at a weekend, 2 on a holiday."""
    dates = days.start + starts[:, None] + np.arange(length)
    types = np.where(np.isin(dates, days.holidays), 2, weekday(dates) >= SATURDAY)
    return types.repeat(days.readings, axis=1)


def _hardness(sizes: np.ndarray, types: np.ndarray) -> np.ndarray:
    """For each type of day, its errors' mean size over that of all days."""
    if not 0 < (mean := sizes.mean()) < np.inf:
        return np.ones(3)
    prior = _TYPE_PRIOR * sizes.shape[1]
    sums, counts = (np.bincount(types.ravel(), x, 3) for x in (sizes.ravel() / mean, None))
    return (sums + prior) / (counts + prior)


def _recent_sizes(misses: np.ndarray, validated: int, half_life: float = HALF_LIFE) -> np.ndarray:
    """An exponential moving mean of the absolute errors. Row n covers the first n of them.

    Row 0 is the mean over the validation days.
    """
    recent = np.empty((len(misses) + 1, misses.shape[1]))
    recent[0] = misses[:validated].mean(axis=0)
    keep = 0.5 ** (1 / half_life)
    for row, miss in enumerate(misses):
        recent[row + 1] = keep * recent[row] + (1 - keep) * miss
    return recent


def _ratios(errors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    # An idle meter is forecast exactly, which says nothing of the errors once it wakes.
    count, idle = len(errors), (errors == 0).mean(axis=0) > 0.5
    normal = [_UNIT_NORMAL.inv_cdf(rank / (count + 1)) for rank in range(1, count + 1)]
    ratios = errors / np.maximum(sizes, np.finfo(float).tiny)
    return np.where(idle, np.array(normal)[:, None], ratios)


def _factors(ratios: np.ndarray, level: float, percents: Sequence[float]) -> np.ndarray:
    """(2 + quantiles, readings): what the expected size of an error is multiplied by."""
    # The conformal rank: slightly above the plain quantile, which matters for short series.
    rank = min(int(np.ceil((len(ratios) + 1) * level / 100)), len(ratios))
    half = np.sort(np.abs(ratios), axis=0)[rank - 1]
    quantiles = [np.percentile(ratios, q, axis=0, method="weibull") for q in percents]
    return np.array([-half, half, *quantiles])
