"""The genetic algorithm of Criado-Ramón et al. (2023); with several objectives, NSGA-II."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gasom.engine.strategies.base import Observation, Strategy
from gasom.engine.strategies.breeding import Candidate


class Genetic(Strategy):
    _living: Sequence[Observation] = ()

    def choose(self, count: int) -> list[Candidate]:
        source = self.source
        objectives = max((len(observation.losses) for observation in self._living), default=0)
        if not objectives or len(source.seen) < source.size:
            return source.draw(count)
        # A failed trial has infinity, which compares where NaN would not.
        losses = np.array(
            [observation.losses or [np.inf] * objectives for observation in self._living]
        )
        self._living = [self._living[index] for index in rank(losses, source.rng)[: source.size]]
        genes = np.array([observation.proposal.genes for observation in self._living])
        return source.fill(count, partial(source.children, genes, source.size))

    def tell(self, observations: Sequence[Observation]) -> None:
        self._living = [*self._living, *observations]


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
