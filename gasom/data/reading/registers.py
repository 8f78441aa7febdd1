"""Adding up the registers of a meter, which may take turns or differ in their step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics, Readings

_TOGETHER = 0.1  # of the rarer one's readings: more than the overlap at a change of tariff
_FEWEST = 3  # readings: fewer are a misspelt name
_FULL_DAY = 23 * 3600  # seconds, with a clock change


def take_turns(present: np.ndarray) -> np.ndarray:
    """For each pair of columns, whether both have readings but hardly ever in the same row."""
    shared = present.T.astype(np.float32) @ present.astype(np.float32)
    rarer = np.minimum.outer(shared.diagonal(), shared.diagonal())
    return (shared < _TOGETHER * rarer) & (rarer >= _FEWEST)


def is_whole(present: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """For each row, whether each empty register takes turns with one that has a reading."""
    excused = present.astype(np.float32) @ turns.astype(np.float32) > 0 if turns.any() else False
    return np.all(present | excused, axis=1)


def add_up(values: np.ndarray, times: np.ndarray, are_counters: bool) -> np.ndarray:
    """The sum of each row. An empty cell counts as zero, unless the whole row is empty.

    For counters, an empty cell repeats the last total while another register has its turn, and
    otherwise makes the sum unknown.
    """
    present = ~np.isnan(values)
    if not are_counters:
        return np.where(present.any(axis=1), np.nansum(values, axis=1), np.nan)
    order = np.argsort(times, kind="stable")
    total = np.zeros(len(values))
    used = present.any(axis=0)
    for column, shown in zip(values[order].T[used], present[order].T[used], strict=True):
        total[order] += column[shown][np.maximum(np.cumsum(shown) - 1, 0)]
    return np.where(is_whole(present[:, used], take_turns(present[:, used])), total, np.nan)


def at_one_step(
    readings: Readings, which: np.ndarray, diagnostics: Diagnostics
) -> tuple[Readings, np.ndarray]:
    """The readings and their registers, with each day at the coarsest step that one of them has."""
    seconds = readings.times.view(np.int64)
    frame = pd.DataFrame({"day": seconds // SECONDS_A_DAY, "register": which, "at": seconds})
    frame["jump"] = frame.sort_values("at").groupby(["day", "register"])["at"].diff()
    jumps = frame.groupby(["day", "register"])["jump"]
    step, count = jumps.transform("median"), jumps.transform("size")
    is_full = (step * count >= _FULL_DAY) & (count >= 23)
    coarsest = step.where(is_full).groupby(frame["day"]).transform("max")
    finer = ((step > 0) & (step < coarsest) & (coarsest % step == 0)).to_numpy()
    if not finer.any():
        return readings, which
    diagnostics.count("readings merged to the step of another zone", finer.sum())
    starts = np.where(finer, seconds - seconds % coarsest, seconds).astype(np.int64)
    groups = pd.Series(readings.load[finer]).groupby([which[finer], starts[finer]])
    load, keep = readings.load.copy(), ~finer
    parts = (coarsest / step).to_numpy()[finer] if readings.is_energy else 1
    load[finer] = groups.transform("mean").to_numpy() * parts
    keep[finer] = groups.cumcount().to_numpy() == 0
    return replace(readings, times=starts.view("datetime64[s]"), load=load).take(keep), which[keep]
