"""Adding up the registers of a meter, which may take turns."""

import numpy as np

_TOGETHER = 0.1  # of the rarer one's readings: more than the overlap at a change of tariff
_FEWEST = 3  # readings: fewer are a misspelt name


def take_turns(present: np.ndarray) -> np.ndarray:
    """For each pair of columns, whether both have readings but hardly ever in the same row."""
    shared = present.T.astype(np.float32) @ present.astype(np.float32)
    rarer = np.minimum.outer(shared.diagonal(), shared.diagonal())
    return (shared < _TOGETHER * rarer) & (rarer >= _FEWEST)


def is_whole(present: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """For each row, whether every absent column takes turns with one that is there."""
    excused = present.astype(np.float32) @ turns.astype(np.float32) > 0 if turns.any() else False
    return np.all(present | excused, axis=1)


def add_up(values: np.ndarray, times: np.ndarray, are_counters: bool) -> np.ndarray:
    """The sum of each row, where an empty cell is nothing unless they all are.

    A counter that is not shown stands still while another has its turn, and else is unknown.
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
