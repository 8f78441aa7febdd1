"""Holidays, bridge days and the turn of the year, as categories for a model to learn."""

from dataclasses import dataclass

import numpy as np

from gasom.data.days import Days
from gasom.models.origins import weekday

NONE = 0
YEAR_END_DAYS = 14  # from 22 December to 4 January
_DAYS_BEFORE_NEW_YEAR = 10
_MONDAY, _FRIDAY = 0, 4


@dataclass(frozen=True)
class SpecialDays:
    holidays: tuple[int, ...]  # in days since 1970
    holiday_kinds: tuple[int, ...]  # from 1; all that never occur in the history share the last
    shown: int  # how many kinds occur in the history

    @classmethod
    def of(cls, history: Days) -> "SpecialDays":
        dates = history.holidays.astype("datetime64[D]")
        named = len(history.holiday_names) == len(dates)
        # A day off in lieu, such as "Christmas Day (observed)", is of its holiday's kind.
        given = history.holiday_names.tolist() if named else ["holiday"] * len(dates)
        names = [name.partition(";")[0].partition(" (")[0] for name in given]
        past = names[: np.searchsorted(dates, history.start + len(history))]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(past), 1)}
        kinds = tuple(numbers.get(name, len(numbers) + 1) for name in names)
        return cls(tuple(dates.astype(int).tolist()), kinds, len(numbers))

    def kinds(self, dates: np.ndarray) -> np.ndarray:
        """Seven categories for each date, each NONE or a number from 1.

        0 to 2: which holiday the day before, the day itself and the day after is.
        3 and 4: whether the day before, and the day itself, is a bridge day: 1 for a Friday after
            a holiday, and 2 for a Monday before one.
        5 and 6: the day's number from 22 December to 4 January; and the same, on weekdays only.
        """
        around = dates[:, None] + np.arange(-2, 2)
        days, holidays = around.astype(int), np.array([*self.holidays, np.iinfo(int).max])
        place = np.searchsorted(holidays, days)
        holiday = np.array([*self.holiday_kinds, NONE])[place] * (holidays[place] == days)
        off, weekdays = holiday != NONE, weekday(around[:, 1:3])
        after, before = (weekdays == _FRIDAY) & off[:, :2], (weekdays == _MONDAY) & off[:, 2:]
        bridge = (after + 2 * before) * ~off[:, 1:3]
        shifted = dates + _DAYS_BEFORE_NEW_YEAR
        year_end = (shifted - shifted.astype("datetime64[Y]")).astype(int) + 1
        year_end *= year_end <= YEAR_END_DAYS
        worked = year_end * (weekdays[:, 1] <= _FRIDAY)
        return np.column_stack([holiday[:, 1:], bridge, year_end, worked])

    def columns(self, dates: np.ndarray) -> np.ndarray:
        """A 0 or 1 for each kind, as a regression takes them."""
        counts = [self.shown] * 3 + [2] * 2 + [YEAR_END_DAYS] * 2
        wanted = np.concatenate([np.arange(1, count + 1) for count in counts])
        return self.kinds(dates).repeat(counts, axis=1) == wanted
