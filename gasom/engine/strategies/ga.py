"""The genetic algorithm of Criado-Ramón et al. (2023); with several objectives, NSGA-II."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gasom.engine.strategies.base import Strategy, Verdict
from gasom.engine.strategies.breeding import Candidate


class Genetic(Strategy):
    _living: Sequence[Verdict] = ()

    def choose(self, count: int) -> list[Candidate]:
        breeder = self.breeder
        objectives = max((len(verdict.losses) for verdict in self._living), default=0)
        if not objectives or len(breeder.seen) < breeder.size:
            return breeder.draw(count)
        # A failed trial has infinity, which compares where NaN would not.
        losses = np.array([verdict.losses or [np.inf] * objectives for verdict in self._living])
        self._living = [self._living[index] for index in rank(losses, breeder.rng)[: breeder.size]]
        genes = np.array([verdict.proposal.genes for verdict in self._living])
        return breeder.fill(count, partial(breeder.children, genes, breeder.size))

    def tell(self, verdicts: Sequence[Verdict]) -> None:
        self._living = [*self._living, *verdicts]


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
