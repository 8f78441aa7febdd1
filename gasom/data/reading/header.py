"""Finding where a table starts under its titles, and what its columns are called."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from gasom.data.reading.numbers import looks_numeric
from gasom.data.reading.stamps import looks_like_stamp
from gasom.data.reading.table import PADDING
from gasom.data.reading.words import FORECAST, UNIT

HEAD_ROWS = 300
NO_TIMES = (
    f"No rows with a date and a number were found in the first {HEAD_ROWS} lines. "
    "The file needs a column of times and one of load, such as 2024-01-31 13:00,1520.5"
)
_SURE_RUN = 6

Rows = Sequence[Sequence[str]]


def looks_like_count_of_time(cell: str) -> bool:
    """A year, a spreadsheet's day number or an epoch."""
    return bool(re.fullmatch(r"\d{4,19}([.,]\d+)?(e[+-]?\d+)?", cell, re.IGNORECASE))


# Numbers stand for times only in a table that has no written dates.
TIME_TESTS = (looks_like_stamp, looks_like_count_of_time)


def first_data_row(rows: Rows, is_time: Callable[[str], bool]) -> tuple[int, int] | None:
    """The row where a column of times starts, and that column. A date in a title starts none."""
    filled = [at for at, row in enumerate(rows[:HEAD_ROWS]) if any(row)]
    for place, at in enumerate(filled):
        cells = [cell.strip(PADDING) for cell in rows[at]]
        for column in (column for column, cell in enumerate(cells) if is_time(cell)):
            below = [rows[later][column : column + 1] for later in filled[place + 1 :][:_SURE_RUN]]
            run = [bool(cell) and is_time(cell[0].strip(PADDING)) for cell in below]
            has_number = any(map(looks_numeric, cells[:column] + cells[column + 1 :]))
            if all(run[:1]) if has_number else len(cells) > 1 and run and run[0] and all(run):
                # A first row whose date is garbled is data to complain about, not a header.
                while at and len(rows[at - 1]) == len(cells) and _is_garbled(rows[at - 1], column):
                    at -= 1
                return at, column
    return None


def _is_garbled(row: Sequence[str], column: int) -> bool:
    return bool(re.match(r"\d+[-/.]\d+[-/.]\d", row[column])) and any(map(looks_numeric, row))


def column_names(rows: Rows, first: int, time_column: int) -> list[str]:
    """The header above the first row of data, joined with a row of units or an upper level."""
    width = sum(map(bool, rows[first]))
    written = [row for row in rows[:first] if any(re.search(r"\w", cell) for cell in row)]
    above = [[cell.strip(PADDING) for cell in row] for row in written]
    wide = [row for row in above if sum(map(bool, row)) > 1]
    if not above:
        return []
    last = above[-1]
    is_units = all(UNIT.is_all_of(cell) for cell in last if cell)
    is_lower = not any(last[time_column : time_column + 1])
    # A level above may be all that marks a forecast: "Forecast" over "Load".
    upper = above[-2] if len(above) > 1 else []
    qualifies = len(upper) == len(last) and any(map(FORECAST.within, upper[1:]))
    if (is_units or is_lower or qualifies) and len(above) > 1 and above[-2] in wide:
        return [" ".join(pair).strip() for pair in zip_longest(above[-2], last, fillvalue="")]
    if last not in wide and last[0]:  # a remark under the header, or a title over no header
        return wide[-1] if wide and len(wide[-1]) >= width else []
    return list(written[-1])
