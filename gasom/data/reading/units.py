"""Units that a column states for each reading, or a header for its column."""

import re

import numpy as np

from gasom.data.reading import words
from gasom.data.reading.table import Column, distinct
from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

_UNIT = re.compile(r"(?i)([kmg]?)w(h?)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def states_units(column: Column) -> bool:
    return column.is_text and bool(column.examples) and all(map(_UNIT.fullmatch, column.examples))


def stated_units(columns: list[Column], diagnostics: Diagnostics) -> tuple[np.ndarray | float, str]:
    """The factors that bring every row to the unit of the first, and that unit."""
    for column in columns:
        if states_units(column):
            names, which = distinct(column.text)
            units = [_UNIT.fullmatch(name.lower()) for name in names]
            known = [unit for unit in units if unit]
            if len({unit[2] for unit in known}) > 1:
                raise InputError(
                    f"The column {column.name!r} mixes power and energy: {listing(names)}. "
                    "Keep the rows of one kind, or convert the others."
                )
            sizes = np.array([_PREFIXES[(unit or known[0])[1]] for unit in units])
            factors = sizes[which] / _PREFIXES[known[0][1]]
            diagnostics.count("readings converted to the first row's unit", (factors != 1).sum())
            return factors, known[0][0]
    return 1.0, ""


def unit_of(load: Column, stated: str) -> str | None:
    """The unit that a column of units has `stated`, or else the load's header or its cells."""
    in_cells = re.findall(r"[A-Za-z]+$", load.examples[0]) if load.examples else []
    for word in [stated, *words.fold(load.name).split(), *in_cells]:
        if found := _UNIT.fullmatch(word.lower()):
            return f"{found[1].upper().replace('K', 'k')}W{found[2]}"
    return None


def header_factors(columns: list[Column], diagnostics: Diagnostics) -> np.ndarray:
    """The factors that bring columns to the unit of the first, if every header names its own."""
    named = [filter(None, map(_UNIT.fullmatch, words.fold(c.name).split())) for c in columns]
    units = [unit for each in named if (unit := next(each, None))]
    if len(units) < len(columns):
        return np.ones(len(columns))
    if len({unit[2] for unit in units}) > 1:
        raise InputError(
            f"Power and energy cannot be added up: {listing(c.name for c in columns)}. "
            "Name columns of one kind with --value."
        )
    sizes = np.array([_PREFIXES[unit[1]] for unit in units])
    if np.ptp(sizes):
        diagnostics.note(f"Converted the columns to the unit of {columns[0].name!r}.")
    return sizes / sizes[0]
