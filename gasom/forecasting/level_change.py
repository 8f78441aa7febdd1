"""A lasting change of level, as when a plant closes or a feeder takes over another's load.

Models learn from years at the old level, and would pull a forecast back to it. With those years
scaled to the new level, any model can use their shapes and seasons.
"""

import logging
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gasom.data.days import Days
from gasom.forecasting.scoring.folds import WEEK

LEAST_FACTOR = 1.5
YEAR = 365
_GROSS = 2  # times the highest or lowest day of the year
_COMPARED_DAYS = 2 * WEEK  # on each side of a change
_LEAST_BEFORE = 4 * WEEK
_LEAST_AGE = 3  # days, as the repairs take to accept a new level
# A change that has outlasted a shutdown counts even if some weeks of the year before were like it.
_LONGEST_SHUTDOWN = 17  # days
_RARE_WEEKS = 0.15

log = logging.getLogger(__name__)


def at_the_new_level(days: Days, known: int) -> Days:
    """Scale the load before a lasting change in the first `known` days, if there is one."""
    rows = np.flatnonzero(days.complete[:known])
    means = days.values[rows].mean(axis=1)
    week = _week_of_change(means)
    change = None if week is None else _step(means, rows, week)
    if change is None:
        return days
    first, factor = change
    log.warning(
        "The load has been about %.2g times its earlier level since %s. The forecast follows the "
        "new level, and learns from the earlier days scaled to it.",
        *(factor, days.dates[first]),
    )
    values = days.values.copy()
    values[:first] *= factor
    if days.originals is None:
        return replace(days, values=values)
    places, originals = days.originals
    originals = np.where(places < first * days.readings, originals * factor, originals)
    return replace(days, values=values, originals=(places, originals))


def _week_of_change(means: np.ndarray) -> int | None:
    """Where the first week begins that shows an abrupt step in the last year, after which every
    week lies outside those of the year before. A season or a yearly shutdown is no such step."""
    if len(means) < _LEAST_BEFORE + WEEK:
        return None
    weeks = sliding_window_view(means, WEEK).mean(axis=1)  # by their first day
    best, steepest = None, np.log(LEAST_FACTOR)
    for day in range(max(_LEAST_BEFORE, len(means) - YEAR), len(weeks)):
        if min(weeks[day - WEEK], weeks[day]) <= 0:
            continue
        # Week against week, the step is steepest on its own day.
        steepness, age = abs(np.log(weeks[day] / weeks[day - WEEK])), len(means) - day
        if steepness <= steepest:
            continue
        rare = _RARE_WEEKS if age > _LONGEST_SHUTDOWN else 0
        low, high = np.quantile(weeks[max(day - YEAR, 0) : day - WEEK + 1], [rare, 1 - rare])
        if low <= 0 or not (weeks[day:].min() > high or weeks[day:].max() < low):
            continue
        span = min(_COMPARED_DAYS, age // WEEK * WEEK)
        before, after = means[day - span : day].mean(), means[day : day + span].mean()
        if 0 < LEAST_FACTOR * min(before, after) < max(before, after):
            best, steepest = day, steepness
    if best is None:
        # The repairs set aside the first days of a gross step, and the rest barely move a week.
        low, high = np.quantile(means[-YEAR:-WEEK], [0, 1])
        if low > 0 and not low / _GROSS < means[-1] < high * _GROSS:
            return len(means) - WEEK
    return best


def _step(means: np.ndarray, rows: np.ndarray, week: int) -> tuple[int, float] | None:
    """The row and the factor of the step in that week, which begins at the old level if the step
    is under a week old. `rows` are the rows of `means`."""
    before, since = slice(week - _COMPARED_DAYS, week), slice(week, week + _COMPARED_DAYS)
    # Each day is held against its own weekday, as a few days are no fair sample of a week.
    alike = [means[before][(row - rows[before]) % WEEK == 0] for row in rows[since]]
    usual = np.array([(own if len(own) else means[before]).mean() for own in alike])
    load = means[since]

    def factor(at: int) -> float:
        return float(load[at:].sum() / usual[at:].sum())

    def misfit(at: int) -> float:
        return np.abs(load - usual * np.where(np.arange(len(load)) < at, 1, factor(at))).sum()

    at = min((at for at in range(WEEK) if usual[at:].sum() > 0), key=misfit, default=None)
    if at is None or rows[-1] - rows[week + at - 1] < _LEAST_AGE or factor(at) <= 0:
        return None
    return int(rows[week + at]), factor(at)
