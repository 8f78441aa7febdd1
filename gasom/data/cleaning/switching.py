"""Loads that switch between fixed levels, as a car charger, a pump or a heater does.

A stuck meter holds whatever value it had reached. A switched load leaps to the same level each
time, stays there, and leaps away. Once a series has done that, the level is no fault.
"""

import re
from typing import NamedTuple

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.runs import runs
from gasom.data.cleaning.stuck import LONGER, WIDEST_FLICKER

SHORTEST_HOURS = 2  # of a plateau
SAME_LEVEL = 0.02  # of the level: a charger's power varies with the voltage
FEWEST_READINGS = 3  # a smooth load has two equal ones at many a peak
LEAP = 1 / 2  # of the larger of two readings
REMEMBERED_DAYS = 365


class Plateaus(NamedTuple):
    """The flat stretches of a history that began and ended with a leap."""

    level: np.ndarray
    length: np.ndarray  # in readings
    known_from: np.ndarray  # the first row whose past holds the leap at the end
    is_on: np.ndarray  # whether the load leapt up to it, rather than down

    @classmethod
    def of(cls, history: np.ndarray) -> "Plateaus":
        flat, readings = history.ravel(), history.shape[1]
        first, last = runs(np.abs(np.diff(flat)) <= WIDEST_FLICKER * np.abs(flat[1:]))
        lasts = last - first + 1 >= max(FEWEST_READINGS, SHORTEST_HOURS * readings / 24)
        first, last = first[lasts], last[lasts]
        level, padded = flat[last], np.pad(flat, 2, constant_values=np.nan)
        # The interval in which the switch falls lies between the two levels, so look two away.
        before, after = padded[first], padded[last + 4]
        opens_data = first == np.isnan(flat).argmin()
        keep = (_is_leap(before, level) | opens_data) & _is_leap(level, after)
        keep[keep] = [not _is_error_code(each) for each in level[keep].tolist()]
        # A low plateau is the load's idle level only if most days reach it. Else it was an outage.
        is_on, known_from = np.abs(level) > np.abs(after), (last + 2) // readings + 1
        lows = past.before(np.append(past.lowest(history), [np.nan] * 3), past.SEASON)
        keep &= is_on | _is_near(past.quantile(lows, 0.5)[known_from], level)
        return cls(*(each[keep] for each in (level, last - first + 1, known_from, is_on)))


def at_known_level(
    values: np.ndarray, history: np.ndarray, suspects: np.ndarray, only_on: bool
) -> np.ndarray:
    """The `suspects` that lie at the level of an earlier plateau, or on the way to or from it.

    A stay of over a day, and of four times as long as any earlier one, is no longer excused.
    """
    known = np.zeros(values.shape, bool)
    if not suspects.any():
        return known
    plateaus, readings = Plateaus.of(history), values.shape[1]
    for day in np.flatnonzero(suspects.any(axis=1)).tolist() if len(plateaus.level) else ():
        age = day - plateaus.known_from
        usable = (age >= 0) & (age < REMEMBERED_DAYS) & (plateaus.is_on | (not only_on))
        levels, today = plateaus.level[usable], values[day]
        matches = _is_near(today[:, None], levels)
        at_level = np.count_nonzero(matches, axis=1) > 0
        if at_level[last := np.flatnonzero(~np.isnan(today))[-1]]:
            longest = max(readings, LONGER * plateaus.length[usable][matches[last]].max())
            before = history[max(day - longest // readings - 1, 0) : day]
            stay = np.append(before, today[: last + 1])
            if len(stay) > longest and _is_near(stay[-longest - 1 :], today[last]).all():
                continue
        heights = np.pad(np.where(at_level, np.abs(today), 0), 1)
        known[day] = at_level | (np.abs(today) < np.maximum(heights[:-2], heights[2:]))
    return known & suspects


def _is_leap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.abs(one - other) > LEAP * np.maximum(np.abs(one), np.abs(other))


def _is_near(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.abs(values - levels) <= SAME_LEVEL * np.abs(levels)


def _is_error_code(value: float) -> bool:
    """All nines, or the largest integer of 16 or 32 bits: what a logger writes for no reading."""
    digits = re.sub(r"\D", "", f"{value:.10g}").strip("0")
    return bool(re.fullmatch("9{3,}|32767|32768|65535|2147483647|4294967295", digits))
