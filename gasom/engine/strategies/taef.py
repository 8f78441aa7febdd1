"""The steady-state GA of Alaoui et al. (2017): four children and three mutants a generation.

The report leaves out its equations, so the operators are a reconstruction.
"""

import math
from collections import deque
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from gasom.engine.space import Point
from gasom.engine.strategies.base import Observation, Proposal, Strategy
from gasom.engine.strategies.breeding import Candidate
from gasom.errors import InputError

WEIGHT = 0.9
ACCEPTANCE = 0.1  # the chance that a mutant enters the population whatever its fitness
OFFSPRING = 7
BARREN_GENERATIONS = 100  # with no new candidate; then a budget of trials is filled at random

# One generation. It yields whenever it has to wait for losses; an asynchronous search runs several.
Family = Generator[None, None, None]


class Taef(Strategy):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._genes: list[np.ndarray] = []
        self._losses: list[float] = []
        self._known: dict[Point, float] = {}
        self._queue: deque[Proposal] = deque()
        self._families: list[Family] = []
        self._generation = 0

    @staticmethod
    def trials(population: int, generations: int) -> int:
        return population + OFFSPRING * generations

    @staticmethod
    def generations(population: int, trials: int) -> int:
        return max(1, math.ceil((trials - population) / OFFSPRING))

    def ask(self, count: int | None) -> list[Proposal]:
        source, barren = self.source, 0
        if not self._genes or source.has_starts_left or (count and len(source.seen) < source.size):
            return [Proposal(c.point, c.genes, 0) for c in self.choose(count or source.size)]
        self._families = [family for family in self._families if _advance(family)]
        while not self._queue and self._generation < self.context.last_generation:
            if barren >= BARREN_GENERATIONS and self.context.last_generation == math.inf:
                return [Proposal(c.point, c.genes, self._generation) for c in self.choose(1)]
            self._generation, barren = self._generation + 1, barren + 1
            if _advance(family := self._family(self._generation)):
                self._families.append(family)
        return [self._queue.popleft() for _ in range(min(count or OFFSPRING, len(self._queue)))]

    def choose(self, count: int) -> list[Candidate]:
        return self.source.draw(count)

    def adopt(self, proposal: Proposal) -> bool:
        self._generation = max(self._generation, proposal.generation)
        return super().adopt(proposal)

    def tell(self, observations: Sequence[Observation]) -> None:
        for observation in observations:
            proposal, losses = observation.proposal, observation.losses
            if len(losses) > 1:
                raise InputError(
                    "The taef strategy takes one objective. Use --strategy ga for several."
                )
            breaks_a_bound = any(excess > 0 for excess in self.context.excesses(observation))
            loss = losses[0] if losses and not breaks_a_bound else np.inf
            self._known[proposal.point] = loss
            if not proposal.generation:
                self._genes.append(proposal.genes)
                self._losses.append(loss)
            elif not self._families and self._losses and loss < max(self._losses):
                self._replace_worst(proposal.genes, loss)  # its family ended with an earlier run

    def _family(self, generation: int) -> Family:
        rng, count = self.source.rng, len(self._genes)
        children = crossover(*(self._genes[i] for i in rng.choice(count, 2, replace=count < 2)))
        losses = yield from self._losses_of(children, generation)
        best = int(np.argmin(losses))
        self._replace_worst(children[best], losses[best])

        mutants = mutate(children[best], rng)
        losses = yield from self._losses_of(mutants, generation)
        for mutant, loss in zip(mutants, losses, strict=True):
            if rng.random() < ACCEPTANCE or loss < max(self._losses):
                self._replace_worst(mutant, loss)

    def _losses_of(self, genes: np.ndarray, generation: int) -> Generator[None, None, list[float]]:
        """A point that was tried before keeps its loss, and an infeasible one has the worst."""
        candidates = list(self.source.decode(genes))
        for new in self.source.take_new(candidates, len(candidates)):
            self._queue.append(Proposal(new.point, new.genes, generation))
        points = [candidate.point for candidate in candidates]
        while any(point in self.source.seen and point not in self._known for point in points):
            yield
        return [self._known.get(point, np.inf) for point in points]

    def _replace_worst(self, genes: np.ndarray, loss: float) -> None:
        worst = int(np.argmax(self._losses))
        self._genes[worst], self._losses[worst] = genes, loss


def _advance(family: Family) -> bool:
    """Run a generation until it has to wait for losses. False if it has ended."""
    return next(family, "ended") is None


def crossover(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The parents' mean, and three children pulled toward the top, bottom and middle of 0 to 1."""
    return np.array(
        [
            (a + b) / 2,
            (1 - WEIGHT) + WEIGHT * np.maximum(a, b),
            WEIGHT * np.minimum(a, b),
            ((1 - WEIGHT) + WEIGHT * (a + b)) / 2,
        ]
    )


def mutate(genes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Redraw one gene, a random subset of the genes, and all of them."""
    redrawn = np.zeros((3, len(genes)), bool)
    redrawn[0, rng.integers(len(genes))] = True
    redrawn[1, rng.permutation(len(genes))[: rng.integers(len(genes)) + 1]] = True
    redrawn[2] = True
    return np.where(redrawn, rng.random(redrawn.shape), genes)
