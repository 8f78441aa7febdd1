"""Writing a run folder."""

import json
from pathlib import Path
from typing import Any

from gasom.engine.result import Result
from gasom.engine.settings import Settings
from gasom.engine.views.stored import SEARCH, TRIALS_CSV, search_json
from gasom.engine.views.summary import RESULT, summarise_search
from gasom.errors import InputError
from gasom.files import probe_writable, remove, write_atomically
from gasom.forecasting.many.result import OUTCOMES, EachResult, holds_many
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.tune_result import Run
from gasom.report.each import SERIES_CSV, each_files, each_page
from gasom.report.reading import SavedRun
from gasom.report.tables import series_csv
from gasom.report.trials import trials_csv


def save(run: Run | EachResult | Result, folder: str | Path) -> None:
    """Write the result of `tune`, `tune_each` or `minimize` as the command would."""
    if isinstance(run, EachResult):
        return write_each(run, Path(folder).expanduser())
    if isinstance(run, SavedRun) and "test" in run.summary:
        raise InputError(f"This forecaster is saved already. Copy its folder, {run.folder}.")
    return write_run(run, summarise(run, None), Path(folder).expanduser())


def summarise(run: Run | Result, settings: Settings | None) -> dict[str, Any]:
    return summarise_run(run) if isinstance(run, Run) else summarise_search(run, settings)


def write_run(run: Run | Result, summary: dict[str, Any], folder: Path) -> None:
    from gasom.report.page import run_page, search_page

    files = {TRIALS_CSV: trials_csv(run.search), SEARCH: search_json(run.search)}
    if isinstance(run, Run):
        files["backtest.csv"] = series_csv(run.backtest)
        if run.tested.anomalies is not None:
            files["anomalies.csv"] = series_csv(run.tested.anomalies)
    _write(files, summary, folder)
    page = run_page(run, summary) if isinstance(run, Run) else search_page(run, summary)
    write_atomically(folder / "report.html", page)


def write_each(result: EachResult, folder: Path) -> None:
    _write(each_files(result), result.summary, folder)
    write_atomically(folder / "report.html", each_page(result))


def _write(files: dict[str, str], summary: dict[str, Any], folder: Path) -> None:
    if (folder / RESULT).is_file():  # an earlier run's files would pass for this one's
        for name in _written_with(folder) - set(files):
            remove(folder / name)
    for name, text in (files | {RESULT: to_json(summary)}).items():
        write_atomically(folder / name, text)


def _written_with(folder: Path) -> set[str]:
    """Beside a single run, a series.csv is the user's own."""
    if holds_many(folder):
        return {SERIES_CSV, OUTCOMES}
    return {TRIALS_CSV, SEARCH, "backtest.csv", "anomalies.csv"}


def to_json(summary: Any) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def check_writable(folder: Path) -> None:
    """Find out before a search, not after it."""
    try:
        existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        probe_writable(existing)
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {folder} ({error.strerror}). Choose another with --out."
        ) from error
