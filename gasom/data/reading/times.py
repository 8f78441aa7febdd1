"""From a table's time columns to the local wall clock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.clock import FARTHEST, offsets_in, spell_offset
from gasom.data.days import SECONDS_A_DAY
from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.dates import read_dates
from gasom.data.reading.interval_ends import seem_to_end
from gasom.data.reading.numbers import is_numeric, plain_numbers
from gasom.data.reading.periods import interval_numbers, period_starts
from gasom.data.reading.snapping import snap
from gasom.data.reading.stamps import Stamps, read_clocks, read_stamps
from gasom.data.reading.table import Column, distinct, matching
from gasom.data.reading.time_columns import TimeColumns, is_clock, stated_offset
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

_MEANT_AS_TIME = r"\d(?:.*\d)?(?:\S*| [AaPp][Mm]| [A-Z]+)"  # not "Total", nor "960 rows"
_LATEST = np.datetime64("9999-12-31", "s").astype(float)


class WrittenTimes(NamedTuple):
    rows: np.ndarray  # whether each row of the table has a time. The rest is of those that do
    wall: np.ndarray  # seconds since 1970, as stamped
    offsets: np.ndarray  # seconds ahead of UTC, or NaN
    is_end: bool | None  # None where neither the table nor --stamps says


def read_times(
    columns: TimeColumns,
    measured: np.ndarray,
    options: ReadOptions,
    diagnostics: Diagnostics,
    earlier_stamps: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows have a time, and for those a wall-clock second inside their interval."""
    rows, wall, offsets, is_end = written_times(columns, measured, options, diagnostics)
    if is_end is None:
        is_end = seem_to_end(
            wall, offsets, measured[rows], options.timezone, earlier_stamps, diagnostics
        )
    diagnostics.detected["stamps"] = "end" if is_end else "start"
    if is_end:
        diagnostics.note("Stamps mark the end of their interval, and were moved to its start.")
    local = localize(wall, offsets, is_end, options.timezone, diagnostics)
    return rows, local.astype(np.int64).view("datetime64[s]")


def written_times(
    columns: TimeColumns, measured: np.ndarray, options: ReadOptions, diagnostics: Diagnostics
) -> WrittenTimes:
    """The rows' times as written. A garbled time in a row that is `measured` is refused."""
    stamps = _combine(columns, measured, options, diagnostics)
    wall = stamps.wall
    valid = np.abs(wall) < _LATEST
    _check_unread(columns, valid, measured, diagnostics)
    if columns.has_clock and columns.date[0].is_text:
        totals = valid & _daily_totals(columns.date[0], stamps)
        diagnostics.count("rows without a time skipped", totals.sum())
        valid &= ~totals
    wall, seconds, offsets = wall[valid], stamps.seconds[valid], stamps.offsets[valid]
    for column in columns.all:
        if (offset := stated_offset(column.name)) is not None and np.isnan(offsets).all():
            offsets = np.full(len(wall), float(offset))

    closing = _closing_midnights(wall, seconds)
    wall = snap(wall + closing * SECONDS_A_DAY, diagnostics)
    seconds = seconds + closing * SECONDS_A_DAY
    if options.running_total or stamps.is_range or not (columns.has_clock or columns.within_day):
        return WrittenTimes(valid, wall, offsets, False)
    if options.stamps:
        return WrittenTimes(valid, wall, offsets, options.stamps == "end")
    header = (columns.within_day or columns.date)[0].name
    return WrittenTimes(valid, wall, offsets, _say_end(header, seconds))


def typed_zone(stamps: Column) -> str | None:
    """The time zone of typed stamps, unless it is a bare offset."""
    name = stamps.cells.type.tz if stamps.is_timestamp else None
    return name if name and name[0].isalpha() else None


