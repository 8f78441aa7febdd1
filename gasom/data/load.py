"""From a name, a path or a pandas object to the matrix of days."""

import datetime
import os
import tempfile
import zoneinfo
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gasom.data.calendars import public_holidays
from gasom.data.cleaning.grid import to_matrix
from gasom.data.cleaning.repair import fill_gaps, repair
from gasom.data.days import Days
from gasom.data.reading.reader import read_files, read_pandas
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Account, Options, Readings
from gasom.data.sources.catalog import BUNDLED, PRESETS, Preset, local_files
from gasom.data.sources.memo import read_remembered
from gasom.data.sources.operators import OPERATORS
from gasom.errors import InputError, check_choice

Span = tuple[datetime.date | None, datetime.date | None]


def load(
    dataset: str | os.PathLike[str] | pd.Series | pd.DataFrame = "portugal",
    *,
    value: str | None = None,
    time: str | None = None,
    zone: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    holidays: str | None = None,
    covariates: Sequence[str] = (),
    cache: str | os.PathLike[str] | None = "cache",
) -> Days:
    """Read a load series, repair it, and arrange it in local wall-clock days.

    Whatever is certain is detected. Anything ambiguous raises InputError, which names the option
    that settles it.

    Args:
        dataset: a data set's name, a file, a folder, or a pandas Series or DataFrame.
        value: the load's column, by name or by number from 1.
        time: the column of times, or several with commas between, as in "Date,Hour".
        zone: which of several interleaved series to read; "A,B" or "sum" adds them up.
        sheet: the one sheet of a workbook, or file of a zip or folder, to read.
        timezone: the local time, such as "Europe/Paris", for stamps in UTC or with an offset.
        date_order: "dmy", "mdy" or "ymd".
        decimal: the decimal mark, "point" or "comma".
        stamps: whether a stamp marks the "start" or the "end" of its interval.
        start: the first day to keep.
        end: the last day to keep.
        holidays: a country with an optional subdivision, such as "FR" or "US-NY", or "none".
        covariates: columns that are known ahead, such as a temperature forecast.
        cache: the folder that keeps downloads. With None, they are not kept.
    """
    options = Options(
        value=None if value is None else str(value),
        time=None if time is None else str(time),
        zone=None if zone is None else str(zone),
        sheet=sheet,
        timezone=_timezone(timezone),
        date_order=_choice("--date-order", date_order, "dmy", "mdy", "ymd"),
        decimal=_choice("--decimal", decimal, "point", "comma"),
        stamps=_choice("--stamps", stamps, "start", "end"),
        covariates=tuple(map(str, [covariates] if isinstance(covariates, str) else covariates)),
    )
    span = _date("--start", start), _date("--end", end)
    if span[0] and span[1] and span[0] > span[1]:
        raise InputError(f"--start {span[0]} is after --end {span[1]}. Swap them.")
    given = asdict(options) | {"covariates": list(options.covariates), "holidays": holidays}
    given |= {"start": span[0] and str(span[0]), "end": span[1] and str(span[1])}
    source: dict[str, Any] = {key: option for key, option in given.items() if option}

    account, preset = Account(), Preset()
    if isinstance(dataset, pd.Series | pd.DataFrame):
        name, readings = "series", read_pandas(dataset, options, account)
    elif isinstance(dataset, str) and dataset.lower() in {*local_files(), *OPERATORS}:
        name = source["dataset"] = dataset.lower()
        preset = PRESETS.get(name, preset)
        options = replace(options, timezone=options.timezone or preset.timezone)
        readings = _read_named(name, _default_span(span, preset), options, cache, account)
    else:
        path = _existing(dataset)
        name, source["dataset"] = path.name.split(".")[0] or "series", str(path)
        readings = read_files(Unpacker(account).path(path), options, account)

    pa.default_memory_pool().release_unused()  # or a long search would keep the text's memory
    readings = _within(readings, span, preset, account)
    first, values, known_ahead = to_matrix(readings, account)
    last = first + len(values) - 1
    test_from = np.datetime64(preset.test_from) if preset.test_from else first
    return Days(
        values=repair(values, first, account),
        start=first,
        name=name,
        covariates={column: fill_gaps(matrix) for column, matrix in known_ahead.items()},
        holidays=public_holidays(holidays or preset.holidays, first, last),
        test_from=test_from if first < test_from <= last else None,
        repairs=dict(account.repairs),
        notes=tuple(account.notes),
        source=source,
    )


def _choice(flag: str, given: str | None, *choices: str) -> str | None:
    if given is not None:
        check_choice(flag, given, choices)
    return given


def _timezone(given: str | None) -> str | None:
    if given is None:
        return None
    for name in zoneinfo.available_timezones():
        if name.lower() == str(given).lower():
            return name
    raise InputError(
        f"Unknown --timezone {given!r}. Give a name such as Europe/Paris, America/New_York or UTC."
    )


def _date(flag: str, given: str | datetime.date | None) -> datetime.date | None:
    try:
        return None if given is None else datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"{flag} {given!r} is not a date. Write it like 2024-01-31.") from None


def _existing(dataset: object) -> Path:
    if not isinstance(dataset, str | os.PathLike):
        raise InputError(
            "The data set must be a name, a path, or a pandas Series or DataFrame with times, "
            f"not {type(dataset).__name__}."
        )
    path = os.path.expanduser(dataset)  # noqa: PTH111 (pathlib raises for an unknown ~user)
    if not os.path.exists(path):  # noqa: PTH110 (and for a name that is too long)
        names = ", ".join(sorted({*local_files(), *OPERATORS}))
        raise InputError(
            f"No file, folder or data set is called {str(dataset)!r}. "
            f"Give a path or one of: {names}."
        )
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link such as latest.csv stays a link)


def _default_span(span: Span, preset: Preset) -> Span:
    """The user's bounds, completed by the preset's where those leave something to read."""
    start, end = _date("start", preset.start), _date("end", preset.end)
    if (span[0] and end and span[0] > end) or (span[1] and start and span[1] < start):
        return span
    return span[0] or start, span[1] or end


def _read_named(
    name: str, span: Span, options: Options, cache: str | os.PathLike[str] | None, account: Account
) -> Readings:
    if path := local_files().get(name):
        readings = read_files(Unpacker(account).path(path), options, account)
        correct = PRESETS[name].correct if path == BUNDLED else None
        return correct(readings, account) if correct else readings

    from gasom.data.sources.download import download  # brings in the HTTP and TLS modules

    # Naming the zones makes one that is wholly absent an error, not a smaller sum.
    options = replace(options, zone=options.zone or ",".join(OPERATORS[name].zones) or None)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if cache is None else cache
        return read_remembered(download(name, *span, Path(folder), account), options, account)


def _within(readings: Readings, span: Span, preset: Preset, account: Account) -> Readings:
    dates = readings.times.astype("datetime64[D]")
    measured = ~np.isnan(readings.load)
    if not measured.any():
        return readings
    for first, last in (_default_span(span, preset), span):
        inside = (dates >= np.datetime64(first or dates.min())) & (
            dates <= np.datetime64(last or dates.max())
        )
        if inside.all():
            return readings
        if (inside & measured).any():
            if (first, last) != span:
                account.note(f"Kept {first} to {last}. --start and --end change that.")
            return readings.take(inside)
    raise InputError(
        f"No readings lie between --start and --end. The data run from {dates[measured].min()} "
        f"to {dates[measured].max()}."
    )
