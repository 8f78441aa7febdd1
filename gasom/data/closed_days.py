"""A user's own list of closed days: a line or row for each day or range, with an optional name."""

import re
from pathlib import Path

import numpy as np

from gasom.data.reading.dates import DATE, is_date, read_dates
from gasom.data.reading.encodings import to_utf8
from gasom.data.reading.formats import parts_of
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

LONGEST_CLOSURE = 366  # days
UNNAMED = "closed"
_YES, _NO = {"1", "1.0", "true", "yes", "y"}, {"0", "0.0", "false", "no", "n"}
_OPEN = r"(?i)(?<!non)(?<!non.)(?<!not.)(open|work|business)"
_MIDNIGHT = r"(?<=\d)[ T]00:00(?::00)?\b"  # as a spreadsheet writes a date
_EXAMPLE = "Write a day such as 2025-12-24, or a range such as 2025-08-04,2025-08-15."


def closed_days(source: str, date_order: str | None) -> dict[np.datetime64, str]:
    """The name of each closed day in a file, or in a text such as 2025-08-04..2025-08-15."""
    path = Path(source)
    lines = _lines(path) if path.is_absolute() else [source]
    entries = [(line, *_dates_and_name(line)) for line in lines]
    # Titles and headers come first. Further down, a line with digits was meant to hold a date.
    start = next((at for at, (_, dates, _) in enumerate(entries) if dates), None)
    if start is None:
        raise InputError(f"--holidays found no dates in {source}. {_EXAMPLE}")
    texts = [text for _, dates, _ in entries for text in dates]
    try:
        days = dict(zip(texts, _read(texts, date_order), strict=True))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error

    # A calendar of all days marks each with a yes or a no, under "closed" or else under "open".
    is_marked = all(name.lower() in _YES | _NO for _, dates, name in entries if dates)
    open_marks = _YES if start and re.search(_OPEN, lines[start - 1]) else _NO
    closed: dict[np.datetime64, str] = {}
    for at, (line, dates, name) in enumerate(entries):
        span = [days[text] for text in dates]
        if is_marked and dates:
            span, name = [] if name.lower() in open_marks else span, ""
        is_garbled = re.search(r"\d[-/.]\d|^\W*\d+[-/.]", name) if dates else re.search(r"\d", line)
        if (is_garbled and at >= start) or len(span) > 2 or np.isnan(span).any():
            raise InputError(f"{line[:80]!r} in {path.name} is not a day or a range. {_EXAMPLE}")
        if span and not 0 <= span[-1] - span[0] < LONGEST_CLOSURE:
            raise InputError(
                f"The range {line[:80]!r} in {path.name} ends before it begins, or lasts over a "
                "year. Correct it."
            )
        for day in range(int(span[0]), int(span[-1]) + 1) if span else ():
            closed[np.datetime64(day, "D")] = name or UNNAMED
    return closed


def _lines(path: Path) -> list[str]:
    lines: list[str] = []
    for file in Unpacker(Diagnostics()).path(path):
        for _, content in parts_of(*file):
            if isinstance(content, list):
                lines += map(",".join, content)
            else:
                lines += to_utf8(content).decode().splitlines()
    if any(line.startswith("BEGIN:VCALENDAR") for line in lines[:3]):
        raise InputError(f"{path.name} is an iCalendar file. Export it as CSV. {_EXAMPLE}")
    return [re.sub(_MIDNIGHT, "", line) for line in lines if not line.lstrip().startswith("#")]


def _dates_and_name(line: str) -> tuple[list[str], str]:
    dates = []

    def taken(found: re.Match[str]) -> str:
        # The pattern takes a word before the date for a weekday, though it may be a name's.
        for text in (found[0], found[0].partition(" ")[2]):
            if re.fullmatch(DATE, text) and is_date(text):
                dates.append(text)
                return found[0].removesuffix(text) + "\0"
        return found[0]

    rest = re.sub(rf"(?<!\d)(?:{DATE})(?!\d)", taken, line)
    rest = re.sub(r"\0.*\0|\0", " ", rest)  # with the "to" of a range
    return dates, " ".join(re.sub(r"[,;|\"]", " ", rest).split()).strip("-:# ")


def _read(texts: list[str], date_order: str | None) -> np.ndarray:
    """In the order that the dates show, or else in that of the load's file."""
    try:
        return read_dates(texts, None, Diagnostics())
    except InputError:
        if not date_order:
            raise
        return read_dates(texts, date_order, Diagnostics())
