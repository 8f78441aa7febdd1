"""The days on which load leaves its weekly routine, each kind in its own way."""

import re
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
    """Each method takes dates, and gives a whole number for each: NONE, or a kind from 1."""

    _kinds: dict[int, int]  # of holidays, by days since 1970
    holiday_kinds: int  # that the history can have shown

    @classmethod
    def of(cls, history: Days) -> "SpecialDays":
        dates = history.holidays.astype("datetime64[D]")
        named = len(history.holiday_names) == len(dates)
        # A day off in lieu, such as "Christmas Day (observed)", is of its holiday's kind.
        names = (
            [re.split(r" \(|;", name)[0] for name in history.holiday_names]
            if named
            else ["holiday"] * len(dates)
        )
        past = names[: np.searchsorted(dates, history.start + len(history))]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(past), 1)}
        kinds = [numbers.get(name, len(numbers) + 1) for name in names]
        return cls(dict(zip(dates.astype(int).tolist(), kinds, strict=True)), len(numbers))

    def holiday(self, dates: np.ndarray) -> np.ndarray:
        """A holiday that the history has not shown is of the kind `holiday_kinds + 1`."""
        return np.array([self._kinds.get(day, NONE) for day in dates.astype(int).tolist()])

    def bridge(self, dates: np.ndarray) -> np.ndarray:
        """1 for a Friday after a holiday, and 2 for a Monday before one."""
        after = (weekday(dates) == _FRIDAY) & (self.holiday(dates - 1) != NONE)
        before = (weekday(dates) == _MONDAY) & (self.holiday(dates + 1) != NONE)
        return (after + 2 * before) * (self.holiday(dates) == NONE)

    def year_end(self, dates: np.ndarray) -> np.ndarray:
        """1 for 22 December, up to YEAR_END_DAYS."""
        shifted = dates + _DAYS_BEFORE_NEW_YEAR
        day = (shifted - shifted.astype("datetime64[Y]")).astype(int) + 1
        return day * (day <= YEAR_END_DAYS)

    def columns(self, dates: np.ndarray) -> np.ndarray:
        """A 0 or 1 for each kind, as a regression takes them."""
        year_end = self.year_end(dates)
        kinds = [
            *((self.holiday(dates + offset), self.holiday_kinds) for offset in (-1, 0, 1)),
            *((self.bridge(dates + offset), 2) for offset in (-1, 0)),
            (year_end, YEAR_END_DAYS),
            (year_end * (weekday(dates) <= _FRIDAY), YEAR_END_DAYS),
        ]
        return np.hstack([kind[:, None] == np.arange(1, count + 1) for kind, count in kinds])