def _combine(
    columns: TimeColumns, measured: np.ndarray, options: ReadOptions, diagnostics: Diagnostics
) -> Stamps:
    if len(columns.date) == 1:
        stamps = read_stamps(columns.date[0], options.date_order, diagnostics)
    else:
        stamps = _from_calendar(columns.date, diagnostics)
    if not columns.within_day:
        return stamps

    days, blank = stamps.days, matching(columns.date[-1].text, "")
    if blank.mean() > 0.75:  # merged cells: only a day's first row has the date
        days = days[np.maximum.accumulate(np.where(blank, 0, np.arange(len(days))))]
    if is_clock(columns.within_day[0]):
        text = columns.within_day[0].text
        for half in columns.within_day[1:]:  # AM or PM, in a column of its own
            text = pc.binary_join_element_wise(text, half.text, " ")
        clocks = read_clocks(text)
        return replace(clocks, days=np.where(matching(text, r"\D*"), np.nan, days))
    seconds, is_range = _from_numbers(columns.within_day, days, measured, options, diagnostics)
    return Stamps(days, seconds, np.full(len(days), np.nan), is_range)


def _say_end(header: str, seconds: np.ndarray) -> bool | None:
    """Whether the header, or days that run to 24:00, say that stamps end their interval."""
    if words.END.within(header) and not words.START.within(header):
        return True
    if (seconds == SECONDS_A_DAY).any() and not (seconds == 0).any():
        return True
    return False if words.START.within(header) else None


def _from_calendar(columns: list[Column], diagnostics: Diagnostics) -> Stamps:
    def digits(column: Column) -> pa.ChunkedArray:
        if not is_numeric(column):  # a month's name
            return column.text
        return pc.utf8_lpad(pa.chunked_array([plain_numbers(column)]).cast(pa.string()), 2, "0")

    year, month, day = map(digits, columns)
    texts, which = distinct(pc.binary_join_element_wise(year, month, day, "-"))
    return Stamps.of(read_dates(texts, "ymd", diagnostics)[which] * SECONDS_A_DAY, np.nan)


