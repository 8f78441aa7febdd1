"""A strategy proposes candidates and is told their results. It has no loop, clock or pool."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from gasom.engine.space import Point
from gasom.engine.strategies.breeding import Candidate, CandidateSource


class Proposal(NamedTuple):
    point: Point
    genes: np.ndarray
    generation: int


class Observation(NamedTuple):
    """How a trial ended."""

    proposal: Proposal
    losses: tuple[float, ...]  # lower is better; none if the trial failed
    pruned: bool = False  # then the loss is an estimate
    cost: float | None = None  # of a finished trial, if the search has a cost
    constrained: tuple[float, ...] = ()  # a finished trial's details that have bounds


class PriorTrial(NamedTuple):
    """A trial of an earlier search, whose losses may be on another scale."""

    point: Point
    loss: float


class SearchContext(NamedTuple):
    """What a strategy may know of the search."""

    prior_trials: Sequence[PriorTrial]
    last_generation: float  # infinite where a number of trials is the budget
    prunes: bool
    bounds: Sequence[tuple[float, float]] = ()  # on `constrained`; an open side is infinite

    def excesses(self, observation: Observation) -> list[float]:
        """How far a trial lies beyond each finite bound: 0 or less within it, NaN if unknown."""
        values = observation.constrained or [math.nan] * len(self.bounds)
        return [
            side * (value - bound)
            for value, pair in zip(values, self.bounds, strict=True)
            for side, bound in zip((-1, 1), pair, strict=True)
            if math.isfinite(bound)
        ]


class Strategy(ABC):
    prunes_by_default: ClassVar[bool] = False
    uses_cost: ClassVar[bool] = False

    def __init__(self, source: CandidateSource, context: SearchContext) -> None:
        self.source = source
        self.context = context

    @staticmethod
    def trials(population: int, generations: int) -> int:
        """The most trials that so many generations take."""
        return population * generations

    @staticmethod
    def generations(population: int, trials: int) -> int:
        return math.ceil(trials / population)

    def ask(self, count: int | None) -> list[Proposal]:
        """Up to `count` new candidates while others run, or with None the next whole round."""
        before, size = len(self.source.seen), self.source.size
        chosen = enumerate(self.choose(count or self.round_size()), before)
        return [Proposal(new.point, new.genes, index // size + 1) for index, new in chosen]

    def round_size(self) -> int:
        return self.source.size

    def adopt(self, proposal: Proposal) -> bool:
        """Count a proposal from a journal as asked. False if it is a repeat or not feasible."""
        return bool(self.source.take_new([Candidate(proposal.genes, proposal.point)], 1))

    def abandon(self, proposal: Proposal) -> None:
        """Stop waiting for a trial that will never be told."""
        self.tell([Observation(proposal, ())])

    @abstractmethod
    def choose(self, count: int) -> list[Candidate]:
        """Candidates from the source, which raises `Exhausted` when there are none."""

    @abstractmethod
    def tell(self, observations: Sequence[Observation]) -> None: ...
