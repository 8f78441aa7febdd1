"""Whether several files are one series each, or parts of one table of many series."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading.reader import read_tables, tables_of
from gasom.data.reading.splitting import TableSlice, split
from gasom.data.reading.table import SeveralSeriesError, Table
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, Readings
from gasom.errors import InputError

_TABLES_COMPARED = 4
_SERIES_COMPARED = 3
_REVISED = 0.25  # of the readings: more that differ between two files are another meter's


def has_file_for_each(files: list[Path], options: ReadOptions) -> bool:
    """Whether a folder's files are one series each, judging by the first few."""
    tables = _first_tables(files, options)
    return not continue_each_other(tables, options) and not _hold_other_series(
        _first_tables(files, options), options
    )


def continue_each_other(tables: Iterable[Table], options: ReadOptions) -> bool:
    """Whether the tables hold the same several series for different times, as a file a month does.

    Meters with a file each may share their headers too, but differ in readings of the same time.
    """
    parts = (_split(table, options) for table in islice(tables, _TABLES_COMPARED))
    compared = False
    for earlier, later in pairwise(parts):
        names = [name for name in earlier if name in later][:_SERIES_COMPARED]
        if not names or max(len(earlier), len(later)) < 2:
            return False
        answers = [_continues(earlier[name], later[name]) for name in names]
        if False in answers or True not in answers:
            return False
        compared = True
    return compared


def _hold_other_series(tables: Iterable[Table], options: ReadOptions) -> bool:
    """Whether each table holds several series of its own, as a file for each region does."""
    first = list(islice(tables, 2))
    parts = [_split(table, options) for table in first]
    if not first or len(parts[0]) < 2 or (len(parts) > 1 and parts[0].keys() & parts[1].keys()):
        return False
    try:
        read_tables([first[0].decoded()], options, Diagnostics())
    except InputError as error:
        return isinstance(error, SeveralSeriesError)
    return False


def _first_tables(files: list[Path], options: ReadOptions) -> Iterator[Table]:
    for file in files[: 2 * _TABLES_COMPARED]:
        with suppress(InputError):  # it is named when the file is read
            contents = Unpacker(Diagnostics()).streaming(file)
            yield from tables_of(contents, options, {}, Diagnostics(), encode=True)[:1]


def _split(table: Table, options: ReadOptions) -> dict[str, TableSlice]:
    """All the table's series, whichever --value names, unless it takes that to read them."""
    with suppress(InputError):
        found = split(table, None, replace(options, value=None))
        is_long = any("zone" in part.selection for part in found.values())
        if is_long and options.value:
            found = split(table, None, options)
        if any(name.strip() in found for name in (options.zone or "").split(",")):
            return {name: part.picked() for name, part in found.items()}
        return found
    return {}


def _continues(earlier: TableSlice, later: TableSlice) -> bool | None:
    """Whether both may be of one meter. None if they cannot be read, or tell nothing."""
    one, other = _readings(earlier), _readings(later)
    if one is None or other is None:
        return None
    if np.array_equal(one.times[[0, -1]], other.times[[0, -1]]):
        return False
    shared, mine, theirs = np.intersect1d(one.times, other.times, return_indices=True)
    overlap = min(one.times.max(), other.times.max()) - max(one.times.min(), other.times.min())
    if overlap <= _REVISED * min(np.ptp(one.times), np.ptp(other.times)):
        return True
    return bool(len(shared) and (one.load[mine] != other.load[theirs]).mean() < _REVISED)


def _readings(part: TableSlice) -> Readings | None:
    # A day's file cannot settle its date order, and any order will do to compare two.
    for order in (part.options.date_order, "dmy"):
        with suppress(InputError):
            options = replace(part.options, date_order=order)
            readings = read_tables([part.table], options, Diagnostics())
            if (known := ~np.isnan(readings.load)).any():
                return readings.take(known)
    return None
