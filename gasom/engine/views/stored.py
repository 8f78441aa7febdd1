"""A search in a run folder, and back. Reading runs no code: an option that JSON cannot hold comes
back as its description."""

import csv
import json
import os
from ast import literal_eval
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Dimension, Float, Int, Space
from gasom.engine.views.summary import FORMAT, RESULT, plain
from gasom.engine.views.table import value_names
from gasom.errors import InputError

TRIALS_CSV = "trials.csv"
SEARCH = "search.json"  # the space and the trials with their types, which CSV loses

_RANGES: dict[str, Any] = {"Int": Int, "Float": Float}


def search_json(result: Result) -> str:
    space = Space(result.space)
    names = list(space.dimensions)
    options = {n: _descriptions(d) for n, d in space.dimensions.items() if isinstance(d, Choice)}
    described: dict[str, dict[str, Any]] = {
        name: {"kind": "Choice", "options": options[name]}
        if isinstance(d, Choice)
        else plain({"kind": "Int" if isinstance(d, Int) else "Float", "low": d.low, "high": d.high})
        | {"log": bool(d.log), "step": plain(d.step)}
        for name, d in space.dimensions.items()
    }
    for position, parent, indices in space.conditions:
        when = described[names[position]].setdefault("when", {})
        when[names[parent]] = [options[names[parent]][index] for index in sorted(indices)]

    def stored(trial: Trial) -> dict[str, Any]:
        params = {
            name: options[name][int(space.dimensions[name].locate(value))]
            if name in options
            else value
            for name, value in trial.params.items()
        }
        return {field.name: getattr(trial, field.name) for field in fields(trial)} | {
            "params": params
        }

    return json.dumps({"space": described, "trials": list(map(stored, result.trials))}) + "\n"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder if folder.is_file() else folder / RESULT
    if not path.exists() and (inner := sorted(folder.glob(f"*/{RESULT}"))):
        names = ", ".join(str(result.parent) for result in inner[:10])
        raise InputError(f"{folder} is not a run folder, but it holds some. Name one: {names}")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = summary["format"] > FORMAT
    except OSError as error:
        raise _unreadable(path, error) from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(path, error) from error
    if newer:
        raise InputError(f"{path} was written by a newer gasom. Upgrade to read it.")
    return summary


def run_folder(given: str | os.PathLike[str]) -> Path:
    path = Path(given).expanduser()
    return path.parent if path.name == RESULT else path


def read_result(given: str | os.PathLike[str]) -> Result:
    folder = run_folder(given)
    summary = read_summary(folder)
    path = folder / SEARCH if (folder / SEARCH).exists() else folder / TRIALS_CSV
    try:
        space, trials = _from_json(path) if path.name == SEARCH else _from_csv(path, summary)
        ending = bool(summary["maximize"]), str(summary["stopped"]), float(summary["seconds"])
        result = Result(trials, Space(space).dimensions, *ending)
        if result.best.number != summary["best"]["trial"]:
            raise ValueError(f"its best trial is not that of {RESULT}")
    except OSError as error:
        raise _unreadable(path, error) from error
    except Exception as error:
        raise _damaged(path, error) from error
    return result


def _descriptions(choice: Choice) -> list[Any]:
    """Two lambdas have one description, so a repeat gets its number."""
    described: dict[str, Any] = {}
    for number, option in enumerate(map(plain, choice.options), 1):
        unique = f"{option} ({number})" if repr(option) in described else option
        described[repr(unique)] = unique
    return list(described.values())


def _from_json(path: Path) -> tuple[dict[str, Dimension], list[Trial]]:
    stored = json.loads(path.read_text(encoding="utf-8-sig"))
    space = {
        name: _RANGES.get(settings.pop("kind"), Choice)(**settings)
        for name, settings in stored["space"].items()
    }
    trials = [
        Trial(**trial | {"values": tuple(trial["values"]), "curve": tuple(trial["curve"])})
        for trial in stored["trials"]
    ]
    return space, trials


def _from_csv(path: Path, summary: dict[str, Any]) -> tuple[dict[str, Dimension], list[Trial]]:
    """A folder of version 0.1, which kept no space, seeds or timings. The ranges are those that
    the trials span, and the best trial's types tell numbers from text that looks like them."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = ([_unguarded(cell) for cell in row] for row in csv.reader(file))
    best = summary["best"]
    values = value_names(len(best.get("values", [0])))
    own = {f"param_{name}": name for name in ("trial", "generation", *values, "error")}
    names = [own.get(name, name) for name in header[2 : -1 - len(values)]]
    textual = {n for n, v in best["params"].items() if isinstance(v, str) and _typed(v) != v}
    trials = [
        Trial(
            number=int(row[0]),
            generation=int(row[1]),
            params={
                name: cell if name in textual else _typed(cell)
                for name, cell in zip(names, row[2:], strict=False)
                if cell
            },
            values=tuple(float(cell) for cell in row[-1 - len(values) : -1] if cell),
            error=row[-1] or None,
            seed=0,
            cached=int(row[0]) <= summary["trials"]["cached"],
        )
        for row in rows
    ]
    tried = {name: [t.params[name] for t in trials if name in t.params] for name in names}
    return {name: _spanned(seen) for name, seen in tried.items() if seen}, trials


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    guarded = cell[1:].lstrip().startswith(("=", "+", "-", "@")) or cell[1:2] in ("\t", "\r")
    return cell[1:] if cell.startswith("'") and guarded else cell


def _typed(cell: str) -> Any:
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        value = literal_eval(cell)
        if str(value) == cell and plain(value) == value:
            return value
    return cell


def _spanned(seen: list[Any]) -> Dimension:
    kinds = set(map(type, seen))
    if kinds not in ({int}, {float}):
        return Choice(list({repr(value): value for value in seen}.values()))
    low, high = min(seen), max(seen)
    return (Int if kinds == {int} else Float)(low, high, log=low > 0 and high > 100 * low)


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot read {path}: {error.strerror}. Name the folder that `gasom search` or "
        "gasom.save wrote."
    )


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged ({error!r}). Run the search again: it reuses its cached trials."
    )
