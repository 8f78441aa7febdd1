"""Run folders of version 0.1, which have trials.csv but no search.json."""

import csv
from ast import literal_eval
from contextlib import suppress
from pathlib import Path
from typing import Any

from gasom.runs.schema import plain
from gasom.runs.search import SearchSummary, StoredDimension, StoredSearch, StoredTrial


def read_trials_csv(path: Path, summary: SearchSummary) -> StoredSearch:
    """Rebuild search.json, without the seeds and timings that the table lacks.

    Each range is the one that the trials span. The best trial's types tell numbers from text that
    looks like a number.
    """
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = ([_unguarded(cell) for cell in row] for row in csv.reader(file))
    best = summary["best"]
    if best is None:
        raise ValueError("it names no best trial")
    first_value = -1 - len(best.get("values", [0]))  # the last column is the error
    renamed = {f"param_{name}": name for name in (*header[:2], *header[first_value:])}
    names = [renamed.get(name, name) for name in header[2:first_value]]
    textual = {n for n, v in best["params"].items() if isinstance(v, str) and _typed(v) != v}
    trials = [
        StoredTrial(
            number=int(row[0]),
            generation=int(row[1]),
            params={
                name: cell if name in textual else _typed(cell)
                for name, cell in zip(names, row[2:], strict=False)
                if cell
            },
            values=[float(cell) for cell in row[first_value:-1] if cell],
            error=row[-1] or None,
            seed=0,
            traceback=None,
            seconds=0.0,
            cached=int(row[0]) <= summary["trials"]["cached"],
            details=None,
            pruned=False,
            curve=[],
        )
        for row in rows
    ]
    tried = {name: [t["params"][name] for t in trials if name in t["params"]] for name in names}
    space = {name: _spanned(seen) for name, seen in tried.items() if seen}
    return {"space": space, "trials": trials}


def _unguarded(cell: str) -> str:
    """The cell without the apostrophe that keeps a spreadsheet from running it."""
    guarded = cell[1:].lstrip().startswith(("=", "+", "-", "@")) or cell[1:2] in ("\t", "\r")
    return cell[1:] if cell.startswith("'") and guarded else cell


def _typed(cell: str) -> Any:
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        value = literal_eval(cell)
        if str(value) == cell and plain(value) == value:
            return value
    return cell


def _spanned(seen: list[Any]) -> StoredDimension:
    kinds = set(map(type, seen))
    if kinds not in ({int}, {float}):
        return {"kind": "Choice", "options": list({repr(value): value for value in seen}.values())}
    low, high, kind = min(seen), max(seen), "Int" if kinds == {int} else "Float"
    return {"kind": kind, "low": low, "high": high, "log": low > 0 and high > 100 * low}
