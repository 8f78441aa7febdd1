"""Stretches of consecutive readings."""

import numpy as np


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True begins and stops, in the flattened mask."""
    edges = np.flatnonzero(np.diff(mask.ravel(), prepend=False, append=False))
    return edges[::2], edges[1::2]


def daily_runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The day, first slot and stopping slot of each run of True. Midnight cuts a run in two."""
    first, stop = runs(np.pad(mask, ((0, 0), (0, 1))))
    day, slot = np.divmod(first, mask.shape[1] + 1)
    return day, slot, slot + stop - first


def positions(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in the runs, and the number of the run that it belongs to."""
    lengths = stop - first
    run = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(run)) + (stop - np.cumsum(lengths))[run], run


def marked(
    shape: tuple[int, ...], day: np.ndarray, first: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The mask that holds these daily runs."""
    mask = np.zeros(shape, bool)
    slots, run = positions(first, stop)
    mask[day[run], slots] = True
    return mask


def ends(values: np.ndarray) -> np.ndarray:
    """For each day, the slot after its last reading."""
    return values.shape[1] - np.isnan(values[:, ::-1]).argmin(axis=1)
