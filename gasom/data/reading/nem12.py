"""NEM12, the interval file of Australia's meters (AEMO, Meter Data File Format Specification)."""

import csv
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np
import pyarrow as pa

from gasom.data.reading.table import Column, NoSeriesError, Table
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

# Portals often leave out the header, and start at a channel's record and its first day.
_PAD = r'(?:\.0)?[" ]*'
_FIRST_RECORD = re.compile(
    rf"(?is)(?:sep=.\s+)?\W*(?:100{_PAD}([,;\t]){_PAD}NEM(1[23])"
    rf"|200{_PAD}([,;\t])[^\n]*\W+300{_PAD}\3{_PAD}\d{{8}})".encode()
)
_QUALITY = re.compile(r"(?i)[AEFNSV](\d\d)?")
_MARKET_TIME = timezone(timedelta(hours=10))  # all year
_MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class _Channel:
    nmi: str
    suffix: str  # E is energy drawn, B is energy sent out, and Q and K are reactive
    unit: str
    minutes: int


def is_meter_file(text: bytes) -> bool:
    return bool(_FIRST_RECORD.match(text[:2000]))


def read_meter_file(name: str, text: bytes, zone: str | None, diagnostics: Diagnostics) -> Table:
    """A row for each reading of the channels that draw energy, or of those that `zone` names."""
    head = _FIRST_RECORD.match(text[:2000])
    assert head
    if head[2] == b"13":
        raise InputError(
            "This is a NEM13 file, which holds a few totals a year. Ask for interval data (NEM12)."
        )
    separator = (head[1] or head[3]).decode()
    days = _days(text.decode(errors="replace").splitlines(), separator)
    suffixes = sorted({channel.suffix for channel, _ in days})
    asked = set(re.split(r"\s*[,/]\s*", (zone or "").upper()))
    wanted = asked.intersection(suffixes) or {s for s in suffixes if s.startswith("E")}
    if not wanted:
        raise NoSeriesError(
            f"This NEM12 file has no readings of energy drawn (E1). Its channels are: "
            f"{listing(suffixes) or 'none'}. To read one of those, name it with --zone."
        )
    if left := [suffix for suffix in suffixes if suffix not in wanted]:
        diagnostics.note(f"Left out the NEM12 channels {listing(left)}. --zone names others.")

    kept = [(*key, cells) for key, cells in days.items() if key[0].suffix in wanted]
    seconds = np.concatenate(
        [day + np.arange(len(cells)) * channel.minutes * 60 for channel, day, cells in kept]
    )
    rows = np.repeat(np.arange(len(kept)), [len(cells) for *_, cells in kept])
    columns = {
        "interval start": pa.array(seconds, pa.timestamp("s", "Etc/GMT-10")),
        "NMI": pa.array([channel.nmi for channel, *_ in kept]).take(rows),
        "channel": pa.array([channel.suffix for channel, *_ in kept]).take(rows),
        "load": pa.array([cell for *_, cells in kept for cell in cells]),
        "unit": pa.array([channel.unit for channel, *_ in kept]).take(rows),
    }
    named = [Column(title, pa.chunked_array([cells])) for title, cells in columns.items()]
    return Table(named, name, separator)


def _days(lines: list[str], separator: str) -> dict[tuple[_Channel, int], list[str]]:
    """The cells of each channel and midnight. A day that is sent again replaces the earlier one."""
    days: dict[tuple[_Channel, int], list[str]] = {}
    channel, cells = None, []
    for number, line in enumerate(lines, 1):
        try:
            kind, *fields = _fields(line, separator)
            if kind == "200":
                channel = _Channel(fields[0], fields[3].upper(), fields[6], int(fields[7]))
            elif kind == "300":
                if channel is None:
                    raise ValueError("no 200 record says what these readings are")
                midnight = datetime.strptime(fields[0], "%Y%m%d").replace(tzinfo=_MARKET_TIME)
                cells = days[channel, int(midnight.timestamp())] = _intervals(fields[1:], channel)
            elif kind == "400" and fields[2].upper().startswith("N"):
                nulls = slice(int(fields[0]) - 1, int(fields[1]))
                cells[nulls] = [""] * len(cells[nulls])
        except (ValueError, IndexError, ZeroDivisionError, csv.Error) as error:
            raise InputError(
                f"Line {number} of this NEM12 file is damaged ({error}). Download it again."
            ) from error
    return days


def _fields(line: str, separator: str) -> list[str]:
    """A line's fields, without the ".0" that a data frame gives to whole numbers."""
    fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [field.strip().removesuffix(".0") for field in fields] or [""]


def _intervals(fields: list[str], channel: _Channel) -> list[str]:
    """The readings of a 300 record. They are empty if its quality flag is N."""
    count = _MINUTES_A_DAY // channel.minutes
    flag = next((at for at, field in enumerate(fields) if _QUALITY.fullmatch(field)), None)
    if len(fields) < count or flag not in (None, count):
        raise ValueError(f"it has {len(fields[:flag])} readings for the day's {count} intervals")
    return [""] * count if flag and fields[flag].upper().startswith("N") else fields[:count]
