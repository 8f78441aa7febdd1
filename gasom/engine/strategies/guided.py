"""The GA with a surrogate as gatekeeper: breed many children, try the few that look worthwhile."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gasom.engine.space import Point
from gasom.engine.strategies.base import Proposal, Verdict
from gasom.engine.strategies.breeding import Candidate
from gasom.engine.strategies.ga import Genetic

if TYPE_CHECKING:
    from gasom.engine.strategies.niches import Screens

# Each round is chosen in light of the last, so they start small. They soon become multiples of
# eight, which keep 2, 4 or 8 workers busy alike.
EARLY_ROUNDS = (5, 2, 2, 3, 3, 4, 5, 6, 6)
FULL_ROUND = 8
ROUND_SHARE = 0.15  # of the trials so far
LARGEST_ROUND = 64
USUAL_POPULATION = 15  # rounds grow with each further multiple of it, for large clusters


class Guided(Genetic):
    """With several objectives it is plain NSGA-II, as the surrogate models one loss."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._screens: Screens | None = None
        self._objectives = 0
        self._rounds = 0
        self._unheard: list[Verdict] = []
        self._pending: dict[Point, Proposal] = {}

    def round_size(self) -> int:
        breeder, self._rounds = self.breeder, self._rounds + 1
        if self._objectives > 1:
            return breeder.size - len(breeder.seen) % breeder.size
        scale = max(1, breeder.size // USUAL_POPULATION)
        if self._rounds == 1:
            return max(1 if self.hints else scale * EARLY_ROUNDS[0], len(breeder.starts))
        if self._rounds <= len(EARLY_ROUNDS):
            return scale * EARLY_ROUNDS[self._rounds - 1]
        grown = min(ROUND_SHARE * len(breeder.seen) / scale, LARGEST_ROUND)
        return scale * FULL_ROUND * max(1, int(grown / FULL_ROUND))

    def ask(self, count: int | None) -> list[Proposal]:
        proposals = super().ask(count)
        self._pending.update((proposal.point, proposal) for proposal in proposals)
        return proposals

    def adopt(self, proposal: Proposal) -> bool:
        if adopted := super().adopt(proposal):
            self._pending[proposal.point] = proposal
        return adopted

    def choose(self, count: int) -> list[Candidate]:
        breeder = self.breeder
        if self._objectives > 1:
            return super().choose(count)
        too_soon = len(breeder.seen) - len(self._pending) < EARLY_ROUNDS[0] and not self.hints
        if too_soon or not self._objectives or not breeder.seen.issuperset(breeder.starts):
            return breeder.draw(count)
        if self._screens is None:
            # SciPy takes a moment to import, and only this strategy needs it.
            from gasom.engine.strategies.niches import Screens

            self._screens = Screens(breeder, self.hints)
        self._screens.learn(self._unheard)
        self._unheard = []
        return self._screens.propose(count, list(self._pending.values()))

    def tell(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            del self._pending[verdict.proposal.point]
            self._objectives = self._objectives or len(verdict.losses)
        self._unheard += verdicts
        if self._objectives > 1:
            super().tell(self._unheard)
            self._unheard = []
