"""The trials so far as arrays, and the targets that the Gaussian processes are fitted to."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from gasom.engine.strategies.base import Observation, SearchContext
from gasom.engine.strategies.ga import violations

PLATEAU_PENALTY = 0.4


class History(NamedTuple):
    """Each array has a row for each trial."""

    genes: np.ndarray
    x: np.ndarray  # the features
    losses: np.ndarray  # a column for each objective; infinite if the trial failed
    pruned: np.ndarray
    costs: np.ndarray  # NaN if unknown
    excesses: np.ndarray  # a column for each bound; NaN if unknown

    @classmethod
    def of(
        cls,
        observations: Sequence[Observation],
        x: np.ndarray,
        objectives: int,
        context: SearchContext,
    ) -> Self:
        return cls(
            np.array([observation.proposal.genes for observation in observations]),
            x,
            np.array([observation.losses or [np.inf] * objectives for observation in observations]),
            np.array([observation.pruned for observation in observations]),
            np.array([observation.cost for observation in observations], float),
            np.array([context.excesses(observation) for observation in observations]),
        )

    def joined(self, later: "History") -> "History":
        return History(*map(np.concatenate, zip(self, later, strict=True)))

    @property
    def feasible(self) -> np.ndarray:
        """Which trials are known to be within all bounds."""
        return np.asarray((self.excesses <= 0).all(axis=1))

    @property
    def violations(self) -> np.ndarray:
        return violations(self.losses, self.excesses)


def warp(losses: np.ndarray, pruned: np.ndarray) -> np.ndarray:
    """Standard scores on a log scale, so that terrible trials do not hide the good ones' order.

    A failed trial counts as the worst one. Zero, which the process expects far from any trial, is
    a little better than the median, so that a search that has settled still looks elsewhere.
    """
    finite = losses[np.isfinite(losses)]
    excess = np.minimum(losses, finite.max()) / 2 - finite.min() / 2  # halves cannot overflow
    if not excess.any():
        return np.isinf(losses).astype(float)
    y = np.log(excess / 2 + np.quantile(excess[excess > 0], 0.25) / 2)
    y = (y - np.quantile(y, 0.4)) / y.std()
    # Equal losses mark a plateau, where more trials teach nothing. Each repeat counts as worse.
    seen: defaultdict[float, Iterator[int]] = defaultdict(itertools.count)
    repeats = np.array([next(seen[loss]) for loss in losses.tolist()])
    return np.minimum(y + PLATEAU_PENALTY * np.log1p(repeats) * ~pruned, y.max())


def warp_excesses(excesses: np.ndarray) -> np.ndarray:
    """Compress the excesses over a bound, keeping the bound at 0. One must be positive."""
    if (excesses == 0).any():  # as a count often is; the process must not doubt that it is within
        excesses = np.where(excesses <= 0, excesses - np.median(excesses[excesses > 0]), excesses)
    y = np.arcsinh(excesses / np.nanquantile(np.abs(excesses), 0.75))
    return y / np.sqrt(np.nanmean(y**2))


def log_costs(costs: np.ndarray) -> np.ndarray:
    """Log costs, centred on 0. A free trial counts as the cheapest other, which must exist."""
    y = np.log(np.maximum(costs, costs[costs > 0].min()))
    return y - np.nanmean(y)
