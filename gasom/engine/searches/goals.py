"""Stopping before the budget is spent: at a target, or when patience runs out."""

import math

from gasom.engine.settings import Settings


class Goals:
    def __init__(self, settings: Settings, sign: int) -> None:
        self._target = -math.inf if settings.target is None else sign * settings.target
        self._patience = settings.patience or math.inf
        self._records: tuple[float, ...] = ()  # the lowest loss of each objective
        self._since_gain = 0
        self.met: str | None = None

    def hear(self, losses: tuple[float, ...]) -> None:
        """The next trial's losses; none if it failed or was pruned."""
        records = tuple(map(min, losses, self._records or losses)) or self._records
        self._since_gain = self._since_gain + 1 if records == self._records else 0
        self._records = records
        if records and not self.met:
            if records[0] <= self._target:
                self.met = "target"
            elif self._since_gain >= self._patience:
                self.met = "patience"
