"""A `Result` as search.json and trials.csv, and back.

Reading runs no code: an option that JSON cannot hold comes back as its description.
"""

import os
from typing import Any

from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Dimension, Float, Int, Space
from gasom.engine.views.table import Absent, columns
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
    names = list(space.dimensions)
    dimensions = {name: _stored_dimension(one) for name, one in space.dimensions.items()}
    for position, parent, indices in space.conditions:
        options = dimensions[names[parent]]["options"]
        when = dimensions[names[position]].setdefault("when", {})
        when[names[parent]] = [options[index] for index in sorted(indices)]

    def described(name: str, value: Any) -> Any:
        options = dimensions[name].get("options")
        return value if options is None else options[int(space.dimensions[name].locate(value))]

    trials = [
        _stored_trial(trial, {name: described(name, v) for name, v in trial.params.items()})
        for trial in result.trials
    ]
    return {"space": dimensions, "trials": trials}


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
        space = Space({name: _dimension(one) for name, one in stored["space"].items()})
        result = Result(
            trials=list(map(_trial, stored["trials"])),
            space=space.dimensions,
            maximize=summary["maximize"],
            stopped=summary["stopped"],
            seconds=summary["seconds"],
        )
        if result.best.number != summary["best"]["trial"]:
            raise ValueError(f"its best trial is not that of {RESULT}")
    return result


def _cell(value: Any) -> Any:
    if value is Absent:
        return None
    return value if isinstance(value := plain(value), int | float) else str(value)


def _stored_dimension(dimension: Dimension) -> StoredDimension:
    if isinstance(dimension, Choice):
        return {"kind": "Choice", "options": _descriptions(dimension)}
    return {
        "kind": "Int" if isinstance(dimension, Int) else "Float",
        "low": plain(dimension.low),
        "high": plain(dimension.high),
        "log": bool(dimension.log),
        "step": plain(dimension.step),
    }


def _dimension(stored: StoredDimension) -> Dimension:
    if stored["kind"] == "Choice":
        return Choice(stored["options"], when=stored.get("when"))
    kind: Any = {"Int": Int, "Float": Float}[stored["kind"]]
    low, high, step = stored["low"], stored["high"], stored.get("step")
    return kind(low, high, log=stored["log"], step=step, when=stored.get("when"))


def _descriptions(choice: Choice) -> list[Any]:
    """The options in JSON's types. Where two read alike, as lambdas do, the second is numbered."""
    described: dict[str, Any] = {}
    for number, option in enumerate(map(plain, choice.options), 1):
        unique = f"{option} ({number})" if repr(option) in described else option
        described[repr(unique)] = unique
    return list(described.values())


def _stored_trial(trial: Trial, params: dict[str, Any]) -> StoredTrial:
    return {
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
    )