def _from_numbers(
    columns: list[Column],
    days: np.ndarray,
    measured: np.ndarray,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> tuple[np.ndarray, bool]:
    """Seconds since midnight, and whether the numbers name intervals rather than instants."""
    first = columns[0]
    numbers = interval_numbers(first)
    valid = np.isfinite(days + numbers) & (numbers >= 0)
    if not valid.any():
        return np.full(len(days), np.nan), False
    seen = np.unique(numbers[valid])
    if seen[-1] <= 1 and len(seen) > 2:  # a spreadsheet's fraction of a day
        return np.round(numbers * SECONDS_A_DAY), False
    if 2300 <= seen[-1] <= 2400 and (seen % 100 < 60).all():  # 1330 for 13:30
        return numbers // 100 * 3600 + numbers % 100 * 60, False
    if (seen % 1).any():  # 13.30, or 13.5, for 13:30
        is_minutes = (seen % 1 < 0.595).all() and not np.isin(np.round(seen % 1, 2), (0, 0.5)).all()
        return np.round(numbers // 1 * 3600 + numbers % 1 * (6000 if is_minutes else 3600)), False
    if seen[-1] < 23 and not words.HOUR.within(first.name):
        raise InputError(
            f"The intervals in column {first.name!r} only go up to {seen[-1]:g}, so their length "
            "is unknown. Give at least one whole day, or a column of times."
        )

    seconds = np.full(len(days), np.nan)
    from_one = seen[0] > 0 and (seen[-1] > 23 or not words.START.within(first.name))
    index = numbers[valid] - from_one
    seconds[valid] = period_starts(
        days[valid], index, measured[valid], options.timezone, diagnostics
    )
    if from_one:
        diagnostics.note("Interval number 1 starts at midnight.")
    for finer in columns[1:]:
        part = plain_numbers(finer)
        if words.MINUTE.within(finer.name) or np.nanmin(part) == 0:
            ends = np.nanmin(part) > 0 and np.nanmax(part) == 60
            return seconds + (part - ends * np.nanmin(part)) * 60, bool(from_one or ends)
        return seconds + (part - 1) * 3600 / np.nanmax(part), True
    return seconds, bool(from_one)


def _check_unread(
    columns: TimeColumns, valid: np.ndarray, measured: np.ndarray, diagnostics: Diagnostics
) -> None:
    """Totals and remarks are skipped. A reading whose time is garbled is not."""
    lost = ~valid & measured
    if valid.any() and not lost.any():
        return
    rows = np.flatnonzero(lost if valid.any() else ~valid)
    cells = [column.take(rows).text for column in columns.all]
    garbled = np.logical_and.reduce([matching(text, _MEANT_AS_TIME) for text in cells])
    if garbled.any() or len(rows) > valid.sum():
        cell = " ".join(text[int(garbled.argmax())].as_py() for text in cells)
        raise InputError(
            f"{cell[:60]!r} in column {listing(c.name for c in columns.all)} is not a valid time. "
            "Correct it, or check --time and --date-order."
        )
    diagnostics.count("rows without a time skipped", len(rows))


def _daily_totals(column: Column, stamps: Stamps) -> np.ndarray:
    """A mask of the rows that hold a day's total under a bare date.

    Spreadsheets write midnight as a bare date too. So a total needs a word such as "Total", or
    another row that spells out the same midnight.
    """
    totals = np.zeros(len(stamps.days), bool)
    midnights = np.flatnonzero(stamps.seconds == 0)
    if len(midnights):
        text = column.take(midnights).text
        timed, days = matching(text, r".*\d:\d\d.*"), stamps.days[midnights]
        twice = np.isin(days, days[timed])
        totals[midnights] = ~timed & (matching(text, r"(?i).*(total|sum).*") | twice)
    return totals


def _closing_midnights(wall: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Rows where 00:00 stands for 24:00: it follows the evening of the same date."""
    closing = np.zeros(len(wall), bool)
    back = wall[1:-1] - wall[2:]
    closing[2:] = (seconds[2:] == 0) & (back == seconds[1:-1]) & (back >= 23 * 3600)
    midnights = seconds == 0
    return midnights if closing.sum() > 0.8 * midnights.sum() else np.zeros_like(closing)


def localize(
    wall: np.ndarray,
    offsets: np.ndarray,
    is_end: bool,
    timezone: str | None,
    diagnostics: Diagnostics,
) -> np.ndarray:
    """A second inside each stamp's interval, on the clock of `timezone` or else as written."""
    wall = wall - is_end
    stated = np.isfinite(offsets)
    if not stated.any():
        if timezone:
            diagnostics.note(f"Stamps state no offset, so they were taken as times in {timezone}.")
        return wall
    utc = wall - offsets
    if timezone:
        inside = stated & (np.abs(utc) < FARTHEST)  # a stray date stays put, to be named later
        wall[inside] = utc[inside] + offsets_in(timezone, utc[inside])
        diagnostics.note(f"Days follow the clock of {timezone}.")
        return wall

    order = np.argsort(utc, kind="stable")
    firsts = order[np.diff(offsets[order], prepend=np.inf) != 0]  # the first row of each offset
    is_erratic = (np.diff(utc[firsts[1:]]) < 7 * SECONDS_A_DAY).any()
    if not stated.all() or np.ptp(offsets) > 3600 or is_erratic:
        found = ["no offset" if np.isnan(x) else spell_offset(x) for x in np.unique(offsets)]
        raise InputError(
            f"The stamps mix several time zones: {listing(found)}. "
            "Name the local one with --timezone, for example --timezone Europe/Paris."
        )
    diagnostics.detected["utc_offsets"] = [
        [int(utc[row]) + is_end, int(offsets[row])] for row in firsts
    ]
    if not offsets.any():
        diagnostics.note("Stamps are in UTC, and so are the days. For local days, pass --timezone.")
    if is_end:  # an interval that ends as the clocks change ran under the offset before
        wall[order[1:]] = utc[order[1:]] + offsets[order[:-1]]
    return wall
