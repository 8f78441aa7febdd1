"""Which days are fitted and which are scored. Nothing here depends on a model or its parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gasom.data.cleaning.coverage import daily_hole
from gasom.data.cleaning.origin import known_before
from gasom.data.days import WEEK, Days
from gasom.errors import InputError, ShortHistoryError
from gasom.forecasting.settings import parse_date

TRAINING_SHARE = 0.7
LEAST_HISTORY = 10  # days before the first fold
LEAST_TRAINING = 2 * LEAST_HISTORY  # complete days for a search
FEWEST_DAYS = 5  # complete days for a forecast without a search


@dataclass(frozen=True)
class Fold:
    """Forecasts of `length` days from each of `starts`, by a fit on the days before `cut`."""

    cut: int
    starts: np.ndarray
    length: int
    lead: int = 0  # the readings between an origin and the midnight at which its forecast starts
    # With a lead: (forecasts, readings) of each origin's own day, as they were known at the origin.
    mornings: np.ndarray | None = None
    # The test also forecasts the days that it cannot score. These are their indices.
    left_out: tuple[int, ...] = ()

    @property
    def scored(self) -> np.ndarray:
        """The indices of the forecasts whose errors count."""
        return np.delete(np.arange(len(self.starts)), self.left_out)

    def take(self, indices: np.ndarray) -> "Fold":
        """The fold with only the forecasts at these indices."""
        mornings = None if self.mornings is None else self.mornings[indices]
        return replace(self, starts=self.starts[indices], mornings=mornings, left_out=())

    def scaled(self, factor: float) -> "Fold":
        """The fold for a load that is multiplied by this factor."""
        return self if self.mornings is None else replace(self, mornings=self.mornings * factor)

    def positions(self, readings: int) -> np.ndarray:
        """(forecasts, readings in one), counted from the midnight of the first day."""
        return self.starts[:, None] * readings + np.arange(self.length * readings)

    def actual(self, days: Days) -> np.ndarray:
        return days.values.ravel()[self.positions(days.readings)]

    def origin_days(self, readings: int) -> np.ndarray:
        return self.starts - lead_days(self.lead, readings)

    def pending(self, readings: int) -> int:
        """How many earlier forecasts have not ended at an origin, so their errors are unknown."""
        return -(-lead_days(self.lead, readings) // self.length)

    def split(self, every: int, readings: int) -> list["Fold"]:
        """A fold for each fit, if the model is fitted anew `every` so many days; 0 is never."""
        if not every:
            return [self]
        cuts = self.cut + (self.origin_days(readings) - self.cut) // every * every
        parts = np.split(np.arange(len(cuts)), np.flatnonzero(np.diff(cuts)) + 1)
        return [replace(self.take(indices), cut=int(cuts[indices[0]])) for indices in parts]


def lead_readings(hours: float, readings: int) -> int:
    """A lead in readings, its one unit inside gasom. Users and result.json give it in hours.

    A reading whose interval has not ended at the origin is unknown, so this rounds up.
    """
    return int(np.ceil(round(hours * readings / 24, 6)))


def lead_days(lead: int, readings: int) -> int:
    """How many days before its forecast an origin's own day lies."""
    return -(-lead // readings)


def with_lead(folds: list[Fold], days: Days, lead: int) -> list[Fold]:
    """The same forecasts, each made `lead` readings earlier, by a fit on the days before that."""
    return list(map(leading(days, lead), folds))


def leading(days: Days, lead: int) -> Callable[[Fold], Fold]:
    """`with_lead` for one fold at a time. Its costly part, repairing each morning, is done once."""
    if not lead:
        return lambda fold: fold
    back, known = lead_days(lead, days.readings), known_before(days, -lead % days.readings)
    # An origin may lie on the day after the last, of which nothing is known.
    known = np.pad(known, ((0, 1), (0, 0)), constant_values=np.nan)
    return lambda f: replace(f, cut=f.cut - back, lead=lead, mornings=known[f.starts - back])


def latest_days(folds: list[Fold], count: int | None) -> list[Fold]:
    """The folds cut down to the forecasts of their last `count` days; None keeps all."""
    if count is None or not folds:
        return folds
    starts = np.concatenate([fold.starts for fold in folds])
    first = starts[-max(count // folds[0].length, 1) :][0]
    return [f.take(np.flatnonzero(f.starts >= first)) for f in folds if f.starts[-1] >= first]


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


def training_days(days: Days, cut: int, lead: int) -> Days:
    """The days that are over at the origin of the forecast for row `cut`."""
    return days.head(max(cut - lead_days(lead, days.readings), 0))


def latest_validation(history: Days, most: int, length: int, lead: int) -> list[Fold]:
    """Folds up to the end of the history: at most `most`, and fewer if the history is short."""
    reach = length + lead_days(lead, history.readings)
    count = max(1, min(most, int(history.complete.sum()) // (4 * reach)))
    return with_lead(validation_folds(history, count, length), history, lead)


def validation_folds(days: Days, folds: int, length: int) -> list[Fold]:
    """The second half of the complete days, split into folds. The first half only trains."""
    with_data = np.flatnonzero(days.complete)
    half = len(with_data) // 2
    needed = max(LEAST_TRAINING, 2 * folds * length)
    if len(with_data) < needed:
        raise ShortHistoryError(
            daily_hole(days.values)
            or f"Too little data: {folds}-fold validation needs {needed} complete training days, "
            f"and there are {len(with_data)}. Bring a series of at least "
            f"{int(needed / TRAINING_SHARE) + 2} days (a year or more is far better)"
            + (", or use fewer --folds." if folds * length > LEAST_HISTORY else ".")
            + " From 9 days on, --model auto forecasts without a search."
        )
    parts = np.array_split(with_data[half:], folds)
    return [_fold(days, int(part[0]), int(part[-1]) + 1, length, "validation") for part in parts]


def test_fold(days: Days, cut: int, length: int) -> Fold:
    """The fold of the test days. A day with readings that cannot be scored is in `left_out`."""
    scored = _fold(days, cut, len(days), length, "test").starts.tolist()
    has_readings = ~np.isnan(days.metered).all(axis=1)
    others = [
        day
        for first, stop in zip([cut - length, *scored], [*scored, test_stop(days)], strict=True)
        for day in range(max(first + length, WEEK), stop - length + 1, length)
        if has_readings[day : day + length].any()
    ]
    starts = np.sort(np.array(scored + others))
    return Fold(cut, starts, length, left_out=tuple(np.searchsorted(starts, others).tolist()))


def with_known_errors(fold: Fold, days: Days) -> np.ndarray:
    """The indices of the forecasts whose errors calibrate later intervals.

    Unlike the choice of the scored forecasts, this never depends on a later day.
    """
    needed = fold.starts[:, None] + _naive_days(fold.length)
    return np.flatnonzero(days.complete[needed].all(axis=1))


def test_stop(days: Days) -> int:
    """The row after the last test day. A last day that is still under way is no test day."""
    last = np.flatnonzero(~np.isnan(days.values))[-1]
    return int(max(last, days.last_stamped or 0) + 1) // days.readings


def _fold(days: Days, cut: int, end: int, length: int, purpose: str) -> Fold:
    """The fold of those forecasts whose days, and the week before them, are complete.

    Where gaps are so frequent that this loses most days, it is enough that the days which the naive
    forecasts read are complete.
    """
    needs = np.arange(-WEEK, length), _naive_days(length)
    strict, lenient = (_starts(days, cut, end, length, needed) for needed in needs)
    if not lenient:
        raise ShortHistoryError(
            f"The {purpose} days from {days.dates[cut]} to {days.dates[end - 1]} cannot be scored: "
            f"that takes {length} complete day(s), the day before, and the same a week earlier. "
            "Bring more complete data, move --test-from or use fewer --folds; `gasom data` shows "
            "the gaps."
        )
    return Fold(cut, np.array(strict if 2 * len(strict) > len(lenient) else lenient), length)


def _naive_days(length: int) -> np.ndarray:
    """The days of a forecast and those that the naive forecasts read, counted from its first."""
    return np.r_[np.arange(length) - WEEK, -1, np.arange(length)]


def _starts(days: Days, cut: int, end: int, length: int, needed: np.ndarray) -> list[int]:
    """The first days of forecasts that do not overlap, and have the `needed` days around them."""
    complete = days.complete
    starts: list[int] = []
    for day in range(max(cut, WEEK), end - length + 1):
        if (not starts or day >= starts[-1] + length) and complete[day + needed].all():
            starts.append(day)
    return starts
