"""What makes a trial good: the direction of each objective, the constraints and the cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from gasom.engine.records import Bounds, Trial, losses_of
from gasom.engine.result import Result
from gasom.engine.settings import StrategySettings, ValueSettings
from gasom.engine.space import Dimensions
from gasom.engine.trial.call import Outcome

MEASURED_COST = "seconds"  # as a `cost`, the trial's own time unless a detail has this name


@dataclass(frozen=True)
class Criteria:
    maximize: bool = False  # of the first objective, and without `directions` of all
    directions: Sequence[str] = ()
    constraints: Mapping[str, Bounds] = field(default_factory=dict)
    cost: str | None = None

    @classmethod
    def of(cls, settings: StrategySettings, maximize: bool) -> Self:
        if not isinstance(settings, ValueSettings):
            return cls(maximize, cost=settings.cost)
        directions = tuple(settings.directions or ())
        maximize = directions[0] == "max" if directions else maximize
        return cls(maximize, directions, dict(settings.constraints or {}), settings.cost)

    @property
    def sign(self) -> int:
        """1 or -1: the factor that turns the first value into a loss, which is better when
        lower."""
        return -1 if self.maximize else 1

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in self.constraints.values()
        ]

    def losses(self, values: Sequence[float]) -> tuple[float, ...]:
        return losses_of(values, self.maximize, self.directions)

    def judged(self, outcome: Outcome) -> Outcome:
        """The outcome, or a failure if it lacks a value or detail that the settings name."""
        if not outcome.values:
            return outcome
        count, details = len(outcome.values), outcome.details or {}
        if self.directions and count != len(self.directions):
            error = f"returned {count} value(s), but `directions` lists {len(self.directions)}"
            return outcome._replace(values=(), error=error, misused=True)
        needed = dict.fromkeys(self.constraints, "constraints")
        if self.cost is not None and (self.cost != MEASURED_COST or self.cost in details):
            needed[self.cost] = "cost"
        for name, setting in needed.items():
            number = details.get(name)
            if not isinstance(number, int | float):
                error = (
                    f"returned no number as its detail {name!r}, which `{setting}` names. Return "
                    f'a dict such as {{"value": 0.1, "{name}": 2.5}}'
                )
                return outcome._replace(values=(), error=error, misused=True)
            if not math.isfinite(number) or (setting == "cost" and number < 0):
                error = f"returned {number} as its detail {name!r}, which `{setting}` cannot use"
                return outcome._replace(values=(), error=error)
        return outcome

    def constrained(self, outcome: Outcome) -> tuple[float, ...]:
        """A finished trial's values of the details that have bounds."""
        details: Any = outcome.details
        return tuple(float(details[name]) for name in self.constraints) if outcome.values else ()

    def violation(self, outcome: Outcome) -> float:
        """How far the details lie outside their bounds, each as a share of the bound, summed."""
        total = 0.0
        for value, (low, high) in zip(self.constrained(outcome), self.bounds, strict=False):
            nearest = min(max(value, low), high)
            total += abs(value - nearest) / (abs(nearest) or 1)
        return total

    def cost_of(self, outcome: Outcome) -> float | None:
        if self.cost is None or not outcome.values:
            return None
        # A result that was added to a study has no measured time.
        return (outcome.details or {}).get(self.cost, outcome.seconds or None)

    def result(
        self, trials: list[Trial], space: Dimensions, stopped: str, seconds: float
    ) -> Result:
        return Result(
            trials=trials,
            space=space,
            maximize=self.maximize,
            stopped=stopped,
            seconds=seconds,
            directions=tuple(self.directions),
            constraints=dict(self.constraints),
        )
