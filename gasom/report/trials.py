"""trials.csv."""

from collections.abc import Iterable
from typing import Any

from gasom.engine.result import Result
from gasom.engine.summary import plain
from gasom.report.tables import to_csv


def trials_csv(search: Result) -> str:
    """It holds no timings, so equal searches give equal files."""
    objectives = len(search.best.values)
    values = ["value", *(f"value_{number}" for number in range(2, objectives + 1))]
    own = {"trial", "generation", *values, "error"}
    names = [f"param_{name}" if name in own else name for name in search.space]
    rows = (
        [
            trial.number,
            trial.generation,
            *(str(None) if p is None else p for p in _cells(trial.params, search.space)),
            *(trial.values or [None] * objectives),
            trial.error,
        ]
        for trial in search.trials
    )
    return to_csv(["trial", "generation", *names, *values, "error"], rows)


def _cells(params: dict[str, Any], names: Iterable[str]) -> list[Any]:
    return [plain(params.get(name, "")) for name in names]  # an inactive parameter stays empty
