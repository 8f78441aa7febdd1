"""The trials as named columns, for `result.table` and trials.csv alike."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gasom.engine.records import SearchRecord

if TYPE_CHECKING:
    import pandas as pd


class Absent:
    """An empty cell. None will not do, as it may be an option."""


def columns(result: SearchRecord, with_state: bool) -> dict[str, list[Any]]:
    trials = result.trials
    objectives = max((len(trial.values) for trial in trials), default=0)
    outcome: dict[str, list[Any]] = {
        name: [trial.values[index] if trial.values else Absent for trial in trials]
        for index, name in enumerate(value_names(objectives))
    }
    outcome["error"] = [trial.error or Absent for trial in trials]
    table: dict[str, list[Any]] = {
        "trial": [trial.number for trial in trials],
        "generation": [trial.generation for trial in trials],
    }

    ending: dict[str, list[Any]] = {}
    if with_state:
        ending["state"] = [trial.state for trial in trials]
    if result.constraints:
        ending["feasible"] = [trial.feasible if trial.values else Absent for trial in trials]
    if any(trial.pruned for trial in trials):
        ending["reports"] = [len(trial.curve) for trial in trials]
        ending["last_report"] = [trial.curve[-1] if trial.curve else Absent for trial in trials]

    def add(name: str, prefix: str, cells: list[Any]) -> None:
        while name in table or name in outcome or name in ending:
            name = f"{prefix}_{name}"
        table[name] = cells

    for name in result.space:
        add(name, "param", [trial.params.get(name, Absent) for trial in trials])
    table |= outcome
    for name in dict.fromkeys(name for trial in trials for name in trial.details or ()):
        add(name, "detail", [(trial.details or {}).get(name, Absent) for trial in trials])
    return table | ending


def value_names(objectives: int) -> list[str]:
    return ["value", *(f"value_{number}" for number in range(2, objectives + 1))]


def data_frame(result: SearchRecord) -> "pd.DataFrame":
    import pandas as pd

    def column(cells: list[Any]) -> pd.Series:
        filled = [None if cell is Absent else cell for cell in cells]
        if all(isinstance(cell, bool | int | float | str | None) for cell in filled):
            return pd.Series(filled)
        return pd.Series(np.fromiter(filled, object))  # or pandas would unpack a pipeline

    return pd.DataFrame({name: column(cells) for name, cells in columns(result, True).items()})
