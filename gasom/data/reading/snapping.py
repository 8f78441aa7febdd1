"""Stamps that a logger wrote a little early or late."""

import numpy as np

from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics

_STEPS = 60 * np.array([1440, 720, 360, 240, 180, 120, 60, 30, 20, 15, 10, 6, 5, 2])
_NEAR = 0.2  # of the step
_FARTHEST = 600  # seconds
_FARTHEST_IF_ALWAYS = 120  # seconds: stamps that are all further off are so on purpose
_LAST_MOMENTS = (-1, -60)  # 00:59:59 and 00:59 close the interval that starts at 00:00
_SAMPLE = 10_000


def snap(wall: np.ndarray, diagnostics: Diagnostics) -> np.ndarray:
    """Each stamp that is near a multiple of the step, moved onto it."""
    sample = wall if len(wall) <= _SAMPLE else np.random.default_rng(0).choice(wall, _SAMPLE)
    step = next((int(step) for step in _STEPS if _fits(sample, step)), None)
    if step is None:
        return _to_the_minute(wall, diagnostics)
    off = _offsets(wall, step)
    if (off == off[0]).all() and (off[0] in _LAST_MOMENTS or abs(off[0]) > _FARTHEST_IF_ALWAYS):
        return wall
    moved = (off != 0) & (np.abs(off) <= _tolerance(step))
    if not moved.any():
        return wall
    moved &= ~_in_finer_stretch(wall, step)
    diagnostics.count("stamps moved to the nearest step", moved.sum())
    return _to_the_minute(wall - off * moved, diagnostics)


def _tolerance(step: int) -> float:
    return min(_NEAR * step, _FARTHEST)


def _offsets(wall: np.ndarray, step: int) -> np.ndarray:
    return wall - np.rint(wall / step) * step


def _fits(sample: np.ndarray, step: int) -> bool:
    near = np.abs(_offsets(sample, step)) <= _tolerance(step)
    return bool(near.mean() >= 0.95 and np.ptp(sample) >= min(2 * step, SECONDS_A_DAY))


def _in_finer_stretch(wall: np.ndarray, step: int) -> np.ndarray:
    """Whether each stamp is one of three or more that follow each other at one shorter step."""
    stamps, which = np.unique(wall, return_inverse=True)
    jumps = np.diff(stamps)
    even = (jumps[1:] == jumps[:-1]) & (jumps[1:] < step / 2) & (jumps[1:] % 60 == 0)
    return (np.convolve(even, np.ones(3)) > 0)[which] if len(even) else np.zeros(len(wall), bool)


def _to_the_minute(wall: np.ndarray, diagnostics: Diagnostics) -> np.ndarray:
    """The stamps rounded to the minute, unless their seconds are all alike or are the step."""
    past = wall % 60
    if (past == past[0]).all() or np.median(np.diff(np.unique(wall))) < 45:
        return wall
    diagnostics.count("stamps rounded to the minute", np.count_nonzero(past))
    return np.round(wall / 60) * 60
