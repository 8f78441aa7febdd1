"""Which days are fitted and which are scored. Nothing here depends on a model or its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from gasom.data.cleaning.coverage import daily_hole
from gasom.data.cleaning.origin import known_before
from gasom.data.days import Days
from gasom.errors import InputError
from gasom.forecasting.settings import HORIZON_DAYS as HORIZON_DAYS
from gasom.forecasting.settings import parse_date

TRAINING_SHARE = 0.7
LEAST_HISTORY = 10  # days
WEEK = 7


@dataclass(frozen=True)
class Fold:
    """Forecasts of `length` days from each of `starts`, by a fit on the days before `cut`."""

    cut: int
    starts: np.ndarray
    length: int
    lead: int = 0  # the readings between an origin and the midnight at which its forecast starts
    # With a lead: (forecasts, readings) of each origin's own day, as they were known at the origin.
    mornings: np.ndarray | None = None

    def positions(self, readings: int) -> np.ndarray:
        """(forecasts, readings in one), counted from the midnight of the first day."""
        return self.starts[:, None] * readings + np.arange(self.length * readings)

    def actual(self, days: Days) -> np.ndarray:
        return days.values.ravel()[self.positions(days.readings)]

    def origin_days(self, readings: int) -> np.ndarray:
        return self.starts - lead_days(self.lead, readings)

    def pending(self, readings: int) -> int:
        """How many forecasts before an origin's own are not over yet."""
        return -(-lead_days(self.lead, readings) // self.length)

    def split(self, every: int, readings: int) -> list["Fold"]:
        """A block for each fit, if the model is fitted anew `every` so many days; 0 is never."""
        if not every:
            return [self]
        periods = (self.starts - self.starts[0]) // every
        parts = np.split(np.arange(len(periods)), np.flatnonzero(np.diff(periods)) + 1)
        cuts = self.origin_days(readings)
        return [
            replace(
                self,
                cut=int(cuts[rows[0]]),
                starts=self.starts[rows],
                mornings=None if self.mornings is None else self.mornings[rows],
            )
            for rows in parts
        ]


def lead_readings(hours: float, readings: int) -> int:
    """A reading whose interval has not ended at the origin is unknown."""
    return int(np.ceil(round(hours * readings / 24, 6)))


def lead_days(lead: int, readings: int) -> int:
    """How many days before its forecast an origin's own day lies."""
    return -(-lead // readings)


def with_lead(blocks: list[Fold], days: Days, lead: int) -> list[Fold]:
    """The same forecasts, each made `lead` readings earlier, by a fit on the days before that."""
    if not lead:
        return blocks
    back, known = lead_days(lead, days.readings), known_before(days, -lead % days.readings)
    # An origin at the midnight after the last day has no row of its own, and needs none.
    rows = [np.minimum(block.starts - back, len(days) - 1) for block in blocks]
    return [
        replace(block, cut=block.cut - back, lead=lead, mornings=known[own])
        for block, own in zip(blocks, rows, strict=True)
    ]


def first_test_day(days: Days, test_from: object = None) -> int:
    date = days.test_from if test_from is None else np.datetime64(parse_date(test_from))
    with_load = np.flatnonzero(~np.isnan(days.values).all(axis=1))
    first, last = int(with_load[0]), int(with_load[-1])
    if date is None:
        return first + int((last - first + 1) * TRAINING_SHARE)
    index = int((date - days.start).astype(int))
    if not first < index <= last:
        raise InputError(
            f"The test cannot start on {date}: the data run from {days.dates[first]} to "
            f"{days.dates[last]}. Choose a date between those with --test-from."
        )
    return index


def validation_blocks(days: Days, folds: int, length: int) -> list[Fold]:
    """Of the days with data, the first half starts the history and the rest forms the folds."""
    with_data = np.flatnonzero(days.complete)
    half = len(with_data) // 2
    needed = 2 * max(LEAST_HISTORY, folds * length)
    if len(with_data) < needed:
        raise InputError(
            daily_hole(days.values)
            or f"Too little data: {folds}-fold validation needs {needed} complete training days, "
            f"and there are {len(with_data)}. Bring a series of at least "
            f"{int(needed / TRAINING_SHARE) + 2} days (a year or more is far better)"
            + (", or use fewer --folds." if folds * length > LEAST_HISTORY else ".")
        )
    parts = np.array_split(with_data[half:], folds)
    return [_block(days, int(part[0]), int(part[-1]) + 1, length, "validation") for part in parts]


def test_block(days: Days, cut: int, length: int) -> Fold:
    return _block(days, cut, len(days), length, "test")


def _block(days: Days, cut: int, end: int, length: int, purpose: str) -> Fold:
    """A forecast is scored if its days and the week before are complete. Where gaps are so frequent
    that this loses most days, those that the naive forecasts read are enough."""
    whole_week = np.arange(-WEEK, length)
    naive_days = np.r_[np.arange(length) - WEEK, -1, np.arange(length)]
    strict, lenient = (_starts(days, cut, end, length, need) for need in (whole_week, naive_days))
    if not lenient:
        raise InputError(
            f"The {purpose} days from {days.dates[cut]} to {days.dates[end - 1]} cannot be scored: "
            f"that takes {length} complete day(s), the day before, and the same a week earlier. "
            "Bring more complete data, move --test-from or use fewer --folds; `gasom data` shows "
            "the gaps."
        )
    return Fold(cut, np.array(strict if 2 * len(strict) > len(lenient) else lenient), length)


def _starts(days: Days, cut: int, end: int, length: int, needed: np.ndarray) -> list[int]:
    """The first days of forecasts that do not overlap, and have the `needed` days around them."""
    complete = days.complete
    starts: list[int] = []
    for day in range(max(cut, WEEK), end - length + 1):
        if (not starts or day >= starts[-1] + length) and complete[day + needed].all():
            starts.append(day)
    return starts
