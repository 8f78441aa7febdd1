"""The `report` argument of a fitness function: it records a curve, and stops a pruned trial."""

import math
from typing import Any

from gasom.engine.pruning.thresholds import Curve, Thresholds
from gasom.engine.trial.returned import as_numbers
from gasom.errors import InputError

MOST_REPORTS = 100_000

_USAGE = (
    "Call report(value) or report(value, step) after each epoch or fold. It raises by itself when "
    "the trial should stop."
)


class Pruned(BaseException):
    """Raised by `report`. Like Ctrl-C, it passes through `except Exception`."""


class Reporter:
    """What a fitness function receives as `report`. `so_far` is what it has reported before."""

    def __init__(self, thresholds: Thresholds, so_far: Curve | None = None) -> None:
        self._thresholds = thresholds
        self.curve: list[float] = list(so_far.values) if so_far else []
        self.steps: list[float] = list(so_far.steps) if so_far else []  # empty unless given
        self.pruned = self._is_pruned()

    def __call__(self, value: Any, step: Any = None, *more: Any, **named: Any) -> None:
        if not self.pruned:
            numbers = as_numbers(value)
            if not numbers or more or named:
                raise InputError(f"report takes one number, and may take a step. {_USAGE}")
            if len(self.curve) == MOST_REPORTS:
                raise InputError(
                    f"report takes {MOST_REPORTS:,} values at most. Report less often."
                )
            if self.curve and (step is not None) != bool(self.steps):
                raise InputError("Give report a step in every call of a trial, or in none.")
            if step is not None:
                self.steps.append(self._checked(step))
            self.curve.append(numbers[0])
            self.pruned = self._is_pruned()
        if self.pruned:
            raise Pruned

    def _is_pruned(self) -> bool:
        return self._thresholds.first_stop(Curve(self.curve, self.steps)) is not None

    def _checked(self, step: Any) -> float:
        numbers = as_numbers(step)
        if len(numbers) != 1 or not 0 <= numbers[0] < math.inf:
            raise InputError(f"The step of a report is a number from 0, not {step!r}. {_USAGE}")
        if self.steps and numbers[0] <= self.steps[-1]:
            raise InputError(
                f"The steps of reports must rise, but {numbers[0]:g} came after "
                f"{self.steps[-1]:g}. Count on across folds or restarts, or leave the step out."
            )
        return numbers[0]
