"""A `Result` as search.json and trials.csv, and back.

Reading runs no code: an option that JSON cannot hold comes back as its description.
"""

import os
from pathlib import Path
from typing import Any

from gasom.engine.records import Confirmation
from gasom.engine.result import Result, Trial
from gasom.engine.space import Space
from gasom.engine.space_json import space_from_json, space_to_json
from gasom.engine.views.table import Absent, columns
from gasom.notices import Notice
from gasom.runs.folder import RESULT, SEARCH, TRIALS_CSV, read_summary, reading, run_folder
from gasom.runs.release_0_1 import read_trials_csv
from gasom.runs.schema import checked, plain
from gasom.runs.search import (
    SearchSummary,
    StoredDimension,
    StoredSearch,
    StoredTrial,
    read_search_json,
)
from gasom.runs.tables import to_csv


def stored_search(result: Result) -> StoredSearch:
    space = Space(result.space)
    dimensions = space_to_json(space)

    def described(name: str, value: Any) -> Any:
        options = dimensions[name].get("options")
        return value if options is None else options[int(space.dimensions[name].locate(value))]

    def stored(trial: Trial) -> StoredTrial:
        return _stored_trial(trial, {name: described(name, v) for name, v in trial.params.items()})

    search: StoredSearch = {"space": dimensions, "trials": list(map(stored, result.trials))}
    if result.confirmed:
        search["confirmed"] = list(map(stored, result.confirmed.trials))
    if result.notices:
        search["notices"] = [{"kind": one.kind, "text": one.text} for one in result.notices]
    return search


def trials_csv(search: Result) -> str:
    """The table holds no timings, so equal searches give equal files."""
    table = columns(search, with_state=bool(search.counts["pruned"]))
    return to_csv(list(table), zip(*(map(_cell, cells) for cells in table.values()), strict=True))


def read_result(given: str | os.PathLike[str]) -> Result:
    folder = run_folder(given)
    unchecked = read_summary(folder)
    path = folder / SEARCH if (folder / SEARCH).exists() else folder / TRIALS_CSV
    with reading(folder / RESULT):
        summary = checked(unchecked, SearchSummary)
    with reading(path):
        stored = read_search_json(path) if path.name == SEARCH else read_trials_csv(path, summary)
        known = StoredDimension.__annotations__  # a later release may have added keys
        dimensions = {
            name: {key: value for key, value in one.items() if key in known}
            for name, one in stored["space"].items()
        }
        space = Space(space_from_json(dimensions))
        repeats = tuple(map(_trial, stored.get("confirmed", [])))
        constraints = summary.get("constraints", {})
        result = Result(
            trials=list(map(_trial, stored["trials"])),
            space=space.dimensions,
            maximize=summary["maximize"],
            stopped=summary["stopped"],
            seconds=summary["seconds"],
            directions=tuple(summary.get("directions", ())),
            constraints={name: (low, high) for name, (low, high) in constraints.items()},
            confirmed=Confirmation(repeats) if repeats else None,
            notices=tuple(Notice(n["kind"], n["text"]) for n in stored.get("notices", [])),
        )
        if (result.nearest or result.best).number != (summary["best"] or summary["nearest"])[
            "trial"
        ]:
            raise ValueError(f"its best trial is not that of {RESULT}")
    return result


def _cell(value: Any) -> Any:
    if value is Absent:
        return None
    return value if isinstance(value := plain(value), int | float) else str(value)


def _stored_trial(trial: Trial, params: dict[str, Any]) -> StoredTrial:
    stored: StoredTrial = {
        "number": trial.number,
        "generation": trial.generation,
        "params": params,
        "values": list(trial.values),
        "error": trial.error,
        "seed": trial.seed,
        "traceback": trial.traceback,
        "seconds": trial.seconds,
        "cached": trial.cached,
        "details": trial.details,
        "pruned": trial.pruned,
        "curve": list(trial.curve),
    }
    if trial.steps:
        stored["steps"] = list(trial.steps)
    if trial.violation:
        stored["violation"] = trial.violation
    if trial.folder:
        stored["folder"] = str(trial.folder)
    return stored


def _trial(stored: StoredTrial) -> Trial:
    return Trial(
        number=stored["number"],
        generation=stored["generation"],
        params=stored["params"],
        values=tuple(stored["values"]),
        error=stored["error"],
        seed=stored["seed"],
        traceback=stored["traceback"],
        seconds=stored["seconds"],
        cached=stored["cached"],
        details=stored["details"],
        pruned=stored["pruned"],
        curve=tuple(stored["curve"]),
        steps=tuple(stored.get("steps", ())),
        violation=stored.get("violation", 0.0),
        folder=Path(stored["folder"]) if "folder" in stored else None,
    )
