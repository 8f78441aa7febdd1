"""Spikes and dips: readings that leap away from the expected curve and do not stay there.

A reading's residual is its change from the reading before, less the usual change at that time of
day.
"""

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.runs import ends
from gasom.data.days import SECONDS_A_DAY

LEAP = 3.5  # times the upper quartile of the days' largest residuals
SMALLEST = 0.15  # of the load before the leap
LONGEST = 2 * 3600  # seconds
LONGEST_AT_END = 3 * 3600  # seconds, where no later reading shows a return
GROSS = 1.8  # times the load before the leap: in doubt for the rest of the day, however long
_UNITS = np.log([2, 4])  # kW against kWh in a half or a quarter of an hour
_FEWEST_STEPS = 12


def spikes(values: np.ndarray, history: np.ndarray, days_off: np.ndarray) -> np.ndarray:
    """A mask of spikes, dips, and last readings that are partial or doubled.

    `days_off` holds the rows of the holidays, on which a load may well step to another level.
    """
    usual = _usual(history)
    usual_steps = np.nan_to_num(usual - past.preceding(usual, usual))
    left = _last_known(values, history)
    residual = values - left - usual_steps
    was_left = left if values is history else _last_known(history, history)
    limit = _daily_limit(values, past.highest(np.abs(history - was_left - usual_steps)))
    leaps = np.abs(residual) > limit[:, None]
    # The step must be large in itself, or the residual is the echo of an earlier day's fault.
    at = np.nonzero(leaps)
    steps = (values[at] - left[at]) * np.sign(residual[at])
    leaps[at] = steps > np.maximum(limit[at[0]], SMALLEST * np.abs(left[at]))
    last = np.arange(len(values)), ends(values) - 1
    leaps[last] |= (np.abs(residual[last]) > limit / LEAP) & _is_odd_for_its_hour(
        _ratios(values[last], left[last]), last[1], history, was_left
    )

    rows = np.arange(len(values))
    may_doubt = (rows >= 7) & ~np.isin(rows, days_off) & (values.shape[1] >= _FEWEST_STEPS)
    found = np.zeros(values.shape, bool)
    for day in np.flatnonzero(leaps.any(axis=1)).tolist():
        back = -1  # the reading that returns from a spike leaps too
        for slot in np.flatnonzero(leaps[day]).tolist():
            leap = residual[day, slot]
            # A reading that leaps to where the load usually is has come back from elsewhere.
            returns = (values[day, slot] - usual[day, slot]) / leap < 0.25
            if (
                slot > back
                and not returns
                and not _is_weekly(history, usual_steps[day], day, slot, leap)
            ):
                path = left[day, slot] + np.cumsum(usual_steps[day, slot:])
                if length := _brief_length(values[day, slot:] - path, values.shape[1]):
                    back = slot + length
                elif may_doubt[day] and _ends_far_away(
                    values[day], path[0], np.array([usual[day], history[day - 7]]), slot
                ):
                    back = values.shape[1]
                found[day, slot : max(slot, back)] = True
    return found & ~np.isnan(values)


def _usual(history: np.ndarray) -> np.ndarray:
    """For each reading, the median of those 1, 2 and 7 days earlier."""
    one, two, seven = (past.earlier(history, days) for days in (1, 2, 7))
    return np.fmax(np.fmin(one, two), np.fmin(np.fmax(one, two), seven))


def _last_known(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """For each reading, the previous one, or the one before that if the previous is missing.

    The series' first reading gets its day's median.
    """
    left = past.preceding(values, history)
    np.copyto(left[:, 1:], left[:, :-1], where=np.isnan(left[:, 1:]))
    left[0, np.isnan(values[0]).argmin()] = past.quantile(values[:1], 0.5)[0]
    return left


def _daily_limit(values: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """For each day, the residual above which a reading is a leap.

    `roughness` holds each day's largest residual.
    """
    roughness[roughness == 0] = np.nan  # a meter that was off says nothing of the load's roughness
    limit = LEAP * past.quantile(past.before(roughness, past.SEASON), 0.75, past.FEWEST_DAYS)
    young = np.isnan(limit)
    limit[young] = _own_limit(values[young])
    lately = past.quantile(past.before(roughness, past.FEWEST_DAYS), 0.5)
    return np.maximum(limit, LEAP * np.nan_to_num(lately))


def _is_odd_for_its_hour(
    ratios: np.ndarray, slots: np.ndarray, history: np.ndarray, was_left: np.ndarray
) -> np.ndarray:
    """Whether each day's last reading has an unusual ratio to the reading before it.

    The ratio is compared with the season's at that time of day. A forecast leans on the last
    reading, so this test is stricter than that of residuals.
    """
    days = np.arange(len(slots))[:, None] - np.arange(1, past.SEASON + 1)
    at = np.maximum(days, 0), slots[:, None]
    then = np.where(days >= 0, _ratios(history[at], was_left[at]), np.nan)
    low, high = (past.quantile(then, share, past.FORTNIGHT) for share in (0.04, 0.96))
    margin = np.maximum(np.log1p(SMALLEST), (high - low) * 0.75)
    is_calm = high - low < np.log(2)
    return is_calm & ((ratios < low - margin) | (ratios > high + margin))


def _ratios(values: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The logarithm of each reading over the previous one. NaN unless both are positive."""
    return np.log(np.where(values > 0, values, np.nan) / np.where(left > 0, left, np.nan))


def _own_limit(values: np.ndarray) -> np.ndarray:
    """The limit for days with under a week of history, which finds only gross leaps."""
    steps = np.abs(np.diff(values, prepend=np.nan))
    level = past.level(values)
    middling, large = (past.quantile(steps, share, _FEWEST_STEPS) for share in (0.5, 0.85))
    is_smooth = (middling < level / 12) & (large < level / 4)
    return np.where(is_smooth, 1.5 * level, np.where(level > 0, 1000 * (level + large), np.nan))


def _is_weekly(
    history: np.ndarray, usual_steps: np.ndarray, day: int, slot: int, leap: float
) -> bool:
    """Whether the load leapt alike, within an hour of this time, one and two weeks earlier."""
    hour = max(1, history.shape[1] // 24)
    if day < past.FORTNIGHT or history.shape[1] == 1:
        return False
    near = slice(max(slot - hour - 1, 0), slot + hour + 1)
    residuals = np.diff(history[[day - 7, day - 14], near]) - usual_steps[near][1:]
    return bool((residuals / leap > 0.5).any(axis=1).all())


def _brief_length(departure: np.ndarray, readings: int) -> int:
    """For how many readings the load stays away from its path, or 0 if that is long."""
    known = np.flatnonzero(~np.isnan(departure))
    back = known[departure[known] / departure[0] < 1 / 3]
    length, longest = (back[0], LONGEST) if len(back) else (known[-1] + 1, LONGEST_AT_END)
    return int(length) if length <= longest * readings // SECONDS_A_DAY else 0


def _ends_far_away(day: np.ndarray, expected: float, others: np.ndarray, slot: int) -> bool:
    """Whether the load leaps by a large factor, and stays far from other days' until midnight.

    Partial readings look like that. A leap at midnight is taken for a new level, unless its factor
    is that between kW and kWh.
    """
    leap = _ratios(day[slot], np.array(expected))
    away = _ratios(day[slot:], others[:, slot:])[:, ~np.isnan(day[slot:])] * np.sign(leap)
    is_gross = abs(leap) > np.log(GROSS) if slot else (abs(abs(leap) - _UNITS) < 0.08).any()
    return bool(is_gross and (away > abs(leap) / 2).all())
