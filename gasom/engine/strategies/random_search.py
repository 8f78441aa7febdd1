"""Uniform random search without repeats: the control for the other strategies."""

from collections.abc import Sequence

from gasom.engine.strategies.base import Observation, Strategy
from gasom.engine.strategies.breeding import Candidate


class RandomSearch(Strategy):
    def choose(self, count: int) -> list[Candidate]:
        return self.source.draw(count)

    def tell(self, observations: Sequence[Observation]) -> None:
        """It learns nothing."""
