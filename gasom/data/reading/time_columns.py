"""Which columns of a table tell the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.numbers import is_numeric
from gasom.data.reading.periods import counts_periods, interval_numbers
from gasom.data.reading.stamps import Stamps, is_dated, looks_like_clock, read_stamps
from gasom.data.reading.table import Column, NoSeriesError, Table
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

_CALENDAR = (words.YEAR, words.MONTH, words.DAY)
_BATCH_ROWS = 20_000


@dataclass
class TimeColumns:
    date: list[Column]  # one of dates or whole stamps, or the year, the month and the day
    within_day: list[Column] = field(default_factory=list)  # a clock, or numbers such as the hour
    has_clock: bool = False  # whether `date` holds times of day as well

    @property
    def all(self) -> list[Column]:
        return self.date + self.within_day

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.all]


def find_time(table: Table, options: ReadOptions, earlier: Sequence[str] = ()) -> TimeColumns:
    """The columns that tell the time, among those of --time, or else `earlier`, or else all."""
    named = earlier
    if options.time:
        named = [options.time] if options.time in table.names else options.time.split(",")
    columns = [table.find(name.strip(), "--time") for name in named] or table.columns
    dated = [c for c in columns if is_dated(c)]
    parts = [next((c for c in columns if part.is_all_of(c.name)), None) for part in _CALENDAR]
    calendar = [part for part in parts if part]
    if not named:
        dated = _without_bookkeeping(dated, table, options)
    if not dated and len(calendar) < 3:
        dated = [column for column in columns if _counts_time(column, column is columns[0])]
        if not dated:
            raise NoSeriesError(
                f"None of the columns {listing(c.name for c in columns)} holds dates. "
                "Name the column of times with --time, or the date's and the hour's as --time A,B."
            )

    samples = {column: _sample(column, options) for column in dated}
    timed = [column for column in dated if _varies(samples[column].seconds)]
    if len(dated) > 1 and not named:
        batches = _batch_stamps(timed, dated, columns)
        columns, dated, timed = (
            [c for c in cs if c not in batches] for cs in (columns, dated, timed)
        )
    if timed:
        return TimeColumns([_best(timed, samples, options)], has_clock=True)
    date = [_best(dated, samples, options)] if dated else calendar
    if dated and not named and date[0].count_distinct() >= 0.9 * len(table):
        return TimeColumns(date)  # one row a day
    rest = [c for c in columns if c not in dated + calendar and not c.is_timestamp]
    return TimeColumns(date, _within_day(rest, bool(named)))


def _without_bookkeeping(dated: list[Column], table: Table, options: ReadOptions) -> list[Column]:
    """The dated columns without those such as "As of", unless no other column tells the time."""
    plain = [column for column in dated if not words.BOOKKEEPING.within(column.name)]
    if not plain:
        return [column for column in dated if words.AS_OF.within(column.name)] or dated
    if len(plain) == len(dated) or any(_varies(_sample(c, options).seconds) for c in plain):
        return plain
    is_daily = plain[0].count_distinct() > len(table) / 4
    if is_daily or _within_day([c for c in table.columns if c not in dated], named=False):
        return plain
    days = _sample(plain[0], options).days
    return [c for c in dated if c in plain or (_sample(c, options).days == days).mean() > 0.9]


def _batch_stamps(timed: list[Column], dated: list[Column], columns: list[Column]) -> list[Column]:
    """The stamps that whole batches of rows share, such as when a day's rows were revised."""

    def changes(column: Column) -> int:
        return column.count_distinct(_BATCH_ROWS)

    dates = [column for column in dated if column not in timed]
    clocks = [column for column in columns if column not in dated and is_clock(column)]
    counts = {column: changes(column) for column in timed}
    split = max(map(changes, dates)) * max(map(changes, clocks)) if dates and clocks else 0
    most = max(min(split, len(dated[0].cells), _BATCH_ROWS), *counts.values(), 0)
    return [column for column in timed if counts[column] * 4 <= most]


