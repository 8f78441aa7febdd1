"""Tables with one row a day and a column for each interval."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.reading.periods import USUAL_COUNTS, counts_periods
from gasom.data.reading.stamps import looks_like_clock
from gasom.data.reading.table import Column, Table, matching
from gasom.data.reading.words import END, HOUR, IDENTIFIER, PERIOD

_FEWEST_CLOCKS = 4
_NOTHING = r"[^1-9]*"  # zero, or no number at all
_NUMBER_OR_TIME = r"\d+(?:[:h]\d\d){0,2}(?: ?[ap]m\b)?"
_AGAIN = r"(?:[ _]?(?:[*xab′″]+|\(?(?:dst|bis)\)?|\([2b]\))|\.1)?"
# An interval's label, the words around it, and the mark of a repeated hour.
_INTERVAL = re.compile(
    rf"(\D*)({_NUMBER_OR_TIME}(?: ?[-–] ?{_NUMBER_OR_TIME})?)(\D*?){_AGAIN}", re.IGNORECASE
)


def unpivot(table: Table, dates: list[Column]) -> tuple[Table, Column, list[Column]] | None:
    """The table with one row an interval, its column of intervals, and its columns of values."""
    families: dict[str, list[tuple[str, Column]]] = defaultdict(list)
    for column in table.columns:
        if column not in dates and (found := _INTERVAL.fullmatch(column.name)):
            words = " ".join(f"{found[1]} {found[3]}".replace("_", " ").split())
            families[words].append((found[2], column))
    if len(families["column"]) in USUAL_COUNTS:  # no header, so count from the first after the date
        families["column"] = [(str(n), c) for n, (_, c) in enumerate(families["column"], 1)]
    families = {name: family for name, family in families.items() if _is_day(name, family)}
    if not families:
        return None

    first = next(iter(families))
    labels = [label for label, _ in families[first]]
    rows = np.repeat(np.arange(len(table)), len(labels))
    slots = np.tile(np.arange(len(labels)), len(table))
    values = []
    for name, family in families.items():
        if [label for label, _ in family] == labels:
            cells = _without_unused_spares(family)
            if len({each.type for each in cells}) > 1:
                kind = pa.string() if any(c.is_text for _, c in family) else pa.float64()
                cells = [each.cast(kind) for each in cells]
            stacked = pa.chunked_array([chunk for each in cells for chunk in each.chunks])
            last = max(map(labels.index, labels))  # not a spare, which repeats a label
            title = f"{family[0][1].name} to {family[last][1].name}"
            values.append(
                Column(
                    name if len(families) > 1 else title, stacked.take(slots * len(table) + rows)
                )
            )
    used = {column for family in families.values() for _, column in family}
    others = [column.take(rows) for column in table.columns if column not in used]
    name = "interval ending" if END.within(first) else "interval"
    intervals = Column(name, pa.chunked_array([labels]).take(slots))
    return replace(table, columns=[*others, intervals, *values]), intervals, values


def _without_unused_spares(family: list[tuple[str, Column]]) -> list[pa.ChunkedArray]:
    """Each interval's cells, with the spare columns for autumn's hour emptied where all zero."""
    cells = [column.cells for _, column in family]
    labels = [label for label, _ in family]
    usual = USUAL_COUNTS[len(labels) >= USUAL_COUNTS].max(initial=0)
    is_numbered = all(map(str.isdigit, labels)) and len(set(labels)) == len(labels)
    if len(set(labels)) == len(labels) and not (is_numbered and 0 < usual < len(labels)):
        return cells
    is_zero = [matching(column.text, _NOTHING) for _, column in family]
    if is_numbered:
        spares = list(range(usual, len(labels)))
    else:
        fullest = {
            labels[at]: at
            for at in sorted(range(len(labels)), key=lambda at: (-is_zero[at].sum(), -at))
        }
        spares = [at for at, label in enumerate(labels) if at != fullest[label]]
    unused = np.all([is_zero[at] for at in spares], axis=0)
    for at in spares:
        cells[at] = pc.if_else(unused, None, cells[at])
    return cells


def _is_day(name: str, family: list[tuple[str, Column]]) -> bool:
    labels = [label for label, _ in family]
    if all(map(looks_like_clock, labels)):
        return len(labels) >= _FEWEST_CLOCKS
    if IDENTIFIER.within(name) and not (HOUR.within(name) or PERIOD.within(name)):
        return False
    return all(map(str.isdigit, labels)) and counts_periods(np.array(labels, float))
