"""How promising a candidate is, by one Gaussian process for each objective, bound and cost.

The score is the expected improvement, times a power of the chance of being within the bounds,
divided by a power of the predicted cost.
"""

import numpy as np
from scipy.special import ndtr

from gasom.engine.strategies.history import History, log_costs, warp, warp_excesses
from gasom.engine.strategies.improvement import UndominatedRegion
from gasom.engine.strategies.surrogate import GaussianProcess, Posterior

PRUNED_NOISE = 0.3  # the variance of an estimate, as a trial that starts slowly may be pruned
COST_POWER = 0.5
CHANCE_POWER = 3  # with 1, the large gains beyond a border draw most trials there
LIKELY = 0.7  # a chance of being within the bounds
REFERENCE_MARGIN = 0.1


class Acquisition:
    """Scores one round's candidates: `fit`, `extend`, `start_picking`, and `pick` for each.

    The processes keep their hyperparameters from round to round.
    """

    def __init__(self) -> None:
        self._processes: dict[tuple[str, int], GaussianProcess] = {}

    def fit(self, history: History, modelled: np.ndarray, tuning: np.ndarray | None) -> None:
        """Condition on the trials `modelled`, after tuning on the trials `tuning`, if any."""

        def posterior(key: tuple[str, int], y: np.ndarray) -> Posterior:
            def rows(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
                known = np.isfinite(y)  # a failed or pruned trial has no details
                chosen = chosen[known[chosen]] if known[chosen].any() else known.nonzero()[0][-1:]
                return history.x[chosen], y[chosen], PRUNED_NOISE * history.pruned[chosen]

            is_new = key not in self._processes
            process = self._processes.setdefault(key, GaussianProcess(history.x.shape[1]))
            if tuning is not None or is_new:
                process.tune(*rows(modelled if tuning is None else tuning))
            process.condition(*rows(modelled))
            return Posterior(process)

        y = np.column_stack([warp(losses, history.pruned) for losses in history.losses.T])
        self._objectives = [posterior(("loss", at), column) for at, column in enumerate(y.T)]
        self._bounds = [
            posterior(("bound", at), warp_excesses(excesses))
            for at, excesses in enumerate(history.excesses.T)
            if (excesses > 0).any()
        ]
        if self._bounds and (failed := np.isinf(history.losses[:, 0])).any():
            # A failed trial has no details, so where trials fail, a bound would seem easy to meet.
            self._bounds.append(posterior(("failure", 0), np.where(failed, 1.0, -1.0)))
        has_costs = (history.costs > 0).any()
        self._costs = [posterior(("cost", 0), log_costs(history.costs))] if has_costs else []

        feasible = history.feasible if self._bounds else np.ones(len(y), bool)
        smoothed = np.column_stack([objective.process.fitted for objective in self._objectives])
        # Survival goes half by the smoothed loss, so that one lucky trial does not lead the rest.
        self.survival_losses = smoothed + y[modelled]
        self._observed = y[feasible]
        self._region = UndominatedRegion(y.max(axis=0) + REFERENCE_MARGIN)
        self._region.remove_all(smoothed[feasible[modelled]])
        self._is_picking = False

    def extend(self, x: np.ndarray) -> None:
        for posterior in self._objectives + self._bounds + self._costs:
            posterior.extend(x)

    def start_picking(self) -> None:
        """From here on, scores are for a trial's noisy loss, which must beat the observed ones."""
        self._is_picking = True
        self._region.remove_all(self._observed)

    def pick(self, index: int) -> None:
        """Assume that this candidate ends as predicted, which sends the next pick elsewhere."""
        for posterior in self._objectives + self._bounds:
            posterior.pick(index)
        if all(bound.mean[index] <= 0 for bound in self._bounds):
            self._region.remove(np.array([objective.mean[index] for objective in self._objectives]))

    def scores(self) -> np.ndarray:
        means = [objective.mean for objective in self._objectives]
        variances = [o.variance + self._is_picking * o.process.noise for o in self._objectives]
        scores = self._region.expected_gain(means, variances)
        scores *= self._chance_within_bounds() ** CHANCE_POWER
        for cost in self._costs:
            scores *= np.exp(-COST_POWER * cost.mean)
        return scores

    def greedy_scores(self) -> np.ndarray:
        """Scores that ignore uncertainty, to refine the best trial of a single objective."""
        likely = self._chance_within_bounds() >= LIKELY
        if len(self._objectives) > 1 or not likely.any():
            return self.scores()
        mean = self._objectives[0].mean
        return -np.where(likely, mean, mean.max())

    def _chance_within_bounds(self) -> np.ndarray:
        chance = np.ones(len(self._objectives[0].mean))
        for bound in self._bounds:
            chance *= ndtr(-bound.mean / np.sqrt(np.maximum(bound.variance, 1e-12)))
        return chance
