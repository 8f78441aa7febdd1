"""Numbers with any decimal and thousands marks."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.reading.table import Column, Table, matching
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

_SPACES = "[ '’\u00a0\u202f\u2009]"
_UNIT = r" ?[kKMG]?[Ww][Hh]?$"
_NUMERIC = re.compile(
    rf"[-+−(]?(?:\d|[.,]\d)(?:[\d.,]|{_SPACES})*(?:[eE][-+]?\d+)?[-)]?(?:{_UNIT})?"
)
_MISSING = r"\D*|#.*"  # null, n/a, ND, -, #DIV/0!
_MISSING_MARKER = -9999
_EXPONENT = r"[-+]?\d+(?:[.,]\d*)?[eE][-+]?\d+"
_WRITTEN_WITH = {
    "point": r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+)",
    "comma": r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)",
}


def looks_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d\d?\.\d+[\d. ]*", cell)


def is_numeric(column: Column) -> bool:
    cells = [cell for cell in column.examples if not re.fullmatch(_MISSING, cell)]
    return sum(map(looks_numeric, cells)) > len(cells) / 2


def plain_numbers(column: Column) -> np.ndarray:
    """Numbers that never have a thousands mark, such as hours and epochs. The rest are NaN."""
    if not column.is_text:
        return column.cells.cast(pa.float64(), safe=False).to_numpy()
    text = pc.replace_substring(column.text, ",", ".")
    return _floats(text, matching(text, rf"-?\d+(?:\.\d*)?|{_EXPONENT}"))


def read_numbers(
    column: Column, table: Table, decimal: str | None, diagnostics: Diagnostics
) -> np.ndarray:
    """The column's values, with NaN where a cell is empty or says that it is missing."""
    values = (
        _parse(column, table, decimal, diagnostics) if column.is_text else plain_numbers(column)
    )
    is_marker = values == _MISSING_MARKER
    diagnostics.count(f"values of {_MISSING_MARKER} treated as missing", is_marker.sum())
    return np.where(np.isfinite(values) & ~is_marker, values, np.nan)


def _parse(
    column: Column, table: Table, decimal: str | None, diagnostics: Diagnostics
) -> np.ndarray:
    text = _tidy(column)
    present = ~matching(text, _MISSING)
    exponent = matching(text, _EXPONENT)
    unread = {
        mark: present & ~exponent & ~matching(text, _WRITTEN_WITH[mark]) for mark in _WRITTEN_WITH
    }
    if not decimal:
        decimal = min(unread, key=lambda mark: unread[mark].sum())
        if not any(rows.any() for rows in unread.values()):
            decimal = _settle_mark(text.filter(present & ~exponent), column, table, diagnostics)
    if unread[decimal].any():
        cell = column.text[int(unread[decimal].argmax())].as_py()
        raise InputError(
            f"{cell[:40]!r} in column {column.name!r} is not a number with a decimal {decimal}. "
            "Correct it or leave it empty, or check --value and --decimal."
        )
    if any(rows.any() for rows in unread.values()) or matching(text, r"[^eE]*[.,]\d{3}").any():
        diagnostics.detected.setdefault("decimal", decimal)  # whole numbers show no mark
    bare = pc.replace_substring(text, "," if decimal == "point" else ".", "")
    if decimal == "comma" or exponent.any():
        bare = pc.replace_substring(pc.if_else(exponent, text, bare), ",", ".")
    return _floats(bare, present)


def _floats(text: pa.ChunkedArray, valid: np.ndarray) -> np.ndarray:
    return (text if valid.all() else pc.if_else(valid, text, "nan")).cast(pa.float64()).to_numpy()


def _tidy(column: Column) -> pa.ChunkedArray:
    """The text without spaces between digits, without a unit, and with a leading minus."""
    text = column.text
    if matching(text, rf"-?[\d.,]*|{_MISSING}").all():
        return text
    units = (re.search(_UNIT, cell) for cell in column.examples)
    if unit := next((unit[0].strip() for unit in units if unit), None):
        text = pc.replace_substring_regex(text, f"{unit}$", "")  # any other unit is refused later
    text = pc.replace_substring_regex(text, _SPACES, "")
    return pc.replace_substring_regex(text, r"^(?:[−–](.+)|\((.+)\)|(.*\d)-)$", r"-\1\2\3")


def _settle_mark(
    text: pa.ChunkedArray, column: Column, table: Table, diagnostics: Diagnostics
) -> str:
    """The decimal mark of a column in which every number could be read with either."""
    marked = text.filter(matching(text, r".*[.,].*"))
    if not len(marked):
        return "point"
    example = marked[0].as_py()
    as_decimal, as_thousands = ("point", "comma") if "." in example else ("comma", "point")
    if matching(text, r"[1-9]\d\d").any() and matching(marked, r"1[.,]\d+").any():
        return as_thousands  # the load passes from 999 to 1,000

    cells = [cell for other in table.columns for cell in other.examples[:50]]
    fits = [[mark for mark, form in _WRITTEN_WITH.items() if re.fullmatch(form, c)] for c in cells]
    shown = {marks[0] for marks in fits if len(marks) == 1}
    dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in cells)
    continental = (table.separator == ";") + dotted_dates
    if len(shown) == 1:
        return shown.pop()
    if as_decimal == "point" and (table.separator == "," or not continental):
        return "point"
    if as_decimal == "comma" and (continental == 2 or (table.separator == "," and not continental)):
        mark = "comma" if continental else "point"
        diagnostics.note(
            f"Read {example!r} with the comma as a {'decimal' if continental else 'thousands'} "
            "mark, as is usual in such a file. --decimal changes that."
        )
        return mark
    raise InputError(
        f"{example!r} in column {column.name!r} could be {example.replace(',', '.')} or "
        f"{re.sub('[.,]', '', example)}. Pass --decimal {as_decimal} for the first, "
        f"or --decimal {as_thousands} for the second."
    )
