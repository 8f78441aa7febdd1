"""One trial as a search keeps it, from being asked for until the strategy is told."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from gasom.engine.criteria import Criteria
from gasom.engine.pruning.thresholds import Curve, Thresholds
from gasom.engine.records import Trial
from gasom.engine.space import Point, Space
from gasom.engine.trial.call import Outcome


@dataclass(eq=False)
class TrialRecord:
    number: int  # in the order of asking, from 1
    point: Point
    generation: int
    thresholds: Thresholds = Thresholds()  # noqa: RUF009 (a tuple)
    repeat: int = 0  # from 1, if it runs another trial's parameters with a fresh seed
    seed: int = 0
    folder: Path | None = None
    outcome: Outcome | None = None  # once it is complete
    cached: bool = False
    retry: bool = False  # its failure was bad luck, so the next launch runs it again
    key: str = ""  # under which the outcome is stored
    told: bool = False

    def trial(self, space: Space, criteria: Criteria, number: int | None = None) -> Trial:
        """The `Trial` that users see. Without an outcome, it is an open trial."""
        outcome = self.outcome or Outcome()
        return Trial(
            number=number or self.number,
            generation=self.generation,
            params=space.params(self.point),
            values=outcome.values,
            error=outcome.error,
            seed=self.seed,
            traceback=outcome.traceback,
            seconds=outcome.seconds,
            cached=self.cached,
            details=outcome.details,
            pruned=outcome.pruned,
            curve=outcome.curve,
            steps=outcome.steps,
            violation=criteria.violation(outcome),
            folder=self.folder if self.folder and self.folder.is_dir() else None,
        )


def curve_of(outcome: Outcome) -> Curve:
    return Curve(outcome.curve, outcome.steps)


def pruned_after(outcome: Outcome, reports: int) -> Outcome:
    """The outcome that the trial would have had if it had been pruned at that report."""
    return Outcome(
        seconds=outcome.seconds * reports / len(outcome.curve),
        curve=outcome.curve[:reports],
        steps=outcome.steps[:reports],
        pruned=True,
    )


def usual_objectives(records: Iterable[TrialRecord]) -> int:
    """The number of values that most of these trials return, or 0 if none has any."""
    sizes = Counter(len(r.outcome.values) for r in records if r.outcome and r.outcome.values)
    return min(sizes, key=lambda size: (-sizes[size], size), default=0)


def with_objectives(outcome: Outcome, objectives: int) -> Outcome:
    """The outcome, or a failure if it has another number of values."""
    if (count := len(outcome.values)) in (0, objectives):
        return outcome
    error = f"returned {count} values, where other trials return {objectives}"
    return outcome._replace(values=(), error=error)