def is_time(column: Column) -> bool:
    return is_dated(column) or is_clock(column)


def is_clock(column: Column) -> bool:
    cells = column.examples[:50]
    return column.is_text and sum(map(looks_like_clock, cells)) > len(cells) / 2


def _sample(column: Column, options: ReadOptions) -> Stamps:
    try:
        return read_stamps(column.sample, options.date_order, Diagnostics())
    except InputError:  # the order of day and month is settled later, on the whole column
        return read_stamps(column.sample, "dmy", Diagnostics())


def _varies(values: np.ndarray) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 1


def _counts_time(column: Column, is_first: bool) -> bool:
    if words.LOAD.within(column.name) or not is_numeric(column):
        return False
    wall = _sample(column, ReadOptions()).wall
    wall = wall[np.isfinite(wall)]
    in_order = (np.diff(wall) >= 0).all() or (np.diff(wall) <= 0).all()
    return len(wall) > 0 and (words.TIME.within(column.name) or (is_first and bool(in_order)))


def _best(columns: list[Column], samples: dict[Column, Stamps], options: ReadOptions) -> Column:
    """The best of several time columns: local before UTC, and the start before the end."""

    def rank(column: Column) -> tuple[bool, ...]:
        offsets = samples[column].offsets
        is_utc = (offsets == 0).any() and not (np.abs(offsets) > 0).any()
        is_utc = is_utc or (words.UTC.within(column.name) and not stated_offset(column.name))
        constant = not _varies(samples[column].wall)
        return constant, is_utc != bool(options.timezone), words.END.within(column.name)

    best, *ties = [column for column in columns if rank(column) == min(map(rank, columns))]
    for tie in ties:
        shift = samples[tie].wall - samples[best].wall
        shift = shift[np.isfinite(shift)]
        is_end = words.START.within(best.name) and not words.START.within(tie.name)
        if len(shift) and not (np.median(shift) == 0 or is_end or 0 < np.median(shift) < 3600):
            raise InputError(
                f"Several columns hold times: {listing(c.name for c in [best, *ties])}. "
                "Choose one with --time."
            )
    return best


def stated_offset(name: str) -> int | None:
    """The offset in a header such as "Time (UTC+02:00)" or "utc_timestamp", in seconds."""
    if found := re.search(r"(?i)(?:UTC|GMT) ?([-+])(\d\d?)(?::?(\d\d))?", name):
        return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return 0 if words.UTC.within(name) and "bst" not in words.fold(name) else None


def _within_day(columns: list[Column], named: bool) -> list[Column]:
    if clocks := [column for column in columns if is_clock(column)]:
        halves = [c for c in columns if {cell.upper() for cell in c.examples} == {"AM", "PM"}]
        return [min(clocks, key=lambda column: words.END.within(column.name)), *halves[:1]]
    samples = {column: interval_numbers(column.sample) for column in columns}
    numeric = [column for column in columns if np.isfinite(samples[column]).mean() > 0.5]
    if named:
        return numeric[:2]
    numeric = [
        column
        for column in numeric
        if _varies(samples[column])
        and not any(
            kind.within(column.name) for kind in (words.LOAD, words.ENERGY, words.IDENTIFIER)
        )
    ]
    hours, periods, minutes = (
        [column for column in numeric if meaning.within(column.name)]
        for meaning in (words.HOUR, words.PERIOD, words.MINUTE)
    )
    if hours:
        highest = {c: np.nanmax(samples[c]) for c in periods if c is not hours[0]}
        of_the_day = [column for column in highest if highest[column] > 25]
        of_the_hour = [column for column in highest if highest[column] <= 12]
        return of_the_day[:1] or hours[:1] + (minutes + of_the_hour)[:1]
    small = [column for column in numeric if np.nanmax(samples[column]) <= 1500]
    return periods[:1] or [c for c in small if counts_periods(interval_numbers(c))][:1]
