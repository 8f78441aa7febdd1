"""A GA with surrogate preselection: it breeds many children, and tries the most promising few."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gasom.engine.pruning.pruner import LEAST_FINISHED
from gasom.engine.space import Point
from gasom.engine.strategies.base import Observation, Proposal, Strategy
from gasom.engine.strategies.breeding import Candidate, CandidateSource
from gasom.engine.threads import thread_limit

if TYPE_CHECKING:
    from gasom.engine.strategies.subspaces import SubspaceScheduler

# Each round is chosen in light of the last, so they start small. They soon become multiples of
# eight, which keep 2, 4 or 8 workers busy alike.
INITIAL_TRIALS = 5  # chosen without a model
EARLY_ROUNDS = (2, 2, 3, 3, 4, 5, 6, 6)
FULL_ROUND = 8
ROUND_SHARE = 0.15  # of the trials so far
LARGEST_ROUND = 64
USUAL_POPULATION = 15  # rounds grow with each further multiple of it, for large clusters


class Guided(Strategy):
    prunes_by_default = True
    uses_cost = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._scheduler: SubspaceScheduler | None = None
        self._objectives = 0
        self._scale = max(1, self.source.size // USUAL_POPULATION)
        self._initial = 0 if self.context.prior_trials else self._scale * INITIAL_TRIALS
        self._design = _latin_hypercube(self.source, self._initial - len(self.source.starts))
        self._early_rounds = iter(EARLY_ROUNDS)
        self._unlearned: list[Observation] = []
        self._pending: dict[Point, Proposal] = {}

    def round_size(self) -> int:
        source, scale, tried = self.source, self._scale, len(self.source.seen)
        if not tried:
            # Pruning needs only a few whole curves, and can then spare the other initial ones.
            first = (
                min(self._initial, scale * LEAST_FINISHED) if self.context.prunes else self._initial
            )
            return max(1, first, len(source.starts))
        if tried < self._initial:
            return self._initial - tried
        grown = min(ROUND_SHARE * tried / scale, LARGEST_ROUND)
        return scale * next(self._early_rounds, FULL_ROUND * max(1, int(grown / FULL_ROUND)))

    def ask(self, count: int | None) -> list[Proposal]:
        proposals = super().ask(count)
        self._pending.update((proposal.point, proposal) for proposal in proposals)
        return proposals

    def adopt(self, proposal: Proposal) -> bool:
        if adopted := super().adopt(proposal):
            self._pending[proposal.point] = proposal
        return adopted

    def abandon(self, proposal: Proposal) -> None:
        del self._pending[proposal.point]

    def withdraw(self, proposal: Proposal) -> None:
        """Abandon a proposal, and allow its point to be proposed or adopted again."""
        self.abandon(proposal)
        self.source.seen.remove(proposal.point)

    def choose(self, count: int) -> list[Candidate]:
        source = self.source
        too_soon = len(source.seen) - len(self._pending) < self._initial
        if too_soon or not self._objectives or source.has_starts_left:
            return source.draw(count, self._design)
        if self._scheduler is None:
            # SciPy takes a moment to import, and only this strategy needs it.
            from gasom.engine.strategies.subspaces import SubspaceScheduler

            self._scheduler = SubspaceScheduler(source, self.context, self._objectives)
        self._scheduler.learn(self._unlearned)
        self._unlearned = []
        with thread_limit(1):  # threads change the order of sums, and so the picks
            return self._scheduler.propose(count, list(self._pending.values()))

    def tell(self, observations: Sequence[Observation]) -> None:
        for observation in observations:
            del self._pending[observation.proposal.point]
            self._objectives = self._objectives or len(observation.losses)
        self._unlearned += observations


def _latin_hypercube(source: CandidateSource, count: int) -> np.ndarray:
    """Random genes with one in each of `count` equal parts of every range."""
    parts = np.tile(np.arange(max(count, 0))[:, None], len(source.space))
    return (source.rng.permuted(parts, axis=0) + source.rng.random(parts.shape)) / max(count, 1)
