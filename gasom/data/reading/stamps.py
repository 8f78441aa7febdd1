"""One column of dates, times of day or both, whether written, counted or typed."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.days import SECONDS_A_DAY
from gasom.data.reading.dates import DATE, is_date, read_dates
from gasom.data.reading.numbers import plain_numbers
from gasom.data.reading.table import Column, distinct, matching
from gasom.data.readings import Diagnostics

_UNTIL = r"\s*(?:[-–—~/]|to|bis|à)\s*"
_CLOCK = re.compile(
    rf"""[\sT,_:.日일-]*(?:(?:at|klo|HE)\s*)?
    (?:(?P<hour>\d\d?)[AB]?  # 2A and 2B are the two passes of a repeated hour
       (?:[:.h時]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?
       \s*(?:(?P<half>[ap])\.?\s?m\b\.?)?)?
    \s*(?P<zone>Z|UTC|GMT|BST)?
    \s*(?:(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)(?::00)?)?)?
    (?:\s*(?:[A-Z]{{1,5}}|[A-Z]+/[A-Z_]+|\*|\([^)]*\)|\[[^]]*\]))?  # a label: EDT, DST, (CET)
    (?P<until>{_UNTIL}\d[^;,|\t]*)?""",
    re.IGNORECASE | re.VERBOSE,
)
_STAMP = re.compile(rf"(?P<date>{DATE})(?P<clock>.*)")
_FIXED_WIDTH_DATE = r"(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4})(?:[T ].*)?"
_TIME = r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"
# Rarer arrangements, and how to put the date first.
_REARRANGED = {
    rf"^({_TIME}),? +({DATE})$": r"\2 \1",  # 13:00 31/01/2024
    rf"^(\w+ \w+) +(\d\d?) ({_TIME}(?: \w+)?) (\d{{4}})$": r"\1 \2 \4 \3",  # Wed Jan 31 13:00 2024
}
_SPREADSHEET_DAY_OF_1970 = 25_569


@dataclass(frozen=True)
class Stamps:
    """Times as written. `days` and `seconds` are NaN where a cell is unreadable."""

    days: np.ndarray  # since 1970
    seconds: np.ndarray  # since midnight, up to 24:00
    offsets: np.ndarray  # seconds ahead of UTC, or NaN if not stated
    is_range: bool = False  # the starts of "from - to" or of numbered intervals

    @classmethod
    def of(cls, seconds: np.ndarray, offsets: np.ndarray | float) -> "Stamps":
        with np.errstate(invalid="ignore"):  # infinity becomes NaN, an unreadable time
            days, seconds = np.divmod(np.round(seconds), SECONDS_A_DAY)
        return cls(days, seconds, np.broadcast_to(offsets, days.shape))

    @property
    def wall(self) -> np.ndarray:
        return np.round(self.days * SECONDS_A_DAY + self.seconds)


def looks_like_stamp(cell: str) -> bool:
    for pattern, arrangement in _REARRANGED.items():
        cell = re.sub(pattern, arrangement, cell)
    found = _STAMP.fullmatch(cell)
    return bool(found and np.isfinite(_clock(found["clock"])[0]) and is_date(found["date"]))


def looks_like_clock(cell: str) -> bool:
    shaped = re.match(r"(?i)(HE ?)?\d\d?[AB]?([:h時]\d| ?[ap]\.?m| ?[-–] ?\d\d?$)", cell)
    return bool(shaped and np.isfinite(_clock(cell)[0]))


def read_stamps(column: Column, date_order: str | None, diagnostics: Diagnostics) -> Stamps:
    if column.is_timestamp:
        return _typed(column)
    if not is_dated(column):
        return _counted(plain_numbers(column))
    text = column.text
    for pattern, arrangement in _REARRANGED.items():
        if any(re.match(pattern, cell) for cell in column.examples[:20]):
            text = pc.replace_substring_regex(text, pattern, arrangement)
    if matching(text, _FIXED_WIDTH_DATE).all():  # the usual case, and several times quicker
        dates, clocks = pc.utf8_slice_codeunits(text, 0, 10), pc.utf8_slice_codeunits(text, 10)
    else:
        parts = pc.extract_regex(text, f"^{_STAMP.pattern}$")
        dates, clocks = (pc.struct_field(parts, part).fill_null("") for part in ("date", "clock"))
    if any(len(re.findall(DATE, cell)) > 1 for cell in column.examples[:20]):
        clocks = pc.replace_substring_regex(clocks, f"{_UNTIL}{DATE}.*", " - 0")
    texts, which = distinct(dates)
    return replace(read_clocks(clocks), days=read_dates(texts, date_order, diagnostics)[which])


def is_dated(column: Column) -> bool:
    """Whether the column holds typed or written dates, rather than a count of time."""
    if column.is_timestamp:
        return True
    cells = column.examples[:: len(column.examples) // 40 + 1]
    # An epoch from 2030 on may by chance spell a date and an hour, but not all of them do.
    needed = 0.9 if all(cell.isdigit() for cell in cells) else 0.5
    return bool(cells) and sum(map(looks_like_stamp, cells)) >= needed * len(cells)


def read_clocks(text: pa.ChunkedArray) -> Stamps:
    """Times of day, all on day 0."""
    texts, which = distinct(text)
    seconds, offsets, ranges = np.array([_clock(each) for each in texts], float).T
    # In 13:00-14:00, what looks like an offset is the interval's end.
    lengths = (-offsets - seconds) % SECONDS_A_DAY
    if np.mean((lengths > 0) & (lengths <= 3600)) > 0.5:
        offsets, ranges = np.full_like(offsets, np.nan), np.ones_like(ranges)
    return Stamps(np.zeros(len(which)), seconds[which], offsets[which], bool(ranges.mean() > 0.5))


def _clock(text: str) -> tuple[float, float, bool]:
    """Seconds since midnight, the offset from UTC, and whether an end follows."""
    found = _CLOCK.fullmatch(text) if len(text) < 80 else None
    if not found:
        return np.nan, np.nan, False
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = hour * 3600 + minute * 60 + float((found["second"] or "0").replace(",", "."))
    offset: float = np.nan if not found["zone"] else 3600 if found["zone"].upper() == "BST" else 0
    if found["sign"]:
        offset = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
        offset *= 1 if found["sign"] == "+" else -1
    valid = minute < 60 and seconds <= SECONDS_A_DAY
    return seconds if valid else np.nan, offset, bool(found["until"])


def _typed(column: Column) -> Stamps:
    times = pd.DatetimeIndex(column.cells.to_pandas())

    def seconds(naive: pd.DatetimeIndex) -> np.ndarray:
        exact = naive.to_numpy("datetime64[ms]")
        return np.where(np.isnat(exact), np.nan, exact.view(np.int64) / 1000)

    wall = seconds(times.tz_localize(None))
    return Stamps.of(wall, np.round(wall - seconds(times.tz_convert(None))) if times.tz else np.nan)


def _counted(numbers: np.ndarray) -> Stamps:
    """A spreadsheet's day numbers, or seconds (or thousandths of them, and so on) since 1970."""
    known = numbers[np.isfinite(numbers)]
    typical = np.median(known) if len(known) else 0
    if 20_000 < typical < 80_000:
        return Stamps.of((numbers - _SPREADSHEET_DAY_OF_1970) * SECONDS_A_DAY, np.nan)
    for unit in (1, 1e3, 1e6, 1e9):
        if 1e8 < typical / unit < 5e9:
            return Stamps.of(numbers / unit, 0.0)
    return Stamps.of(np.full(len(numbers), np.nan), np.nan)
