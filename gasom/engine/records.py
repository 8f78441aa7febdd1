"""The trials of a search as plain data, from which its tables, text and importances are made."""

import math
import reprlib
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gasom.engine.space import Dimensions, Params
from gasom.errors import GasomError
from gasom.notices import Notice

Bounds = tuple[float | None, float | None]  # the lowest and the highest, or None for no bound


@dataclass(frozen=True)
class Trial:
    """One set of parameters and its outcome.

    Attributes:
        number: Its place in the search, from 1.
        generation: The strategy's generation that proposed it.
        params: The active parameters, by name.
        values: One for each objective; none if it failed, was pruned or is open.
        error: Why it failed, in one line; `traceback` has the rest.
        seed: The seed that it was given.
        seconds: How long it ran.
        cached: Whether this launch found it stored.
        details: What it returned beside "value".
        curve: The values that it reported, at the `steps` that it gave, if any.
        violation: How far it lies outside the constraints, as a share of their bounds.
        folder: Its folder, if the function takes one and it has not been deleted.

    Two trials are equal if their parameters and values are, however they were obtained.
    """

    number: int
    generation: int
    params: Params
    values: tuple[float, ...]
    error: str | None
    seed: int
    traceback: str | None = field(default=None, compare=False, repr=False)
    seconds: float = field(default=0.0, compare=False, repr=False)
    cached: bool = field(default=False, compare=False, repr=False)
    details: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    pruned: bool = field(default=False, repr=False)
    curve: tuple[float, ...] = field(default=(), compare=False, repr=False)
    steps: tuple[float, ...] = field(default=(), compare=False, repr=False)
    violation: float = field(default=0.0, repr=False)
    folder: Path | None = field(default=None, compare=False, repr=False)

    @property
    def value(self) -> float | None:
        """The fitness, or the first of several; None if the trial failed or was pruned."""
        return self.values[0] if self.values else None

    @property
    def feasible(self) -> bool:
        """False if the trial finished, and broke a constraint."""
        return not self.violation

    @property
    def state(self) -> str:
        """`finished`, `pruned` or `failed`; or `open`, until a `gasom.Study` is told of it."""
        if self.pruned:
            return "pruned"
        return "finished" if self.values else "open" if self.error is None else "failed"


@dataclass(frozen=True, repr=False)
class Confirmation:
    """The best trial's parameters, run again with fresh seeds. The winning run is not among these,
    as it was chosen for its luck too."""

    trials: tuple[Trial, ...]

    @property
    def values(self) -> list[float]:
        """The values of the repeats that finished; with several objectives, the first value."""
        return [trial.values[0] for trial in self.trials if trial.values]

    @property
    def mean(self) -> float:
        return statistics.mean(self.values) if self.values else math.nan

    @property
    def standard_error(self) -> float:
        """The standard error of `mean`; NaN with fewer than two values."""
        values = self.values
        return statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan

    def __repr__(self) -> str:
        if (count := len(self.values)) < 2:
            return f"{self.mean:.6g} with one fresh seed" if count else "every repeat failed"
        error = f"{self.standard_error:.2g} (standard error)"
        return f"{self.mean:.6g} ± {error} over {count} fresh seeds"


class Counts(dict[str, int]):
    """Numbers of trials. `pruned` and `infeasible` are absent if 0, and then still read as 0."""

    def __missing__(self, key: str) -> int:
        if key not in ("pruned", "infeasible"):
            raise KeyError(key)
        return 0


@dataclass(frozen=True, repr=False)
class SearchRecord:
    """The data of a `Result`, which the views of it can import without a cycle."""

    trials: list[Trial]
    space: Dimensions
    maximize: bool  # of the first objective, and without `directions` of all
    stopped: str  # such as "finished", "target", "time_limit" or "interrupted"
    seconds: float = field(compare=False)
    _: KW_ONLY
    directions: tuple[str, ...] = ()
    constraints: Mapping[str, Bounds] | None = None
    confirmed: Confirmation | None = None
    notices: tuple[Notice, ...] = field(default=(), compare=False)

    @property
    def ranked(self) -> list[Trial]:
        """The finished trials that meet the constraints, best first; of equals, the earlier."""
        return sorted((t for t in self.trials if t.values and t.feasible), key=self._losses)

    @property
    def best(self) -> Trial:
        """The best trial that meets the constraints. Raises GasomError if there is none."""
        ranked = self.ranked
        if not ranked:
            raise GasomError(self.why_no_best())
        return ranked[0]

    @property
    def nearest(self) -> Trial | None:
        """The finished trial that breaks the constraints least; the best, if any meets them."""
        finished = (trial for trial in self.trials if trial.values)
        return min(finished, key=lambda t: (t.violation, self._losses(t)), default=None)

    @property
    def front(self) -> list[Trial]:
        """The Pareto front: the trials that no other beats or equals on every objective."""
        front: list[Trial] = []
        kept = np.empty((0, len(self.best.values)))
        for trial in self.ranked:  # in this order, only an earlier trial can dominate
            losses = np.array(self._losses(trial))
            if not (kept <= losses).all(axis=1).any():
                front.append(trial)
                kept = np.vstack([kept, losses])
        return front

    @property
    def counts(self) -> dict[str, int]:
        """How many trials were `evaluated` or `cached`, and how many of both `failed`."""
        cached = sum(trial.cached for trial in self.trials)
        failed = sum(trial.state == "failed" for trial in self.trials)
        counts = Counts(evaluated=len(self.trials) - cached, cached=cached, failed=failed)
        if pruned := sum(trial.pruned for trial in self.trials):
            counts["pruned"] = pruned
        if infeasible := sum(not trial.feasible for trial in self.trials):
            counts["infeasible"] = infeasible
        return counts

    def why_no_best(self) -> str:
        """The message for a search without a best trial."""
        nearest = self.nearest
        if nearest is None:
            return "No trial has succeeded so far. Give the search more time."
        constraints = dict(self.constraints or {})
        details = {name: (nearest.details or {}).get(name) for name in constraints}
        params = ", ".join(f"{name}={reprlib.repr(v)}" for name, v in nearest.params.items())
        return (
            f"No trial is feasible under the constraints {constraints}. The nearest is trial "
            f"{nearest.number} ({params}), with {details} and the value {nearest.value:.6g}. "
            "Loosen the constraints, or allow more trials."
        )

    def _losses(self, trial: Trial) -> tuple[float, ...]:
        return losses_of(trial.values, self.maximize, self.directions)


def losses_of(
    values: Sequence[float], maximize: bool, directions: Sequence[str]
) -> tuple[float, ...]:
    """The values, signed so that lower is better."""
    highest = [direction == "max" for direction in directions] or [maximize] * len(values)
    return tuple(-value if up else value for value, up in zip(values, highest, strict=False))
