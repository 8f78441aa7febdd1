"""From a table's time columns to the local wall clock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.days import SECONDS_A_DAY
from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.dates import read_dates
from gasom.data.reading.layout import TimeColumns, is_clock, stated_offset
from gasom.data.reading.numbers import is_numeric, plain_numbers
from gasom.data.reading.periods import interval_numbers, period_starts
from gasom.data.reading.snapping import snap
from gasom.data.reading.stamps import Stamps, read_clocks, read_stamps
from gasom.data.reading.table import Column, distinct, matching
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

_MEANT_AS_TIME = r"\d(?:.*\d)?(?:\S*| [AaPp][Mm]| [A-Z]+)"  # not "Total", nor "960 rows"
_LATEST = np.datetime64("9999-12-31", "s").astype(float)


def read_times(
    columns: TimeColumns, measured: np.ndarray, options: ReadOptions, diagnostics: Diagnostics
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows have a time, and for those a wall-clock second inside their interval."""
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
        is_end = False
    elif options.stamps:
        is_end = options.stamps == "end"
    else:
        is_end = _marks_ends(
            (columns.within_day or columns.date)[0].name, wall, seconds, diagnostics
        )
    if is_end:
        diagnostics.note("Stamps mark the end of their interval, and were moved to its start.")
    local = _localize(wall, offsets, is_end, options.timezone, diagnostics)
    return valid, local.astype(np.int64).view("datetime64[s]")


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


def _marks_ends(
    header: str, wall: np.ndarray, seconds: np.ndarray, diagnostics: Diagnostics
) -> bool:
    if words.END.within(header) and not words.START.within(header):
        return True
    if (seconds == SECONDS_A_DAY).any() and not (seconds == 0).any():
        return True
    if wall.max() % SECONDS_A_DAY == 0 and 0 < wall.min() % SECONDS_A_DAY <= 3600:
        diagnostics.note(
            "Stamps were read as the start of their interval, yet they run from just after "
            "midnight to midnight. If they mark its end, pass --stamps end."
        )
    return False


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
    """Rows with a bare date. Spreadsheets write midnight like that, so it takes a word such as
    "Total", or another row that spells out the same midnight."""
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


def _localize(
    wall: np.ndarray,
    offsets: np.ndarray,
    is_end: bool,
    timezone: str | None,
    diagnostics: Diagnostics,
) -> np.ndarray:
    wall = wall - is_end
    stated = np.isfinite(offsets)
    if not stated.any():
        if timezone:
            diagnostics.note(f"Stamps state no offset, so they were taken as times in {timezone}.")
        return wall
    utc = wall - offsets
    if timezone:
        inside = stated & (np.abs(utc) < 9e9)  # a stray date stays put, to be named later
        instants = pd.DatetimeIndex(utc[inside].astype(np.int64).view("datetime64[s]"), tz="UTC")
        local = instants.tz_convert(timezone).tz_localize(None)
        wall[inside] = local.to_numpy("datetime64[s]").view(np.int64)
        diagnostics.note(f"Days follow the clock of {timezone}.")
        return wall

    order = np.argsort(utc, kind="stable")
    changes = utc[order][1:][np.diff(offsets[order]) != 0]
    if not stated.all() or np.ptp(offsets) > 3600 or (np.diff(changes) < 7 * SECONDS_A_DAY).any():
        found = [_spell(offset) for offset in np.unique(offsets)]
        raise InputError(
            f"The stamps mix several time zones: {listing(found)}. "
            "Name the local one with --timezone, for example --timezone Europe/Paris."
        )
    if not offsets.any():
        diagnostics.note("Stamps are in UTC, and so are the days. For local days, pass --timezone.")
    if is_end:  # an interval that ends as the clocks change ran under the offset before
        wall[order[1:]] = utc[order[1:]] + offsets[order[:-1]]
    return wall


def _spell(offset: float) -> str:
    if np.isnan(offset):
        return "no offset"
    return (
        f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02.0f}:{abs(offset) % 3600 / 60:02.0f}"
    )
