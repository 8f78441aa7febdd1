"""Running every test of a bad reading."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gasom.data.cleaning import levels, past
from gasom.data.cleaning.dropouts import dropouts, negatives
from gasom.data.cleaning.spikes import spikes
from gasom.data.cleaning.stuck import placeholders, stuck
from gasom.data.cleaning.switching import switched

CONVERTED = "readings in another unit converted"
DROPOUTS = "near-zero dropouts replaced"
PLACEHOLDERS = "zeros taken as not measured"
STUCK = "readings of a stuck meter taken as not measured"
NEGATIVES = "negative outliers set aside"
SPIKES = "spikes and dips set aside"
FAR_OUT = "readings far from the usual level set aside"


class DaysOff(NamedTuple):
    """The rows of the holidays, and of those among them that the user listed as closed."""

    holidays: np.ndarray
    closed: np.ndarray

    @classmethod
    def of(
        cls, start: np.datetime64, holidays: np.ndarray, closed: tuple[np.datetime64, ...] = ()
    ) -> "DaysOff":
        return cls(
            *((np.array(d, "datetime64[D]") - start).astype(int) for d in (holidays, closed))
        )

    def as_if_open(self, values: np.ndarray) -> np.ndarray:
        """With each closed day replaced by the last open one of its weekday."""
        rows = self.closed[(self.closed >= 0) & (self.closed < len(values))]
        values = values.copy() if len(rows) else values
        for row in rows:
            values[row] = values[row - 7] if row >= 7 else np.nan
        return values


def without_faults(
    values: np.ndarray, history: np.ndarray, days_off: DaysOff
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The days in one unit and with NaN for each bad reading, and where each kind was found.

    `cleaning.past` explains the two matrices.
    """
    faults, is_whole = {}, values is history
    is_closed = np.isin(np.arange(len(values)), days_off.closed)[:, None]

    def unit_factors(days: np.ndarray) -> np.ndarray:
        factors = np.where(is_closed, 1, levels.unit_factors(days, history)[:, None])
        suspects = np.broadcast_to(factors != 1, days.shape) & ~np.isnan(days)
        switched_on = switched(days, history, suspects)
        return np.where(2 * switched_on.sum(axis=1) >= suspects.sum(axis=1), 1, factors.T).T

    factors = unit_factors(values)
    if (factors != 1).any():
        faults[CONVERTED] = (factors != 1) & ~np.isnan(values)
        values = values * factors
    history = days_off.as_if_open(values if is_whole else history * unit_factors(history))
    # A closed day may be as low and as flat as it likes.
    is_exempt = is_closed & (np.abs(values) <= past.usual_highest(history)[:, None])

    # A meter that is off reads zero, or noise around zero.
    zeroed = levels.without_noise(values, history)
    was_zeroed = zeroed if values is history else levels.without_noise(history, history)

    def unless_switched(found: np.ndarray) -> np.ndarray:
        return found & ~switched(values, history, found)

    tests: dict[str, Callable[[], np.ndarray]] = {
        DROPOUTS: lambda: dropouts(values, history),
        PLACEHOLDERS: lambda: placeholders(zeroed, was_zeroed),
        STUCK: lambda: unless_switched(stuck(zeroed, was_zeroed)),
        NEGATIVES: lambda: negatives(values, history),
        SPIKES: lambda: unless_switched(spikes(values, history, days_off.holidays)),
        FAR_OUT: lambda: unless_switched(levels.far_out(values, history)),
    }
    bad = np.zeros(values.shape, bool)
    for kind, test in tests.items():
        found = test() & ~bad & ~is_exempt  # a reading is counted under the first that finds it
        if found.any():
            faults[kind] = found
            bad |= found
    return np.where(bad, np.nan, values), faults
