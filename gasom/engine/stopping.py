"""Stopping before the budget is spent: at a target, or when patience runs out."""

import math

from gasom.engine.settings import StrategySettings


class StoppingCriteria:
    def __init__(self, settings: StrategySettings, sign: int) -> None:
        self._target = -math.inf if settings.target is None else sign * settings.target
        self._patience = settings.patience or math.inf
        self._lowest: tuple[float, ...] = ()  # the lowest loss of each objective
        self._since_gain = 0
        self.met: str | None = None

    def update(self, losses: tuple[float, ...]) -> None:
        """Count the next trial. It has no losses if it failed, was pruned or is infeasible."""
        lowest = tuple(map(min, losses, self._lowest or losses)) or self._lowest
        self._since_gain = self._since_gain + 1 if lowest == self._lowest else 0
        self._lowest = lowest
        if lowest and not self.met:
            if lowest[0] <= self._target:
                self.met = "target"
            elif self._since_gain >= self._patience:
                self.met = "patience"
