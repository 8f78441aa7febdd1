"""CSV text that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@")


def series_csv(table: Any) -> str:
    """A DataFrame of numbers by timestamp."""
    if table.index.tz is None:
        stamps = table.index.to_numpy().astype("datetime64[s]").astype(str).tolist()
    else:
        stamps = [stamp.isoformat() for stamp in table.index]
    rows = zip(stamps, table.to_numpy().tolist(), strict=True)
    lines = (",".join([stamp, *(f"{value:.12g}" for value in values)]) for stamp, values in rows)
    return to_csv(["timestamp", *table.columns], []) + "".join(f"{line}\n" for line in lines)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_as_text, row))  # with its own line end it quotes \r and \n
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell
