"""Abrupt changes of level, as when a plant closes or a storm cuts off part of a grid.

A model that has learned one level pulls its forecasts back to it. So the load since a change is
divided by the change's factor before a model sees it, and the forecast is multiplied by it. The
rule reads the days in order, so what it knows at an origin depends on no later day.
"""

import math
from collections import deque
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from gasom.data.days import WEEK, Days
from gasom.notices import Notice

LEAST_FACTOR = 1.5  # of a change, up or down
UNUSUAL = 1.3  # a day is unusual at this many times its weekday's usual mean, or its inverse
FEWEST_DAYS = 3  # unusual days in a row that make a change; the repairs wait as long
MOST_DAYS = 18  # so many make a change even if last year had a shutdown as long
FACTOR_DAYS = 2 * WEEK  # the first days of a change, from which its factor is estimated
MODEL_WINDOW = 4 * WEEK  # models read this far back, so a change that ended stays scaled as long
YEAR = 365
_USUAL_WEEKS = 3


class Change(NamedTuple):
    first: int  # the row of its first day
    factor: float  # the new level over the one before
    stop: int | None = None  # the row at which the load was back, if it is


Changes = tuple[Change, ...]


def changes_known(days: Days) -> list[Changes]:
    """For each row and the one after the last, the changes that the days before it show."""
    means = np.where(days.complete, days.values.mean(axis=1), days.metered.mean(axis=1))
    means[np.isin(days.dates, days.holidays)] = np.nan
    tracker, known = _Tracker(days), [Changes()]
    for row, (mean, is_sound) in enumerate(
        zip(means.tolist(), days.complete.tolist(), strict=True)
    ):
        if mean > 0:
            tracker.read(row, mean, is_sound)
        known.append(tracker.changes)
    return known


def factors(changes: Changes, rows: np.ndarray) -> np.ndarray:
    """The level of each row, as a multiple of the level before all changes that are in force."""
    found = np.ones(len(rows))
    for first, factor, stop in changes:
        found[rows >= first] *= factor if stop is None else 1
    return found


def at_first_level(days: Days, changes: Changes) -> Days:
    """The days with the changes in force divided out, and without those of changes that ended."""
    if not changes:
        return days
    values = days.values / factors(changes, np.arange(len(days)))[:, None]
    for first, _, stop in changes:
        if stop is not None:
            values[first - 1 : stop + 1] = np.nan  # the load left and came back within these days
    return replace(days, values=values)


def notices_of(changes: Changes, days: Days, row: int) -> list[Notice]:
    """A warning for each change that began within a year of this row, and has not ended."""
    return [
        Notice(
            "change of level",
            f"The load has been about {factor:.2g} times its earlier level since "
            f"{days.start + first}. The forecast follows the new level until the load is back.",
        )
        for first, factor, stop in changes
        if stop is None and row - first <= YEAR
    ]


class _Day(NamedTuple):
    row: int
    mean: float
    usual: float  # of its weekday, at the level that held before


class _Tracker:
    """Compares each day's mean with the median of its weekday in the last three usual weeks."""

    def __init__(self, days: Days) -> None:
        self.changes: Changes = ()
        self._covariates = [matrix.mean(axis=1) for matrix in days.covariates.values()]
        self._level = 1.0  # the product of the factors of the changes that have not ended
        self._usual = [deque[float](maxlen=_USUAL_WEEKS) for _ in range(WEEK)]  # at level 1
        self._run: list[_Day] = []  # unusual days in a row, all high or all low
        self._new_days: list[_Day] = []  # the days of a change whose factor is still estimated
        self._past_runs: list[tuple[int, bool, int]] = []  # last row, whether high, length

    def read(self, row: int, mean: float, is_sound: bool) -> None:
        """Take in a day's mean. A day that the repairs set aside cannot confirm a change."""
        if any(stop and row - stop > MODEL_WINDOW for *_, stop in self.changes):
            self._set([c for c in self.changes if not c.stop or row - c.stop <= MODEL_WINDOW])
        usual = self._usual[row % WEEK]
        is_known = len(usual) == _USUAL_WEEKS
        day = _Day(row, mean, median(usual) * self._level if is_known else mean)
        if self._is_back(day):
            self._end_change(day)
        elif self._new_days:
            self._estimate(day)
        else:
            self._follow_run(day, is_sound)

    def _follow_run(self, day: _Day, is_sound: bool) -> None:
        side = _side(day.mean / day.usual)
        if self._run and side != _side(_factor(self._run)):
            self._end_run()
        if not side:
            self._learn([day] * is_sound)
            return
        self._run.append(day)
        if is_sound and self._is_change():
            self._new_days, self._run = self._run[:-1], []
            self._set([*self.changes, Change(self._new_days[0].row, 1.0)])
            self._estimate(day)
        elif len(self._run) > MOST_DAYS:  # too gradual for a change, but usual by now
            self._learn(self._run)
            self._end_run()

    def _is_change(self) -> bool:
        first, length, factor = self._run[0].row, len(self._run), _factor(self._run)
        if length < FEWEST_DAYS or 1 / LEAST_FACTOR < factor < LEAST_FACTOR:
            return False
        alike = [n for end, up, n in self._past_runs if up == (factor > 1) and first - end < YEAR]
        is_longest = length >= min(max(alike, default=0) + 2, MOST_DAYS)
        return is_longest and not self._covariates_moved(first, self._run[-1].row + 1)

    def _covariates_moved(self, first: int, stop: int) -> bool:
        """Whether a covariate jumped on these days. Then the model itself follows the load."""
        for means in self._covariates:
            before = means[max(first - WEEK, 0) : first]
            if abs(means[first:stop].mean() - before.mean()) > 2 * before.std():
                return True
        return False

    def _estimate(self, day: _Day) -> None:
        *others, change = self.changes
        self._new_days.append(day._replace(usual=day.usual / change.factor))
        self._set([*others, change._replace(factor=_factor(self._new_days))])
        if len(self._new_days) >= FACTOR_DAYS:
            self._learn(self._new_days)
            self._new_days = []

    def _is_back(self, day: _Day) -> bool:
        """Whether the day is nearer to the level before the last change than to the new one."""
        if not self.changes or self.changes[-1].stop or day.row - self.changes[-1].first > YEAR:
            return False
        return math.log(day.mean / day.usual) / math.log(self.changes[-1].factor) < -0.5

    def _end_change(self, day: _Day) -> None:
        *others, change = self.changes
        self._past_runs.append((day.row, change.factor > 1, day.row - change.first))
        self._set([change._replace(stop=day.row), *others])  # so that the last is still in force
        self._new_days, self._run = [], []

    def _end_run(self) -> None:
        self._past_runs.append((self._run[-1].row, _factor(self._run) > 1, len(self._run)))
        self._run = []

    def _learn(self, days: list[_Day]) -> None:
        for day in days:
            self._usual[day.row % WEEK].append(day.mean / self._level)

    def _set(self, changes: list[Change]) -> None:
        self.changes = tuple(changes)
        self._level = math.prod(change.factor for change in changes if change.stop is None)


def _factor(days: list[_Day]) -> float:
    return sum(day.mean for day in days) / sum(day.usual for day in days)


def _side(ratio: float) -> int:
    """1 for an unusually high day, -1 for an unusually low one, else 0."""
    return (ratio > UNUSUAL) - (ratio < 1 / UNUSUAL)
