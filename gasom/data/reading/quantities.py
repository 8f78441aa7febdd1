"""Rows and columns that hold something other than electricity drawn: gas, water or export."""

import re
from collections.abc import Iterable

import numpy as np

from gasom.data.reading import words
from gasom.data.reading.table import Column, distinct
from gasom.data.readings import Diagnostics, listing

_EXPORT_CODE = re.compile(r"(?:^|:)2\.(?:[5789]|29)\.\d|^(?:A-|-A)$")  # OBIS, and active export
_SOME_ROWS = 0.1  # of a series' rows


def is_other_quantity(name: str) -> bool:
    """Whether the name of a register, a series or a unit says that it is not electricity drawn."""
    is_commodity = words.COMMODITY.within(name) or "³" in name
    return bool(
        (is_commodity and not words.ELECTRIC.within(name))
        or (words.OUTFLOW.within(name) and not words.INFLOW.within(name))
        or words.NOT_ACTIVE_POWER.within(name)
        or words.WEATHER.is_all_of(name)
        or words.MONEY.is_all_of(name)
        or _EXPORT_CODE.search(name)
    )


def other_quantities(names: list[str], which: np.ndarray, labels: list[Column]) -> dict[int, str]:
    """For each series of a long table that holds another quantity, the cell that says so.

    `which` gives each row's series, as a position in `names`.
    """
    found = {at: name for at, name in enumerate(names) if is_other_quantity(name)}
    sizes = np.bincount(which, minlength=len(names))
    for label in labels:
        if words.PLACE.within(label.name) or words.STATUS.within(label.name):
            continue  # Solar Street, or a reading that was "generated"
        suspects = set(filter(is_other_quantity, set(label.examples)))
        if all(map(words.MONEY.is_all_of, suspects)) and len(set(label.examples)) == 1:
            continue  # the currency of a price column
        cells, cell_of_row = distinct(label.text) if suspects else ([], which)
        for cell in sorted(suspects):
            rows = np.bincount(which[cell_of_row == cells.index(cell)], minlength=len(names))
            for at in np.flatnonzero(rows > _SOME_ROWS * sizes).tolist():
                found.setdefault(at, cell)
    return found


def warn_not_drawn(subject: str, diagnostics: Diagnostics) -> None:
    diagnostics.warn(
        "not electricity",
        f"{subject} was read as the load, though it does not look like electricity that is "
        "drawn. If it is the one you want, name its column with --value.",
    )


def warn_mixed_sum(
    others: Iterable[str], flag: str, drawn: Iterable[str], diagnostics: Diagnostics
) -> None:
    diagnostics.warn(
        "mixed quantities",
        f"The sum includes {listing(dict.fromkeys(others), 5)}, which does not look like "
        f"electricity that is drawn. To leave that out, pass {choosing(flag, drawn)}.",
    )


def choosing(flag: str, names: Iterable[str]) -> str:
    """The flag that picks these names, ready to paste if they are few and plain."""
    text = ",".join(sorted(names))
    is_plain = len(text) <= 200 and text.isprintable() and not re.search(r'["$`!\\]', text)
    return f'{flag} "{text}"' if is_plain else f"the others to {flag}, as in {flag} A,B"
