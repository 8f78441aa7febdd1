"""A table of many series, split into a slice for each.

The cells stay uninterpreted, so a fault in one series is found when that one is read, and harms
no other.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.labels import (
    MANY_REPEATS,
    SOME_REPEATS,
    paired,
    repeated_share,
    separating,
)
from gasom.data.reading.load_column import has_words, is_row_number
from gasom.data.reading.numbers import is_numeric
from gasom.data.reading.operator_layouts import recognise
from gasom.data.reading.table import Column, NoSeriesError, Table
from gasom.data.reading.time_columns import find_time, is_time
from gasom.data.reading.units import states_units
from gasom.data.readings import listing
from gasom.errors import InputError

MAX_SERIES = 100_000
_SAMPLE_ROWS = 200_000  # enough to tell which column names the series
_FOOTER_ROWS = 2


@dataclass(frozen=True)
class TableSlice:
    """One series' rows or columns of a table. They are copied only when read or pickled."""

    whole: Table
    rows: np.ndarray | None  # None for all
    options: ReadOptions  # that read `table`
    selection: dict[str, str]  # keywords of `load` that pick the series from the file

    @property
    def table(self) -> Table:
        return self.whole.decoded() if self.rows is None else self.whole.take(self.rows)

    def picked(self) -> "TableSlice":
        """The slice of a series that --zone picked. --zone then names none of its registers."""
        if recognise(self.whole.names):
            return self
        return replace(self, options=replace(self.options, zone=None))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return TableSlice, (self.table, None, self.options, self.selection)


def check_count(series: int) -> None:
    if series > MAX_SERIES:
        raise InputError(
            f"The data hold {series:,} series, and the limit is {MAX_SERIES:,}. Split them among "
            "several runs, or check that the right column is taken for the names."
        )


def split(
    table: Table, names: str | None, options: ReadOptions, is_alone: bool = True
) -> dict[str, TableSlice]:
    """Each series by its name, in the table's order.

    Unless the table `is_alone`, it may lack some of the columns that --value names.
    """
    check_count(len(table.columns) - 1)
    if names is None and "unique_id" in table.names:
        names = "unique_id"
    if names is not None:
        return _long(table, table.find(names, "--names"), options)
    time = find_time(table, options)
    others = [column for column in table.columns if column not in time.all]
    if label := _names_column(table, time.all, others):
        return _long(table, label, options)
    return _wide(table, time.all, others, options, is_alone)


def rows_of_series(table: Table, options: ReadOptions) -> dict[str, np.ndarray]:
    """The rows of each series of a large long table. Empty for any other table."""
    if len(table) <= _SAMPLE_ROWS or recognise(table.names):
        return {}
    slices = split(table, None, options)
    pa.default_memory_pool().release_unused()
    return {name: part.rows for name, part in slices.items() if part.rows is not None}


def with_every_time(table: Table, series: Iterable[np.ndarray], options: ReadOptions) -> Table:
    """The table with only those series that have a time which no series before them has."""
    cells, codes = zip(*(column.codes() for column in find_time(table, options).all), strict=True)
    seen, kept = np.array([], int), []
    for rows in series:
        times = np.ravel_multi_index([which[rows] for which in codes], list(map(len, cells)))
        if not np.isin(times, seen).all():
            seen = np.union1d(seen, times)
            kept.append(rows)
    return table.take(np.sort(np.concatenate(kept)))


def check_named(tables: list[Table], wanted: str | Sequence[str | int]) -> None:
    """Refuse a name in --value that fits no table's column."""
    headers = dict.fromkeys(name for table in tables for name in table.names)
    every = Table([Column(name, pa.chunked_array([], pa.string())) for name in headers], "")
    if not any(_has_all(table, wanted) for table in tables):
        every.find_all(wanted, "--value")


def _has_all(table: Table, wanted: str | Sequence[str | int]) -> bool:
    with suppress(InputError):
        return bool(table.find_all(wanted, "--value"))
    return False


def picked_series(zone: str | None, series: Sequence[str]) -> list[str]:
    """The series that --zone names. If it names none, it is about the registers of each."""
    if not zone:
        return []
    wanted = [zone] if zone in series else [part.strip() for part in zone.split(",")]
    absent = [name for name in wanted if name not in series]
    if len(absent) == len(wanted):
        return []
    if absent:
        raise InputError(
            f"The series {absent[0]!r} is not in the data. Choose from: {listing(series)}."
        )
    return wanted


def _names_column(table: Table, time: list[Column], others: list[Column]) -> Column | None:
    """The column that tells apart rows of the same time, if the table has one."""
    if (operator := recognise(table.names)) and operator.zone_column:
        return next((c for c in others if words.fold(c.name) == operator.zone_column), None)
    named = [column for column in others if _is_identifier(column.name)]
    texts = [c for c in others if c not in named and c.is_text and not is_numeric(c)]
    rows = _rows_of_some_times(time[0])
    moments = np.zeros(len(rows), np.int64)
    for column in time:
        moments = paired(moments, column.take(rows).cells)

    def is_grouping(column: Column) -> bool:
        return column.count_distinct() <= len(table) / 2

    repeated = repeated_share(moments)
    if repeated < SOME_REPEATS:  # series that follow one another, or a wide table
        certain = (c for c in named if not is_numeric(c) or words.fold(c.name).endswith("id"))
        return next(filter(is_grouping, certain), None)
    for candidates in (named, texts):
        samples = {c.take(rows): c for c in candidates if not is_time(c) and is_grouping(c)}
        if found := separating(moments, list(samples)):
            return samples[found]
    if repeated > MANY_REPEATS:
        raise InputError(
            f"{repeated:.0%} of the rows share their time with another, and no column was found to "
            f"name their series. Choose one of {listing(c.name for c in others)} with --names."
        )
    return None


