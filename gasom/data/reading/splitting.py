"""A table of many series, split into a small table for each. Its cells stay uninterpreted, so a
fault in one series is found when that one is read, and harms no other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.load_column import is_row_number
from gasom.data.reading.numbers import is_numeric
from gasom.data.reading.operator_layouts import recognise
from gasom.data.reading.stamps import is_written
from gasom.data.reading.table import Column, NoSeriesError, Table
from gasom.data.reading.time_columns import find_time, is_clock
from gasom.data.reading.units import states_units
from gasom.data.readings import listing
from gasom.errors import InputError

MAX_SERIES = 100_000
_SOME = 0.02  # of the rows: more repeated times than a clock change explains


@dataclass(frozen=True)
class Share:
    """One series' part of a table."""

    table: Table
    options: ReadOptions  # that read `table`
    selection: dict[str, str]  # keywords of `load` that pick the series from the whole table


def check_count(series: int) -> None:
    if series > MAX_SERIES:
        raise InputError(
            f"The data hold {series:,} series, and the limit is {MAX_SERIES:,}. Split them among "
            "several runs, or check that the right column is taken for the names."
        )


def split(table: Table, names: str | None, options: ReadOptions) -> dict[str, Share]:
    """Each series by its name, in the table's order."""
    check_count(len(table.columns) - 1)
    if names is None and "unique_id" in table.names:
        names = "unique_id"
    if names is not None:
        return _long(table, table.find(names, "--names"), options)
    time = find_time(table, options)
    others = [column for column in table.columns if column not in time.all]
    if label := _names_column(table, time.all, others):
        return _long(table, label, options)
    return _wide(table, time.all, others, options)


def _names_column(table: Table, time: list[Column], others: list[Column]) -> Column | None:
    """The column that tells apart rows of the same time, if the table has one."""
    if (operator := recognise(table.names)) and operator.zone_column:
        return next((c for c in others if words.fold(c.name) == operator.zone_column), None)
    named = [column for column in others if _is_identifier(column.name)]
    texts = [c for c in others if c not in named and c.is_text and not is_numeric(c)]
    moments = np.zeros(len(table), np.int64)
    for column in time:
        moments = _codes(pa.chunked_array([moments * len(table) + _codes(column.cells)[1]]))[1]

    def repeats(*labels: Column) -> float:
        keys = moments + sum(_codes(label.cells)[1] * len(table) for label in labels)
        return 1 - len(pc.unique(pa.array(keys))) / len(table)

    def is_grouping(column: Column) -> bool:
        return pc.count_distinct(column.cells).as_py() <= len(table) / 2

    shared = repeats()
    if shared < _SOME:  # series that follow one another, or a wide table
        certain = (c for c in named if not is_numeric(c) or words.fold(c.name).endswith("id"))
        return next(filter(is_grouping, certain), None)
    for candidates in (named, texts):
        left = {c: round(repeats(c), 2) for c in candidates if is_grouping(c) and not _is_time(c)}
        if left and min(left.values()) <= shared - _SOME / 2:
            return min(left, key=lambda column: left[column])
    if shared > 1 / 3:
        raise InputError(
            f"{shared:.0%} of the rows share their time with another, and no column was found to "
            f"name their series. Choose one of {listing(c.name for c in others)} with --names."
        )
    return None


def _is_identifier(name: str) -> bool:
    return words.IDENTIFIER.is_all_of(name) or words.fold(name).endswith(" id")


def _is_time(column: Column) -> bool:
    return column.is_timestamp or is_written(column) or is_clock(column)


def _codes(cells: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The different cells as they first appear, and which of them each row holds."""
    values = pc.unique(cells)
    return values, pc.index_in(cells, values).to_numpy().astype(np.int64)


def _long(table: Table, label: Column, options: ReadOptions) -> dict[str, Share]:
    values, which = _codes(label.cells.fill_null("") if label.is_text else label.cells)
    check_count(len(values))
    exact = values if label.is_text else Column("", pa.chunked_array([values])).text
    names: list[str] = exact.to_pylist()
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    rows = dict(zip(names, groups, strict=True))
    if "" in rows and len(rows) > 1 and len(rows[""]) < len(table) / len(rows) / 10:
        del rows[""]  # empty rows and footers
    if picked := _picked(options.zone, rows):
        rows, options = {name: rows[name] for name in picked}, replace(options, zone=None)

    # An operator's file is known by all its headers. In another, a name could be taken for a
    # remark, such as "forecast".
    keeps_label = recognise(table.names) is not None
    kept = [column for column in table.columns if keeps_label or column is not label]
    own = _renumbered(options, table, kept)
    columns: dict[str, list[Column]] = {name: [] for name in rows}
    for column in kept:
        cells = column.cells.combine_chunks()  # or each `take` would do that
        for name, at in rows.items():
            columns[name].append(Column(column.name, pa.chunked_array([cells.take(at)])))
    return {
        name: Share(
            replace(table, columns=columns[name]),
            replace(own, zone=name) if keeps_label else own,
            {"zone": name},
        )
        for name in rows
    }


def _picked(zone: str | None, series: dict[str, np.ndarray]) -> list[str]:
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


def _wide(
    table: Table, time: list[Column], others: list[Column], options: ReadOptions
) -> dict[str, Share]:
    shared = [*time, *(table.find(name, "--covariates") for name in options.covariates)]
    shared += [column for column in others if states_units(column)]
    if options.value:
        series = table.find_all(options.value, "--value")
    else:
        series = [c for c in others if c not in shared and not _is_furniture(c)]
    if not series:
        raise NoSeriesError("No column beside the times holds a series. Name them with --value.")
    own = _renumbered(replace(options, value=None), table, shared)
    shares, counts = {}, Counter(table.names)
    for column in series:
        name = column.written or column.name
        if name in shares:
            raise InputError(f"Two columns are called {name!r}. Give each series its own name.")
        is_unique = counts[column.name] == 1
        shares[name] = Share(
            replace(table, columns=[*shared, column]),
            replace(own, value=(column.name if is_unique else str(len(shared) + 1),)),
            {"value": column.name if is_unique else str(table.columns.index(column) + 1)},
        )
    return shares


def _is_furniture(column: Column) -> bool:
    """Whether a column is another form of the time, the row's number, or a trailing separator's."""
    is_blank = not column.written and not column.examples
    return is_blank or is_row_number(column) or _is_time(column)


def _renumbered(options: ReadOptions, table: Table, kept: list[Column]) -> ReadOptions:
    """With the numbers of columns turned into names, which still hold when others are left out."""
    if kept == table.columns:
        return options

    def named(wanted: str | Sequence[str | int], flag: str) -> tuple[str, ...]:
        return tuple(column.name for column in table.find_all(wanted, flag))

    return replace(
        options,
        value=options.value and named(options.value, "--value"),
        time=options.time and ",".join(named(options.time, "--time")),
    )
