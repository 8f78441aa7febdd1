"""The expected improvement of normally distributed losses: on the best one, or on a front."""

import numpy as np
from scipy.special import ndtr

MOST_OF_FRONT = 64
MOST_BOXES = 400  # they multiply with the number of objectives


def pareto_ranks(losses: np.ndarray) -> np.ndarray:
    """0 for the rows that no other dominates, 1 for the front behind those, and so on."""
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    return np.asarray(NonDominatedSorting().do(np.nan_to_num(losses), return_rank=True)[1])


def expected_improvement(mean: np.ndarray, variance: np.ndarray, best: np.ndarray) -> np.ndarray:
    """The mean of max(best − loss, 0)."""
    spread = np.sqrt(np.maximum(variance, 1e-12))
    z = (best - mean) / spread
    return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


class UndominatedRegion:
    """The losses below a reference point that no trial beats, as boxes that do not overlap.

    A new trial gains the part of this region that it dominates. With one objective, there is a
    single box that ends at the best loss, and that gain is the usual improvement.
    """

    def __init__(self, reference: np.ndarray) -> None:
        self._low = np.full((1, len(reference)), -np.inf)
        self._high = np.array([reference], float)

    def remove(self, losses: np.ndarray) -> None:
        """Take out what a trial with these losses dominates."""
        hit = (losses < self._high).all(axis=1)
        lows, highs = [self._low[~hit]], [self._high[~hit]]
        low, high = self._low[hit], self._high[hit]
        for objective, loss in enumerate(losses):
            better = low[:, objective] < loss  # these boxes keep their part below the loss
            lows.append(low[better])
            highs.append(high[better])
            highs[-1][:, objective] = loss
            low[:, objective] = np.maximum(low[:, objective], loss)
        self._low, self._high = np.vstack(lows), np.vstack(highs)

    def remove_all(self, losses: np.ndarray) -> None:
        """Of a large front, only an evenly spread part is removed, which keeps scoring quick."""
        if not len(losses):
            return
        front = losses[pareto_ranks(losses) == 0] if losses.shape[1] > 1 else losses.min(0)[None]
        gaps = np.full(len(front), np.inf)  # to the nearest removed trial
        index = front.sum(axis=1).argmin()
        for _ in range(min(len(front), MOST_OF_FRONT)):
            if len(self._low) >= MOST_BOXES:
                break
            self.remove(front[index])
            gaps = np.minimum(gaps, np.abs(front - front[index]).sum(axis=1))
            index = gaps.argmax()

    def expected_gain(self, means: list[np.ndarray], variances: list[np.ndarray]) -> np.ndarray:
        """Each candidate's expected gain in hypervolume, exact for independent objectives."""
        volumes = np.ones((len(self._low), len(means[0])))
        for low, high, mean, variance in zip(
            self._low.T, self._high.T, means, variances, strict=True
        ):
            edges, places = np.unique(np.r_[-np.inf, low, high], return_inverse=True)
            below = np.zeros((len(edges), len(mean)))  # the expected length below each edge
            below[1:] = expected_improvement(mean, variance, edges[1:, None])
            volumes *= below[places[1 + len(low) :]] - below[places[1 : 1 + len(low)]]
        return volumes.sum(axis=0)