def _rows_of_some_times(dates: Column) -> np.ndarray:
    """A sample that keeps together all the rows of a time."""
    if len(dates.cells) <= _SAMPLE_ROWS:
        return np.arange(len(dates.cells))
    values, which = dates.codes()
    ranks = np.random.default_rng(0).permutation(len(values))
    return np.flatnonzero((ranks < len(values) * _SAMPLE_ROWS / len(which))[which])


def _is_identifier(name: str) -> bool:
    return words.IDENTIFIER.is_all_of(name) or words.fold(name).endswith(" id")


def _long(table: Table, label: Column, options: ReadOptions) -> dict[str, TableSlice]:
    rows = _rows_by_name(label)
    if "" in rows and len(rows) > 1 and len(rows[""]) < len(table) / len(rows) / 10:
        del rows[""]  # empty rows and footers
    if few := [name for name, at in rows.items() if len(at) <= _FOOTER_ROWS]:
        times = [column for column in table.columns if is_time(column)]
        for name in few:
            if times and len(rows) > 1 and not any(c.take(rows[name]).examples for c in times):
                del rows[name]  # such as "Total"

    # An operator's file is known by all its headers. In another, a name could be taken for a
    # remark, such as "forecast".
    keeps_label = recognise(table.names) is not None
    kept = [column for column in table.columns if keeps_label or column is not label]
    own = _renumbered(options, table, kept)
    whole = replace(table, columns=list(map(_in_one_chunk, kept)))
    return {
        name: TableSlice(whole, at, replace(own, zone=name) if keeps_label else own, {"zone": name})
        for name, at in rows.items()
    }


def _in_one_chunk(column: Column) -> Column:
    """The column in one chunk. Otherwise `take` would join the chunks anew for each series."""
    if column.cells.num_chunks == 1:
        return column
    return replace(column, cells=pa.chunked_array([column.cells.combine_chunks()]))


def _rows_by_name(label: Column) -> dict[str, np.ndarray]:
    if label.is_text and label.cells.null_count:
        label = replace(label, cells=label.cells.fill_null(""))
    values, which = label.codes()
    check_count(len(values))
    names = values if label.is_text else Column("", pa.chunked_array([values])).text
    counts = pc.value_counts(which).field("counts").to_numpy()
    order = pc.sort_indices(which).cast(pa.int32()).to_numpy()  # stable, and lighter than NumPy's
    return dict(zip(names.to_pylist(), np.split(order, np.cumsum(counts)[:-1]), strict=True))


def _wide(
    table: Table, time: list[Column], others: list[Column], options: ReadOptions, is_alone: bool
) -> dict[str, TableSlice]:
    shared = [*time, *table.find_covariates(options.covariates).values()]
    shared += [column for column in others if states_units(column)]
    if options.value:
        series = _named_columns(table, options.value, is_alone)
    else:
        series = [c for c in others if c not in shared and not _holds_no_series(c)]
    if not series:
        raise NoSeriesError("No column beside the times holds a series. Name them with --value.")
    own = _renumbered(replace(options, value=None), table, shared)
    slices, counts = {}, Counter(table.names)
    for column in series:
        name = column.written or column.name
        if name in slices:
            raise InputError(f"Two columns are called {name!r}. Give each series its own name.")
        is_unique = counts[column.name] == 1
        slices[name] = TableSlice(
            replace(table, columns=[*shared, column]),
            None,
            replace(own, value=(column.name if is_unique else str(len(shared) + 1),)),
            {"value": column.name if is_unique else str(table.columns.index(column) + 1)},
        )
    return slices


def _named_columns(table: Table, wanted: str | Sequence[str | int], is_alone: bool) -> list[Column]:
    try:
        return table.find_all(wanted, "--value")
    except NoSeriesError:
        if is_alone:
            raise
    found = []
    for name in table.names_in(wanted, "--value"):
        with suppress(NoSeriesError):
            found.append(table.find(name, "--value"))
    return found


def _holds_no_series(column: Column) -> bool:
    """Whether a column holds remarks, times or row numbers, or follows a trailing separator."""
    is_blank = not column.written and not column.examples
    is_remarks = has_words(column) and not any(re.search(r"\d", cell) for cell in column.examples)
    return is_blank or is_remarks or is_row_number(column) or is_time(column)


def _renumbered(options: ReadOptions, table: Table, kept: list[Column]) -> ReadOptions:
    """The options with column numbers turned into names, which hold when columns are left out."""
    if kept == table.columns:
        return options

    def named(wanted: str | Sequence[str | int], flag: str) -> tuple[str, ...]:
        return tuple(column.name for column in table.find_all(wanted, flag))

    return replace(
        options,
        value=options.value and named(options.value, "--value"),
        time=options.time and ",".join(named(options.time, "--time")),
    )
