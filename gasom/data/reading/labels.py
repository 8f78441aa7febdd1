"""The columns that name the series of a long table."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.reading import words
from gasom.data.reading.numbers import is_numeric
from gasom.data.reading.table import Column, coded

SOME_REPEATS = 0.02  # of the rows: more repeated times than a clock change explains
MANY_REPEATS = 1 / 3  # more than overlapping exports explain


def may_tell_apart(column: Column) -> bool:
    """Whether a column looks like one of names: its cells repeat, or its header says so."""
    repeats = len(set(column.examples)) <= max(1, len(column.examples) / 2)
    if words.IDENTIFIER.within(column.name):
        return repeats or not is_numeric(column)
    if column.is_timestamp:
        return False
    return repeats and not is_numeric(column) and not words.TIME.within(column.name)


def separating(keys: np.ndarray, labels: Sequence[Column]) -> Column | None:
    """The label that best tells apart the rows with equal keys, which stand for their times.

    None if few rows share a key, or if no label makes much of a difference.
    """
    before = repeated_share(keys)
    if before < SOME_REPEATS or not labels:
        return None
    left = {label: repeated_share(paired(keys, label.cells)) for label in labels}
    best = min(labels, key=lambda label: round(left[label], 2))
    # It must take away a tenth of the repeats, or make a tenth more rows distinct.
    needed = max(SOME_REPEATS / 2, min(before, 1 - before) / 10)
    return best if before - left[best] >= needed else None


def repeated_share(keys: np.ndarray) -> float:
    """The share of the rows whose key an earlier row has."""
    return 1 - len(pc.unique(pa.array(keys))) / len(keys) if len(keys) else 0


def paired(keys: np.ndarray, cells: pa.ChunkedArray) -> np.ndarray:
    """Keys that are equal for the rows in which both `keys` and `cells` are."""
    return coded(pa.chunked_array([keys]))[1].astype(np.int64) * len(keys) + coded(cells)[1]
