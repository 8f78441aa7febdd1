"""`save`: a result as a run folder, with its page."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gasom.engine.result import Result
from gasom.engine.stored_result import stored_search, trials_csv
from gasom.engine.summary import summarise_search
from gasom.errors import InputError
from gasom.files import write_atomically
from gasom.forecasting.many.result import EachResult, read_each
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.tune_result import Run
from gasom.read_run import SavedRun
from gasom.report.many_pages import many_pages
from gasom.report.page import run_page, search_page
from gasom.runs import folder as names
from gasom.runs.folder import holds_many, read_summary, series_folder, write_folder, write_pages
from gasom.runs.search import search_json
from gasom.runs.tables import series_csv, to_csv


def save(run: Run | EachResult | Result, folder: str | os.PathLike[str]) -> None:
    """Write a result as the command would: result.json, its tables and report.html.

    Args:
        run: The result of `minimize`, `maximize`, `tune` or `tune_each`.
        folder: Where to write. A run that is there is replaced; other files are left alone.

    Example:
        >>> gasom.save(gasom.tune("load.csv", "auto"), "runs/mine")
    """
    if not isinstance(run, Run | EachResult | Result):
        raise InputError(
            f"save takes the result of a search, not a {type(run).__name__}. Of a Study, pass "
            "study.result."
        )
    path = Path(folder).expanduser()
    if isinstance(run, EachResult):
        return write_each(run, path)
    if isinstance(run, SavedRun) and "test" in run.summary:
        raise InputError(f"This forecaster is saved already. Copy its folder, {run.folder}.")
    summary = summarise_run(run) if isinstance(run, Run) else summarise_search(run, None)
    return write_run(run, summary, path)


def write_run(run: Run | Result, summary: Mapping[str, Any], folder: Path) -> None:
    files = {
        names.TRIALS_CSV: trials_csv(run.search),
        names.SEARCH: search_json(stored_search(run.search)),
    }
    if isinstance(run, Run):
        files[names.BACKTEST_CSV] = series_csv(run.backtest)
        if run.tested.anomalies is not None:
            files[names.ANOMALIES_CSV] = series_csv(run.tested.anomalies)
    write_folder(folder, files, summary)
    if not isinstance(run, Run):
        return write_atomically(folder / names.REPORT, search_page(run, summary))
    of_many = folder.parent.parent
    is_one_of_many = folder.parent.name == names.SERIES and holds_many(of_many)
    overview = f"../../{names.REPORT}" if is_one_of_many else None
    write_atomically(folder / names.REPORT, run_page(run, summary, overview))
    if is_one_of_many:
        _write_many_pages(read_each(of_many), of_many)  # so that they link to this one
    return None


def write_each(result: EachResult, folder: Path) -> None:
    columns = result.columns()
    rows = zip(*(map(_cell, cells) for cells in columns.values()), strict=True)
    files = {
        names.SERIES_CSV: to_csv(list(columns), rows),
        names.SERIES_JSONL: result.series_jsonl(),
    }
    write_folder(folder, files, result.summary)
    _write_many_pages(result, folder)


def _write_many_pages(result: EachResult, folder: Path) -> None:
    current = set()
    for name, series in result.by_series.items() if (folder / names.SERIES).is_dir() else ():
        with suppress(InputError, KeyError):  # it has no full run
            # One from an earlier search, with other scores, must not pass for this one's.
            if read_summary(series_folder(folder, name))["test"] == series.result["test"]:
                current.add(name)
    write_pages(folder, many_pages(result, current))


def _cell(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else str(value)
