"""The trials of a search as plain data, from which its tables, text and importances are made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gasom.engine.space import Dimensions, Params
from gasom.errors import GasomError
from gasom.notices import Notice


@dataclass(frozen=True)
class Trial:
    """One candidate and its outcome. Equal trials may differ in how they were obtained."""

    number: int
    generation: int
    params: Params
    values: tuple[float, ...]  # one for each objective; empty if it failed or was pruned
    error: str | None
    seed: int
    traceback: str | None = field(default=None, compare=False, repr=False)
    seconds: float = field(default=0.0, compare=False, repr=False)
    cached: bool = field(default=False, compare=False, repr=False)
    details: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    pruned: bool = field(default=False, repr=False)
    curve: tuple[float, ...] = field(default=(), compare=False, repr=False)  # what it reported

    @property
    def value(self) -> float | None:
        """The fitness, or the first of several; None if the trial failed or was pruned."""
        return self.values[0] if self.values else None

    @property
    def state(self) -> str:
        return "pruned" if self.pruned else "finished" if self.values else "failed"


class Counts(dict[str, int]):
    """`pruned` is listed only where there are any, so other searches keep their three keys."""

    def __missing__(self, key: str) -> int:
        if key != "pruned":
            raise KeyError(key)
        return 0


@dataclass(frozen=True, repr=False)
class SearchRecord:
    trials: list[Trial]
    space: Dimensions
    maximize: bool
    stopped: str  # "finished", "exhausted", "target", "patience", "time_limit" or "interrupted"
    seconds: float = field(compare=False)
    notices: tuple[Notice, ...] = field(default=(), compare=False, kw_only=True)

    @property
    def ranked(self) -> list[Trial]:
        """The successful trials, best first; of equals, the earlier."""
        succeeded = (trial for trial in self.trials if trial.values)
        return sorted(succeeded, key=lambda trial: trial.values, reverse=self.maximize)

    @property
    def best(self) -> Trial:
        ranked = self.ranked
        if not ranked:
            raise GasomError("The search stopped before any trial succeeded. Give it more time.")
        return ranked[0]

    @property
    def front(self) -> list[Trial]:
        """The Pareto front: the trials that no other beats or equals on every objective."""
        sign = -1 if self.maximize else 1
        front: list[Trial] = []
        kept = np.empty((0, len(self.best.values)))
        for trial in self.ranked:  # in this order, only an earlier trial can dominate
            losses = sign * np.array(trial.values)
            if not (kept <= losses).all(axis=1).any():
                front.append(trial)
                kept = np.vstack([kept, losses])
        return front

    @property
    def counts(self) -> dict[str, int]:
        cached = sum(trial.cached for trial in self.trials)
        failed = sum(trial.state == "failed" for trial in self.trials)
        counts = Counts(evaluated=len(self.trials) - cached, cached=cached, failed=failed)
        if pruned := sum(trial.pruned for trial in self.trials):
            counts["pruned"] = pruned
        return counts
