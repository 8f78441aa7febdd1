"""Filling short gaps, without reading a later day."""

import numpy as np

from gasom.data.cleaning.runs import positions, runs
from gasom.data.days import SECONDS_A_DAY

LONGEST_GAP = 3 * 3600  # seconds


def fill_gaps(values: np.ndarray, length: int | None = None, lowest: float = np.inf) -> np.ndarray:
    """Interpolate short gaps. One that reaches midnight continues with the day before's changes.

    So does one that reaches `length`, the number of readings that the data had before the last
    ones were set aside. Such a gap is never filled below the lowest reading so far. `lowest` is
    that of the days before `values`.
    """
    readings = values.shape[1]
    longest = LONGEST_GAP * readings // SECONDS_A_DAY
    flat = values.ravel()
    first, stop = runs(np.isnan(values))
    first, stop = first[first > 0], stop[first > 0]
    filled = flat.copy()

    if length is None:
        length = first[-1] if len(first) and stop[-1] == flat.size else flat.size
    end = np.minimum(-(-first // readings) * readings, np.maximum(first, length))
    tail = (stop >= end) & (end - first <= longest)
    at, run = positions(first[tail], end[tail])
    last = first[tail][run] - 1
    change = np.where(last >= readings, flat[at - readings] - flat[last - readings], 0)
    floor = np.where(flat[last] < 0, -np.inf, 0)  # a repair must not invent negative load
    if len(last):
        floor = np.maximum(floor, np.minimum(np.fmin.accumulate(flat)[last], lowest))
    filled[at] = np.maximum(flat[last] + np.nan_to_num(change), floor)

    short = (stop - first <= longest) & (stop < flat.size)
    before, after = first[short] - 1, stop[short]
    at, run = positions(np.maximum(before + 1, after - after % readings), after)
    before, after = before[run], after[run]
    filled[at] = flat[before] + (flat[after] - flat[before]) * (at - before) / (after - before)
    return filled.reshape(values.shape)
