"""Averages of the days before an origin, for each time of day."""

from collections.abc import Callable

import numpy as np

from gasom.data.days import WEEK
from gasom.models.origins import SATURDAY, SUNDAY, Origins, weekday

# The weight of every day when none in the window has the wanted type.
_OTHER_TYPES = 1e-9

Weights = Callable[[np.ndarray], np.ndarray]  # of days by rank, the latest being 0


def fading(rank: np.ndarray) -> np.ndarray:
    return 0.7**rank


def types_of_days(origins: Origins, offsets: np.ndarray, by_weekday: bool = False) -> np.ndarray:
    """(origins, offsets): the type of each day so far from the forecast day.

    The types are working day, Saturday and Sunday, or each weekday for itself. A holiday counts as
    a Sunday.
    """
    weekdays = weekday(origins.dates[:, None] + offsets)
    types = weekdays if by_weekday else np.where(weekdays < SATURDAY, 0, weekdays)
    return np.where(origins.holiday(offsets), SUNDAY, types)


class RecentDays:
    """The last `count` spans of 24 hours before each origin.

    With a lead, such a span is the evening of one day and the morning of the next, and the two
    may differ in type.
    """

    def __init__(self, origins: Origins, count: int = 4 * WEEK, by_weekday: bool = False) -> None:
        self.load = origins.last_days(count)  # (origins, count, readings a day)
        today, self._morning = divmod(-origins.lead, origins.readings)
        self._types = types_of_days(origins, np.arange(today - count, 1), by_weekday)

    def from_midnight(self, span: np.ndarray) -> np.ndarray:
        """Reorder a span of 24 hours, which ends at the origin, so that it starts at midnight."""
        return np.roll(span, self._morning, axis=-1)

    def profile(self, weights: Weights = fading) -> np.ndarray:
        """The mean of the days of the forecast day's type."""
        return self.from_midnight(self._mean(self.load, (-1, -1), weights))

    def deviation(self) -> np.ndarray:
        """The load of the last 24 hours, less the mean of earlier days of the same type."""
        count = self.load.shape[1]
        return self.load[:, -1] - self._mean(self.load[:, :-1], (count - 1, count), fading)

    def _mean(self, spans: np.ndarray, like: tuple[int, int], weights: Weights) -> np.ndarray:
        """A weighted mean of spans, taken separately for their evenings and their mornings.

        `like` holds two indices of days. Evenings count if their day has the type of the first,
        and mornings if their day has the type of the second.
        """
        count, readings = spans.shape[1:]
        evenings, mornings = np.split(spans, [readings - self._morning], axis=2)
        by_rank = weights(np.arange(count))
        means = []
        for first, part in enumerate([evenings, mornings] if self._morning else [evenings]):
            alike = self._types[:, first : first + count] == self._types[:, [like[first]]]
            ranks = alike.sum(axis=1, keepdims=True) - alike.cumsum(axis=1)
            shares = alike * by_rank.take(ranks, mode="clip")
            shares = shares + _OTHER_TYPES * ~alike.any(axis=1, keepdims=True)
            means.append((shares[:, None] @ part)[:, 0] / shares.sum(axis=1, keepdims=True))
        return np.hstack(means)


def mean_of_same_type(origins: Origins, days: int, by_weekday: bool = False) -> np.ndarray:
    """The plain mean of the last `days` days of the forecast day's type."""
    return RecentDays(origins, days * WEEK, by_weekday).profile(lambda rank: rank < days)
