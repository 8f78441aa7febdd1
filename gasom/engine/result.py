"""What a search gives back."""

import shutil
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from gasom.engine.records import SearchRecord, Trial
from gasom.errors import GasomError, check_whole

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Progress:
    """What the `progress` function is given after each trial."""

    generation: int
    generations: int
    planned: int  # the trials that the whole search will take at most
    evaluated: int
    cached: int
    failed: int
    best: float | None
    pruned: int = 0
    trial: Trial | None = field(default=None, compare=False, repr=False)  # that has just ended


@dataclass(frozen=True, repr=False)
class Result(SearchRecord):
    """What a search found: its `best` trial, a `table` of all, and the parameters' `importances`.

    Attributes:
        trials: Every `gasom.Trial`, in the order of asking.
        space: The dimensions that were searched.
        maximize: Whether the first objective was maximised; `directions` has all, if given.
        stopped: Why it ended, such as "finished", "target", "time_limit" or "interrupted".
        seconds: How long it took.
        constraints: The bounds on details, if any.
        confirmed: With `confirm`, the repeats of the best trial: `values`, `mean` and
            `standard_error`.
        notices: The warnings that it logged. Each is a string with a `kind`.
    """

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each trial, with its parameters, `value`, details and `state`."""
        from gasom.engine.views.table import data_frame

        return data_frame(self)

    @cached_property
    def importances(self) -> dict[str, float]:
        """Each parameter's share of the effect on the value, largest first."""
        from gasom.engine.importance import importances

        return importances(self.trials, self.space, -1 if self.maximize else 1)

    @property
    def search(self) -> Self:
        """This result. A tuned forecaster has the same attribute, so code can treat both alike."""
        return self

    def delete_folders(self, keep: int = 1) -> None:
        """Delete the trials' folders, but for the `keep` best and the rest of a Pareto front.

        The trials' values stay stored.
        """
        kept = self.folders_of_best(keep)
        for trial in self.trials:
            if trial.folder is not None and trial.folder not in kept:
                shutil.rmtree(trial.folder, ignore_errors=True)

    def folders_of_best(self, keep: int) -> set[Path | None]:
        """The folders that `delete_folders` would keep."""
        check_whole("keep", keep, 0, 10**6)
        ranked = self.ranked
        best = [*ranked[:keep], *self.front] if ranked else [self.nearest]
        return {trial.folder for trial in best if trial and keep}

    def __repr__(self) -> str:
        from gasom.engine.views.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from gasom.engine.views.display import as_html

        return as_html(self)


class TrialFailed(GasomError):
    """A failure that ends the search. After an outage, `result` holds the trials so far."""

    def __init__(
        self, message: str, trial: Trial | None = None, result: Result | None = None
    ) -> None:
        super().__init__(message)
        self.trial = trial
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` holds the trials that had finished."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
