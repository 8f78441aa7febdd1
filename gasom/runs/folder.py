"""The files of a run folder, and reading and writing them whole."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gasom.errors import InputError
from gasom.files import probe_writable, remove, write_atomically

FORMAT = 1

RESULT = "result.json"
REPORT = "report.html"
SEARCH = "search.json"  # the space and the trials with their types, which CSV loses
TRIALS_CSV = "trials.csv"
BACKTEST_CSV = "backtest.csv"
ANOMALIES_CSV = "anomalies.csv"
SERIES_CSV = "series.csv"
SERIES_JSONL = "series.jsonl"
COMPARISON_CSV = "comparison.csv"
INTERRUPTED = "interrupted"  # the subfolder for a stopped run that must not replace a finished one
SERIES = "series"  # the subfolder with the full runs of some of many series
PAGES = "pages"  # the subfolder with a short page for each of many series

_DIGEST_LENGTH = 12
_OF_ONE_RUN = {TRIALS_CSV, SEARCH, BACKTEST_CSV, ANOMALIES_CSV}
_OF_MANY_SERIES = {SERIES_CSV, SERIES_JSONL}


def run_folder(given: str | os.PathLike[str]) -> Path:
    """The folder that a user means by naming it or its result.json."""
    path = Path(given).expanduser()
    return path.parent if path.name == RESULT else path


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn any fault in reading, checking or interpreting this file into one clear error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name the folder that `gasom search` or "
            "gasom.save wrote."
        ) from error
    except Exception as error:
        raise InputError(
            f"{path} is damaged ({error!r}). Run the search again: it reuses its cached trials."
        ) from error


def read_summary(folder: Path) -> dict[str, Any]:
    """result.json of any kind of run. The caller checks it against the schema of its kind."""
    path = folder if folder.is_file() else folder / RESULT
    if not path.exists() and (inner := sorted(folder.glob(f"*/{RESULT}"))):
        names = ", ".join(str(result.parent) for result in inner[:10])
        raise InputError(f"{folder} is not a run folder, but it holds some. Name one: {names}")
    with reading(path):
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        is_newer = summary["format"] > FORMAT
    if is_newer:
        raise InputError(f"{path} was written by a newer gasom. Upgrade to read it.")
    return summary


def holds_many(run: str | os.PathLike[str]) -> bool:
    """Whether this is the run folder of many series."""
    try:
        return "series" in read_summary(run_folder(run))
    except InputError:  # the reader of single runs says what is wrong
        return False


def write_folder(folder: Path, files: dict[str, str], summary: Any) -> None:
    """Replace the run in the folder. result.json comes last, as it marks the run as whole."""
    if (folder / RESULT).is_file():
        # An earlier run's files would pass for this one's. Files of other names are the user's.
        for name in (_OF_MANY_SERIES if holds_many(folder) else _OF_ONE_RUN) - set(files):
            remove(folder / name)
    for name, text in (files | {RESULT: to_json(summary)}).items():
        write_atomically(folder / name, text)


def folder_for_many(folder: Path, series: dict[str, int]) -> Path:
    """Where a run of many series with these counts goes.

    One that stopped early, or tuned nothing, must not replace the models that tomorrow needs.
    """
    if (series["succeeded"] and not series["unfinished"]) or not (folder / RESULT).is_file():
        return folder
    if holds_many(folder):
        earlier = read_summary(folder)
        held = earlier["series"]["succeeded"]
        if not held or (earlier["stopped"] != "finished" and held <= series["succeeded"]):
            return folder
    return folder / INTERRUPTED


def series_folder(folder: Path, name: str) -> Path:
    """The folder for the full run of one of many series."""
    return folder / SERIES / _file_name(name)


def series_report(name: str) -> str:
    """The path of a series' full report, from the folder of many series."""
    return (series_folder(Path(), name) / REPORT).as_posix()


def series_page(name: str) -> str:
    """The path of a series' short page, from the folder of many series."""
    return f"{PAGES}/{_file_name(name)}.html"


def write_pages(folder: Path, pages: dict[str, str]) -> None:
    """Write each page to its path, and remove the short pages of series that have gone."""
    for path in folder.glob(f"{PAGES}/*-{'[0-9a-f]' * _DIGEST_LENGTH}.html"):
        if f"{PAGES}/{path.name}" not in pages:
            remove(path)
    for name, page in pages.items():
        write_atomically(folder / name, page)


def _file_name(series: str) -> str:
    """A file name for a series. Its digest keeps apart `a/b` and `a-b`, and makes `CON` legal."""
    from gasom.fingerprint import fingerprint

    readable = re.sub(r"[^A-Za-z0-9]+", "-", series).strip("-")[:40] or "series"
    return f"{readable}-{fingerprint(series)[:_DIGEST_LENGTH]}"


def to_json(summary: Any) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written before a search, not after it."""
    try:
        existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        probe_writable(existing)
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {folder} ({error.strerror}). Choose another with --out."
        ) from error
