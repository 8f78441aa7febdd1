"""The small table that gives each of many series its own holidays, time zone and weather."""

import csv
import io
import os
import re
from pathlib import Path

import pandas as pd

from gasom.data.reading.encodings import to_utf8
from gasom.data.reading.formats import parts_of
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

_SETTINGS = ("holidays", "timezone", "weather")


def read_places(places: str | os.PathLike[str] | pd.DataFrame) -> dict[str, dict[str, str]]:
    """For each series, the settings whose cells are filled."""
    frame = places if isinstance(places, pd.DataFrame) else _read(Path(places).expanduser())
    if frame.index.name in ("series", "unique_id"):
        frame = frame.reset_index()
    headers = [str(header).strip().lower().replace("unique_id", "series") for header in frame]
    known = [header for header in headers if header in ("series", *_SETTINGS)]
    is_complete = "series" in known and len(set(known)) == len(known) > 1
    if not is_complete:
        raise InputError(
            "The table of places needs the column series, and any of holidays, timezone and "
            f"weather. It has: {listing(headers)}."
        )
    found: dict[str, dict[str, str]] = {}
    for cells in frame.astype(object).where(frame.notna(), "").itertuples(index=False):
        row = dict(zip(headers, map(str, cells), strict=True))
        settings = {key: row[key].strip() for key in _SETTINGS if row.get(key, "").strip()}
        if not isinstance(places, pd.DataFrame):
            settings = _with_whole_paths(settings, Path(places).expanduser().parent)
        if settings and found.setdefault(row["series"], settings) != settings:
            raise InputError(f"The table of places has two rows for {row['series']!r}. Keep one.")
    return found


def _with_whole_paths(settings: dict[str, str], folder: Path) -> dict[str, str]:
    """A file that a cell names lies beside the table, or else in the working folder."""

    def whole(part: str) -> str:
        paths = (os.path.abspath(base / part.strip()) for base in (folder, Path()))  # noqa: PTH100
        return next(filter(os.path.isfile, paths), part)

    return {
        key: cell if key == "timezone" else ",".join(map(whole, cell.split(",")))
        for key, cell in settings.items()
    }


def _read(path: Path) -> pd.DataFrame:
    """The rows from the header on. Cells stay text, so that 007 is a name and NA is Namibia."""
    parts = (part for file in Unpacker(Diagnostics()).path(path) for part in parts_of(*file))
    _, content = next(parts, ("", b""))
    rows = content if isinstance(content, list) else _split(to_utf8(content).decode(), path)
    headers = [{cell.strip().lower() for cell in row} for row in rows]
    first = next((at for at, row in enumerate(headers) if row & {"series", "unique_id"}), 0)
    header, *body = rows[first:] or [[]]
    for row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"The row {','.join(row)[:80]!r} of {path.name} has more cells than the header. "
                'Put quotes around a cell with a comma, such as "40.7,-74.0".'
            )
    return pd.DataFrame([(row + [""] * len(header))[: len(header)] for row in body], columns=header)


def _split(text: str, path: Path) -> list[list[str]]:
    header = re.search(r"(?im)^.*\b(holidays|timezone|weather)\b.*", text)
    separator = max(",;\t|", key=(header[0] if header else text).count)
    try:
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"Cannot read {path} as a table of places ({error}).") from error
