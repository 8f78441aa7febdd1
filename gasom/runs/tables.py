"""CSV text that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

# Where a formula could begin: at the start of a cell, or inside it for a spreadsheet that splits on
# semicolons or tabs, and so does not see our quotes. Text that already has apostrophes there gets
# one more, so that different texts stay different.
_FORMULA = re.compile(r"""^(?='*+(\s*[=+@-]|[\t\r]))|(?<=[;\t\r\n])(?=['"]*+( *=|[+@-]))""")


def series_csv(table: Any) -> str:
    """A DataFrame of numbers by timestamp."""
    if table.index.tz is None:
        stamps = table.index.to_numpy().astype("datetime64[s]").astype(str).tolist()
    else:
        stamps = [stamp.isoformat() for stamp in table.index]
    rows = zip(stamps, table.to_numpy().tolist(), strict=True)
    lines = (f"{stamp},{_numbers(values)}\n" for stamp, values in rows)
    return to_csv(["timestamp", *table.columns], []) + "".join(lines)


def long_csv(table: Any) -> str:
    """A DataFrame of numbers whose first columns are `series` and `timestamp`."""
    names = {name: first_cell(name) for name in table["series"].unique()}
    rows = zip(table["series"], table["timestamp"], table.iloc[:, 2:].to_numpy(), strict=True)
    lines = (f"{names[name]}{stamp.isoformat()},{_numbers(row)}\n" for name, stamp, row in rows)
    return to_csv(list(table.columns), []) + "".join(lines)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_as_text, row))  # with its own line end it quotes \r and \n
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def first_cell(text: str) -> str:
    """The text as the start of a CSV row, with the comma after it."""
    return to_csv([text, ""], []).removesuffix("\n")


def _numbers(values: Iterable[float]) -> str:
    return ",".join(f"{value:.12g}" for value in values)


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
