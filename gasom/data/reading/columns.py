"""Tables of time-stamped numbers that hold no load, such as weather."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gasom.data.options import ReadOptions
from gasom.data.reading.formats import from_pandas
from gasom.data.reading.interpret import has_number
from gasom.data.reading.labels import may_tell_apart
from gasom.data.reading.load_column import is_row_number
from gasom.data.reading.numbers import is_numeric, read_numbers
from gasom.data.reading.reader import alike, blaming, report_skipped, tables_of
from gasom.data.reading.table import NoSeriesError, Table
from gasom.data.reading.time_columns import find_time, is_time
from gasom.data.reading.times import written_times
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics
from gasom.errors import InputError


@dataclass(frozen=True)
class TimedColumns:
    """The rows of the tables that share a header, in the order of their files."""

    times: np.ndarray  # datetime64[s], as stamped
    offsets: np.ndarray  # seconds ahead of UTC, and NaN where a stamp states none
    ends_interval: bool  # whether the table says that its stamps end their interval
    numbers: dict[str, np.ndarray]  # by header
    labels: dict[str, np.ndarray]  # the text of columns that may name a station or a series
    files: np.ndarray  # the name of each row's file or sheet

    def take(self, rows: np.ndarray) -> "TimedColumns":
        return TimedColumns(
            self.times[rows],
            self.offsets[rows],
            self.ends_interval,
            {header: values[rows] for header, values in self.numbers.items()},
            {header: cells[rows] for header, cells in self.labels.items()},
            self.files[rows],
        )


def read_columns(
    source: Path | pd.Series | pd.DataFrame, options: ReadOptions, diagnostics: Diagnostics
) -> list[TimedColumns]:
    """Every column of a file, a folder or a pandas object, in any layout that load may have.

    `options` are those of the load. Their date order and decimal mark serve where these tables
    are ambiguous, and their time zone where days have 23 or 25 numbered hours.
    """
    own, skipped = ReadOptions(timezone=options.timezone), dict[str, str]()
    if isinstance(source, Path):
        tables = tables_of(Unpacker(diagnostics).path(source), own, skipped, diagnostics)
    else:
        named = source.to_frame() if isinstance(source, pd.Series) else source
        tables = [from_pandas(named, "table")]
    found = []
    for name, group in alike(tables).items():
        with blaming(name, skipped):
            try:
                found.append(_read(group, own, diagnostics))
            except InputError:
                settled = replace(own, date_order=options.date_order, decimal=options.decimal)
                found.append(_read(group, settled, diagnostics))
    report_skipped(skipped, bool(found), diagnostics)
    return found


def _read(tables: list[Table], options: ReadOptions, diagnostics: Diagnostics) -> TimedColumns:
    table = Table.stacked(tables)
    time = find_time(table, options)
    others = [c for c in table.columns if c not in time.all and c.examples and not is_time(c)]
    labels = [column for column in others if may_tell_apart(column)]
    numeric = [c for c in others if c not in labels and is_numeric(c) and not is_row_number(c)]
    if not numeric:
        raise NoSeriesError("No column beside the times holds numbers.")
    measured = np.any([has_number(column) for column in numeric], axis=0)
    rows, wall, offsets, is_end = written_times(time, measured, options, diagnostics)
    files = np.repeat(np.array([each.file for each in tables], object), list(map(len, tables)))
    return TimedColumns(
        wall.astype(np.int64).view("datetime64[s]"),
        offsets,
        bool(is_end),
        {c.name: read_numbers(c.where(rows), table, options.decimal, diagnostics) for c in numeric},
        {c.name: c.where(rows).text.to_numpy() for c in labels},
        files[rows],
    )
