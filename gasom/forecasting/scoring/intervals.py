"""Prediction intervals and quantiles from a model's own errors.

For each time of day, the half-width is the recent mean error times a factor. Validation errors
calibrate the factor, so that the interval holds the stated share of them. The recent mean lets the
interval widen in a hard season or on a grid that is changing, and uses only errors already known.
Quantiles have their factors from the signed errors, so they follow a skew where an interval cannot.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np

from gasom.data.days import Days
from gasom.errors import InputError

HALF_LIFE = 20  # forecasts
_UNIT_NORMAL = NormalDist(0, (np.pi / 2) ** 0.5)  # its mean size is 1


def checked_quantiles(quantiles: Iterable[float]) -> list[float]:
    """In rising order, each once."""
    given = list(quantiles) if np.iterable(quantiles) else [quantiles]
    percents = [float(q) for q in given if isinstance(q, Real) and 1 <= float(q) <= 99]
    if len(percents) < len(given):
        raise InputError(
            f"Quantiles are percentages from 1 to 99, such as 10, 50 and 90, not {quantiles!r}."
        )
    return sorted(set(percents))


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
    count = errors.validated
    recent = _recent_sizes(np.abs(errors.values), count)
    at_origins = recent[np.maximum(np.arange(count) - errors.pending, 0)]
    ratios = _ratios(errors.values[:count], at_origins)
    return _factors(ratios, level, percents)[:, None] * recent[known]


def _recent_sizes(misses: np.ndarray, validated: int) -> np.ndarray:
    """A moving mean of the misses. Row n knows the first n, and starts from the validation's."""
    recent = np.empty((len(misses) + 1, misses.shape[1]))
    recent[0] = misses[:validated].mean(axis=0)
    keep = 0.5 ** (1 / HALF_LIFE)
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


@dataclass(frozen=True)
class Spread:
    ratios: np.ndarray  # of the validation errors to their recent mean size
    sizes: np.ndarray  # that mean, with a row for each later forecast and one for the next

    @classmethod
    def of(cls, validation: np.ndarray, later: np.ndarray, pending: int = 0) -> "Spread":
        """At an origin, the errors of the `pending` forecasts before it are not known yet."""
        misses = np.abs(np.vstack([validation, later]))
        count = len(validation)
        recent = np.empty((len(misses) + 1, misses.shape[1]))
        recent[0] = misses[:count].mean(axis=0)
        keep = 0.5 ** (1 / HALF_LIFE)
        for row, miss in enumerate(misses):
            recent[row + 1] = keep * recent[row] + (1 - keep) * miss
        recent = recent[np.maximum(np.arange(len(recent)) - pending, 0)]
        ratios = validation / np.maximum(recent[:count], np.finfo(float).tiny)
        # An idle meter is forecast exactly, which says nothing of the errors once it wakes.
        idle = (validation == 0).mean(axis=0) > 0.5
        normal = [_UNIT_NORMAL.inv_cdf(rank / (count + 1)) for rank in range(1, count + 1)]
        return cls(np.where(idle, np.array(normal)[:, None], ratios), recent[count:])

    def bands(self, level: float, percents: Sequence[float]) -> np.ndarray:
        """How far the lower bound, the upper bound and each quantile lie above the forecasts."""
        # The conformal rank: slightly above the plain quantile, which matters for short series.
        count = len(self.ratios)
        rank = min(int(np.ceil((count + 1) * level / 100)), count)
        half = np.sort(np.abs(self.ratios), axis=0)[rank - 1]
        factors = [np.percentile(self.ratios, q, axis=0, method="weibull") for q in percents]
        return np.array([-half, half, *factors])[:, None] * self.sizes
