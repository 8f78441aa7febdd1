"""From a name, a path or a pandas object to the matrix of days."""

import logging
import os
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gasom.data.arrange import arrange
from gasom.data.days import Days
from gasom.data.options import LoadOptions, ReadOptions, Span
from gasom.data.reading.operator_layouts import LAYOUTS
from gasom.data.reading.reader import read_files, read_pandas
from gasom.data.reading.table import suggesting
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, Layout, Readings
from gasom.data.sources.catalog import BUNDLED, PRESETS, Preset, local_files
from gasom.data.sources.memo import read_remembered
from gasom.data.sources.operators import OPERATORS
from gasom.data.weather.join import offering, open_weather, with_weather
from gasom.errors import InputError
from gasom.keywords import takes
from gasom.notices import log_notices

_EACH = "For a series of each, pass --each, or call gasom.tune_each."

log = logging.getLogger(__name__)


@takes(LoadOptions)
def load(**given: Any) -> Days:
    """Read a load series, repair it, and arrange it in local wall-clock days.

    Whatever is certain is detected. Anything ambiguous raises InputError, which names the option
    that settles it.

    Returns:
        The series, which `tune`, `compare` and `forecast` take. Its `values` have a row for each
        day, `repairs` counts what was changed, `notes` say how the data were understood, and
        `warnings` are the notes that may make a forecast wrong. Warnings are also logged.

    Example:
        >>> days = gasom.load("meter.csv", value="kWh", holidays="FR")
        >>> days.values.shape, days.repairs
        ((365, 48), {'readings in short gaps filled': 3})
    """
    days = read_days(LoadOptions(**given))
    log_notices(log, days.warnings)
    return days


def read_days(asked: LoadOptions, earlier: Layout | None = None) -> Days:
    """What `load` returns, with its warnings in the result alone and not in the log.

    `earlier` is the `Days.layout` of an older copy of the series. It settles whatever the data and
    the options leave open, and finer readings are merged to its step.
    """
    dataset, latest, earlier = asked.dataset, asked.latest, earlier or {}
    name = dataset.lower() if isinstance(dataset, str) else ""
    if latest and name not in OPERATORS:
        raise InputError(
            f"--latest downloads the newest readings of {', '.join(OPERATORS)}, and these data "
            "are none of those. Pass a newer file with --dataset."
        )
    diagnostics, preset, options = Diagnostics(), Preset(), asked.for_one_series()
    weather = open_weather(options, asked.cache, diagnostics)
    if weather:
        options = replace(options, weather=None, covariates=weather.other_covariates)
    with offering(weather):
        if isinstance(dataset, pd.Series | pd.DataFrame):
            name, dataset_id = "series", None
            with suggesting(_EACH):
                readings = read_pandas(dataset, options, diagnostics, earlier)
        elif name in {*local_files(), *OPERATORS}:
            dataset_id, preset = name, PRESETS.get(name, preset)
            preset = replace(preset, end=None) if latest else preset
            options = replace(options, timezone=options.timezone or preset.timezone)
            if name in local_files() and not latest:
                path = local_files()[name]
                readings = _read_path(path, options, diagnostics, earlier)
                if preset.correct and path == BUNDLED:
                    readings = preset.correct(readings, diagnostics)
            else:
                span = preset.complete(options.span)
                readings = _download(name, span, latest, options, asked.cache, diagnostics)
        else:
            path = existing_path(dataset)
            name, dataset_id = path.name.split(".")[0] or "series", str(path)
            readings = _read_path(path, options, diagnostics, earlier)

    pa.default_memory_pool().release_unused()  # or a long search would keep the text's memory
    days = arrange(readings, diagnostics, asked, name, dataset_id, preset, earlier)
    return with_weather(days, weather, earlier)


def _read_path(
    path: Path, options: ReadOptions, diagnostics: Diagnostics, earlier: Layout
) -> Readings:
    with suggesting(_EACH):
        return read_files(Unpacker(diagnostics).streaming(path), options, diagnostics, earlier)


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


def _download(
    name: str,
    span: Span,
    latest: bool,
    options: ReadOptions,
    cache: str | os.PathLike[str] | None,
    diagnostics: Diagnostics,
) -> Readings:
    from gasom.data.sources.download import download  # brings in the HTTP and TLS modules

    # Naming the zones makes one that is wholly absent an error, not a smaller sum.
    zone = options.zone or ",".join(LAYOUTS[name].zones) or None
    # What is applied after the reading is left out, so that the remembered reading serves it too.
    options = replace(options, zone=zone, holidays=None, start=None, end=None, keep_outliers=False)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if cache is None else cache
        return read_remembered(
            download(name, span, latest, Path(folder), diagnostics), options, diagnostics
        )
