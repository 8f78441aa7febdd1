"""What a search gives back."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from gasom.engine.records import SearchRecord, Trial
from gasom.errors import GasomError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Progress:
    generation: int
    generations: int
    planned: int  # the trials that the whole search will take at most
    evaluated: int
    cached: int
    failed: int
    best: float | None
    pruned: int = 0


@dataclass(frozen=True, repr=False)
class Result(SearchRecord):
    """A search's `trials`, with the `best`, a `table` and `importances`."""

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each trial, with its parameters, `value`, details and `state`."""
        from gasom.engine.views.table import data_frame

        return data_frame(self)

    @cached_property
    def importances(self) -> dict[str, float]:
        """Each parameter's share of the effect on the value, largest first."""
        from gasom.engine.views.importance import importances

        return importances(self)

    @property
    def search(self) -> Self:
        """This result. A tuned forecaster has the same attribute, so code can treat both alike."""
        return self

    def __repr__(self) -> str:
        from gasom.engine.views.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from gasom.engine.views.display import as_html

        return as_html(self)


class TrialFailed(GasomError):
    """A failure that ends the search."""

    def __init__(self, message: str, trial: Trial | None = None) -> None:
        super().__init__(message)
        self.trial = trial


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` holds the trials that had finished."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
