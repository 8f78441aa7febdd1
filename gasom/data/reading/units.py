"""A column that states each reading's unit, as meter exports have."""

import re

import numpy as np

from gasom.data.reading.table import Column, distinct
from gasom.data.readings import Account, listing
from gasom.errors import InputError

_UNIT = re.compile(r"(?i)([kmg]?)w(h?)")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def states_units(column: Column) -> bool:
    return column.is_text and bool(column.examples) and all(map(_UNIT.fullmatch, column.examples))


def stated_units(columns: list[Column], account: Account) -> tuple[np.ndarray | float, str]:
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
            account.count("readings converted to the first row's unit", (factors != 1).sum())
            return factors, known[0][0]
    return 1.0, ""
