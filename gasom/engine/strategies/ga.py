"""The genetic algorithm of Criado-Ramón et al. (2023); with several objectives, NSGA-II."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gasom.engine.strategies.base import Observation, Strategy
from gasom.engine.strategies.breeding import Candidate


class Genetic(Strategy):
    _population: Sequence[Observation] = ()

    def choose(self, count: int) -> list[Candidate]:
        source = self.source
        objectives = max((len(observation.losses) for observation in self._population), default=0)
        if not objectives or len(source.seen) < source.size or source.has_starts_left:
            return source.draw(count)
        # A failed trial has infinity, which compares where NaN would not.
        losses = np.array(
            [observation.losses or [np.inf] * objectives for observation in self._population]
        )
        excesses = np.array([self.context.excesses(member) for member in self._population])
        order = rank(losses, source.rng)
        order = order[np.argsort(violations(losses, excesses)[order], kind="stable")]
        self._population = [self._population[index] for index in order[: source.size]]
        genes = np.array([observation.proposal.genes for observation in self._population])
        return source.fill(count, partial(source.children, genes, source.size))

    def tell(self, observations: Sequence[Observation]) -> None:
        self._population = [*self._population, *observations]


def violations(losses: np.ndarray, excesses: np.ndarray) -> np.ndarray:
    """For each trial, the sum of its excesses over the bounds, each as a share of the largest.

    Sorting by it puts the feasible trials first and the failed ones last (Deb, 2000).
    """
    beyond = np.where(excesses > 0, excesses, 0)
    shares = beyond / np.where(beyond.any(axis=0), beyond.max(axis=0), 1)
    return np.where(np.isinf(losses[:, 0]), np.inf, shares.sum(axis=1))


def rank(losses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Indices from best to worst: by loss, or by Pareto front and then crowding distance."""
    if losses.shape[1] == 1:
        return np.argsort(losses[:, 0], kind="stable")

    from pymoo.core.population import Population
    from pymoo.core.problem import Problem
    from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

    failed = np.isinf(losses[:, 0])
    succeeded = np.flatnonzero(~failed)
    population = Population.new(F=losses[succeeded])
    RankAndCrowding().do(Problem(n_obj=losses.shape[1]), population, random_state=rng)
    front, crowding = population.get("rank", "crowding")
    return np.concatenate([succeeded[np.lexsort([-crowding, front])], np.flatnonzero(failed)])
