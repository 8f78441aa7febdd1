"""Covariates that stand in files of their own, beside those of the load."""

from dataclasses import replace

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading.interpret import has_number
from gasom.data.reading.numbers import read_numbers
from gasom.data.reading.table import Table
from gasom.data.reading.time_columns import find_time
from gasom.data.reading.times import localize, written_times
from gasom.data.readings import Diagnostics, Readings, listing
from gasom.errors import InputError


class UnknownCovariateError(InputError):
    """No table of the load has a column that `--covariates` names."""


def read_covariates(table: Table, options: ReadOptions, diagnostics: Diagnostics) -> Readings:
    """The rows of a table that holds covariates and no load."""
    diagnostics.detected.clear()
    columns = table.find_covariates(options.covariates)
    # --stamps describes the load's files. So does --time, unless this one has those columns too.
    is_alike = options.time and set(options.time.split(",")) <= set(table.names)
    options = replace(options, time=options.time if is_alike else None, stamps=None)
    measured = np.any([has_number(column) for column in columns.values()], axis=0)
    time = find_time(table, options)
    rows, wall, offsets, is_end = written_times(time, measured, options, diagnostics)
    local = localize(wall, offsets, bool(is_end), options.timezone, diagnostics)
    covariates = {
        name: read_numbers(column.where(rows), table, options.decimal, diagnostics)
        for name, column in columns.items()
    }
    diagnostics.note(f"Joined {listing(covariates)} from {table.file!r} by time.")
    times, no_load = local.astype(np.int64).view("datetime64[s]"), np.full(len(local), np.nan)
    return Readings(times, no_load, covariates, layouts=[dict(diagnostics.detected)])


def with_covariates(
    readings: Readings, apart: list[Readings], tables: list[Table], options: ReadOptions
) -> Readings:
    """The load's readings, with the rows of covariates that were read `apart` from `tables`."""
    if any(_offsets(part) != _offsets(readings) for part in apart):
        raise InputError(
            "The stamps of the load and of the covariates do not state the same offsets from UTC. "
            "Name the local time zone with --timezone, so that they can be joined."
        )
    every = Readings.joined([readings, *apart])
    for name in options.covariates:
        if name not in every.covariates:
            headers = dict.fromkeys(header for table in tables for header in table.names)
            raise UnknownCovariateError(
                f"--covariates {name!r} is not a column. Choose from: {listing(headers)}."
            )
        if np.isnan(every.covariates[name]).all():
            raise InputError(f"The covariate {name!r} holds no numbers. Choose another.")
    covariates = {name: every.covariates[name] for name in options.covariates}
    return replace(readings, times=every.times, load=every.load, covariates=covariates)


def _offsets(readings: Readings) -> set[int]:
    return {offset for layout in readings.layouts for _, offset in layout.get("utc_offsets", ())}
