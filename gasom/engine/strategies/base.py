"""A strategy proposes candidates and hears results. It has no loop, clock or pool."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasom.engine.space import Point
from gasom.engine.strategies.breeding import Candidate, CandidateSource


class Proposal(NamedTuple):
    point: Point
    genes: np.ndarray
    generation: int


class Observation(NamedTuple):
    proposal: Proposal
    losses: tuple[float, ...]  # lower is better; none if the trial failed
    pruned: bool = False  # then the loss is an estimate


class PriorTrial(NamedTuple):
    """A trial of an earlier search, whose losses may be on another scale."""

    point: Point
    loss: float


class SearchContext(NamedTuple):
    """What a strategy may know of the search."""

    prior_trials: Sequence[PriorTrial]
    last_generation: float  # infinite where a number of trials is the budget
    prunes: bool


class Strategy(ABC):
    def __init__(self, source: CandidateSource, context: SearchContext) -> None:
        self.source = source
        self.context = context

    @staticmethod
    def trials(population: int, generations: int) -> int:
        """The most that so many generations take."""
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
        """Take on what an earlier run of this search proposed, if that still is a candidate."""
        return bool(self.source.take_new([Candidate(proposal.genes, proposal.point)], 1))

    @abstractmethod
    def choose(self, count: int) -> list[Candidate]:
        """Candidates from the source, which raises `Exhausted` when there are none."""

    @abstractmethod
    def tell(self, observations: Sequence[Observation]) -> None: ...
