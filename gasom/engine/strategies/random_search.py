"""Uniform random search without repeats: the control for the other strategies."""

from collections.abc import Sequence

from gasom.engine.strategies.base import Strategy, Verdict
from gasom.engine.strategies.breeding import Candidate


class RandomSearch(Strategy):
    def choose(self, count: int) -> list[Candidate]:
        return self.breeder.draw(count)

    def tell(self, verdicts: Sequence[Verdict]) -> None:
        """It learns nothing."""
