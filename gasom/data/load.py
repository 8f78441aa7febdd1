"""From a name, a path or a pandas object to the matrix of days."""

import datetime
import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gasom.data.arrange import arrange
from gasom.data.days import Days
from gasom.data.reading.reader import read_files, read_pandas
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, Options, Readings
from gasom.data.request import Request, Span
from gasom.data.sources.catalog import BUNDLED, PRESETS, Preset, local_files
from gasom.data.sources.memo import read_remembered
from gasom.data.sources.operators import OPERATORS
from gasom.errors import InputError

log = logging.getLogger(__name__)


def load(
    dataset: str | os.PathLike[str] | pd.Series | pd.DataFrame = "portugal",
    *,
    value: str | Sequence[str | int] | None = None,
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
    running_total: bool = False,
    keep_outliers: bool = False,
    latest: bool = False,
    cache: str | os.PathLike[str] | None = "cache",
) -> Days:
    """Read a load series, repair it, and arrange it in local wall-clock days.

    Whatever is certain is detected. Anything ambiguous raises InputError, which names the option
    that settles it.

    Args:
        dataset: a data set's name, a file, a folder, or a pandas Series or DataFrame.
        value: the load's column, by name or by number from 1. "A,B" or a list adds several up.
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
        running_total: the values are a meter's counter, whose differences are the load.
        keep_outliers: leave spikes, dropouts and stuck readings as they are.
        latest: download an operator's data set up to now, whatever `end` says.
        cache: the folder that keeps downloads. With None, they are not kept.
    """
    request = Request.of(
        value=value,
        time=time,
        zone=zone,
        sheet=sheet,
        timezone=timezone,
        date_order=date_order,
        decimal=decimal,
        stamps=stamps,
        start=start,
        end=None if latest else end,
        holidays=holidays,
        covariates=covariates,
        running_total=running_total,
        keep_outliers=keep_outliers,
    )
    name = dataset.lower() if isinstance(dataset, str) else ""
    if latest and name not in OPERATORS:
        raise InputError(
            f"--latest downloads the newest readings of {', '.join(OPERATORS)}, and these data "
            "are none of those. Pass a newer file with --dataset."
        )
    diagnostics, preset, options = Diagnostics(), Preset(), request.options
    if isinstance(dataset, pd.Series | pd.DataFrame):
        name, origin, readings = "series", None, read_pandas(dataset, options, diagnostics)
    elif name in {*local_files(), *OPERATORS}:
        origin, preset = name, PRESETS.get(name, preset)
        preset = replace(preset, end=None) if latest else preset
        options = replace(options, timezone=options.timezone or preset.timezone)
        if name in local_files() and not latest:
            readings = _read_local(local_files()[name], preset, options, diagnostics)
        else:
            readings = _download(
                name, preset.complete(request.span), latest, options, cache, diagnostics
            )
    else:
        path = existing_path(dataset)
        name, origin = path.name.split(".")[0] or "series", str(path)
        readings = read_files(Unpacker(diagnostics).path(path), options, diagnostics)

    pa.default_memory_pool().release_unused()  # or a long search would keep the text's memory
    days = arrange(readings, diagnostics, request, name, origin, preset)
    for warning in days.warnings:
        log.warning("%s", warning)
    return days


def existing_path(dataset: object) -> Path:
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


def _read_local(path: Path, preset: Preset, options: Options, diagnostics: Diagnostics) -> Readings:
    readings = read_files(Unpacker(diagnostics).path(path), options, diagnostics)
    return preset.correct(readings, diagnostics) if preset.correct and path == BUNDLED else readings


def _download(
    name: str,
    span: Span,
    latest: bool,
    options: Options,
    cache: str | os.PathLike[str] | None,
    diagnostics: Diagnostics,
) -> Readings:
    from gasom.data.sources.download import download  # brings in the HTTP and TLS modules

    # Naming the zones makes one that is wholly absent an error, not a smaller sum.
    options = replace(options, zone=options.zone or ",".join(OPERATORS[name].zones) or None)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if cache is None else cache
        return read_remembered(
            download(name, span, latest, Path(folder), diagnostics), options, diagnostics
        )
