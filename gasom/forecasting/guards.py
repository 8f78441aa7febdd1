"""The last checks on a forecast before someone acts on it."""

import logging

import numpy as np

from gasom.data.days import Days
from gasom.data.sources.operators import OPERATORS

LATELY = 28  # complete days
LONG_PAST = 7  # days
_LEAST_MARGIN = 0.25  # of the mean load

log = logging.getLogger(__name__)


def warn_if_far_outside(forecast: np.ndarray, history: Days) -> None:
    """If a reading or a day's mean misses its recent range by more than that range is wide."""
    # Without the last day, since a fault there is what usually throws a forecast off.
    lately = history.values[history.complete][-LATELY - 1 : -1]
    days = forecast.reshape(-1, history.readings)
    for what, ours, seen in [
        ("daily mean", days.mean(axis=1), lately.mean(axis=1)),
        ("load", days, lately),
    ]:
        low, high = seen.min(), seen.max()
        margin = max(high - low, _LEAST_MARGIN * np.abs(lately).mean())
        misses = np.maximum(low - ours, ours - high)
        if misses.max() > margin:
            log.warning(
                "The forecast lies far outside all that was seen lately: its %s reaches %.6g, "
                "where the last %d days ran from %.6g to %.6g. Check the last readings and any "
                "covariates before you use it.",
                *(what, ours.flat[misses.argmax()], len(lately), low, high),
            )
            return


def warn_if_long_past(days: Days, start: int) -> None:
    first = days.start + start
    age = int((np.datetime64("today") - first).astype(int))
    if age > LONG_PAST:
        fetchable = days.source.get("dataset") in OPERATORS
        log.warning(
            "The forecast is for %s, which is long past (%d days ago), as the data end then. %s",
            *(first, age),
            "--latest fetches them up to now." if fetchable else "Pass newer ones with --dataset.",
        )
