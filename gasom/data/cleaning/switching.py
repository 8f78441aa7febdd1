"""Loads that switch between fixed levels, as a car charger, a pump or a heater does.

A stuck meter holds whatever value it had reached. A switched load leaps to a level, stays there,
and leaps away. Once a series has done that, doing it again is no fault.
"""

import re
from typing import NamedTuple

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.levels import STEADY
from gasom.data.cleaning.runs import runs
from gasom.data.cleaning.stuck import LONGER, WIDEST_FLICKER

SHORTEST_HOURS = 2  # of a plateau
SAME_LEVEL = 0.02  # of the level: a charger's power varies with the voltage
FEWEST_READINGS = 3  # a smooth load has two equal ones at many a peak
LEAP = 1 / 2  # of the larger of two readings
REMEMBERED_DAYS = 365
NEAR_IDLE = 0.1  # of the idle level, which is small enough for rounding to show
NEAR_HIGHEST = 0.05  # of a day's highest reading
MOST_OF_A_DAY = 0.75  # of its readings


def switched(values: np.ndarray, history: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """The `suspects` that are normal for a load which has switched on and off before."""
    if not suspects.any():
        return suspects
    return suspects & (_at_known_level(values, history, suspects) | _off_or_on(values, history))


def _off_or_on(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """The idle readings and the sessions of a load that is mostly idle or at full power.

    It may idle for any time, and a session may have a new level. But the very first session cannot
    be told from a fault in a constant load.
    """
    lows, highs = past.lowest(history), past.highest(history)
    idle = past.quantile(past.before(lows, past.SEASON), 0.5)
    idle = np.where(np.isnan(idle), lows, idle)[:, None]  # the first day has no past

    def fill_most_days(readings: np.ndarray) -> np.ndarray:
        shares = np.where(np.isnan(lows), np.nan, readings.mean(axis=1))
        return past.quantile(past.before(shares, past.SEASON), 0.5) >= MOST_OF_A_DAY

    at_lowest = _is_near(history, lows[:, None], NEAR_IDLE)
    is_two_level = fill_most_days(at_lowest | _at_highest(history))
    if not is_two_level.any():
        return np.zeros(values.shape, bool)
    powers = np.where(_has_session(history, idle), highs, np.nan)
    power = np.where(is_two_level, past.highest(past.before(powers, past.SEASON)), np.nan)

    is_idle = _is_near(values, idle, NEAR_IDLE)
    was_idle = _is_near(history, idle, NEAR_IDLE)
    # A day without an idle reading is stuck or in another unit, unless a session began last night.
    continues = past.earlier(was_idle.any(axis=1) & ~was_idle[:, -1], 1) == 1
    limit = power * np.where(_has_session(values, idle), STEADY, 1 + NEAR_HIGHEST)
    is_on = (values > idle) & (values <= limit[:, None])
    is_on &= (is_idle.any(axis=1) | continues)[:, None]
    is_moving = values != past.preceding(values, history)
    is_on |= is_moving & _is_near(values, power[:, None], 2 * NEAR_HIGHEST)  # for any time
    is_as_ever = (values == idle) & fill_most_days(history == idle)[:, None]  # with no session yet
    return is_as_ever | ((is_idle | is_on) & (power > 0)[:, None])


def _has_session(days: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """Whether each day leaps from `idle`, and holds its highest level for most of its time on."""
    lows, highs = past.lowest(days)[:, None], past.highest(days)
    is_on = (1 - LEAP) * days > np.maximum(idle, lows)
    held = (is_on & _at_highest(days)).sum(axis=1)
    found = (held >= max(2, days.shape[1] / 24)) & (2 * held >= is_on.sum(axis=1))
    found[found] = [not _is_error_code(each) for each in highs[found].tolist()]
    return found


def _at_highest(days: np.ndarray) -> np.ndarray:
    return _is_near(days, past.highest(days)[:, None], NEAR_HIGHEST)


class Plateaus(NamedTuple):
    """The flat stretches of a history that the load leapt to, and then fell from."""

    level: np.ndarray
    length: np.ndarray  # in readings
    known_from: np.ndarray  # the first row whose past holds the leap at the end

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
        keep &= np.abs(level) > np.abs(after)
        keep[keep] = [not _is_error_code(each) for each in level[keep].tolist()]
        return cls(*(each[keep] for each in (level, last - first + 1, (last + 2) // readings + 1)))


def _at_known_level(values: np.ndarray, history: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """On days with `suspects`, the readings at an earlier plateau's level or on the way to it.

    A stay of over a day, and of four times as long as any earlier one, is no longer excused.
    """
    known = np.zeros(values.shape, bool)
    plateaus, readings = Plateaus.of(history), values.shape[1]
    for day in np.flatnonzero(suspects.any(axis=1)).tolist() if len(plateaus.level) else ():
        age = day - plateaus.known_from
        usable = (age >= 0) & (age < REMEMBERED_DAYS)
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
    return known


def _is_leap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.abs(one - other) > LEAP * np.maximum(np.abs(one), np.abs(other))


def _is_near(values: np.ndarray, levels: np.ndarray, share: float = SAME_LEVEL) -> np.ndarray:
    return np.abs(values - levels) <= share * np.abs(levels)


def _is_error_code(value: float) -> bool:
    """All nines, or the largest integer of 16 or 32 bits: what a logger writes for no reading."""
    digits = re.sub(r"\D", "", f"{value:.10g}").strip("0")
    return bool(re.fullmatch("9{3,}|32767|32768|65535|2147483647|4294967295", digits))
