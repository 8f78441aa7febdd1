"""Files that lack the same hours on every day."""

import numpy as np

from gasom.data.days import SECONDS_A_DAY


def daily_hole(values: np.ndarray) -> str | None:
    """A message with the cause and the cure, if the same hours are missing on nearly all days."""
    missing = np.isnan(values)
    missing = missing[~missing.all(axis=1)]
    hole = missing.mean(axis=0) > 0.9
    if len(missing) < 3 or not hole.any() or hole.all():
        return None
    first = np.flatnonzero(hole & ~np.roll(hole, 1))[0]
    stop = (first + np.roll(hole, -first).argmin()) % len(hole)
    since, until = (
        "{:02}:{:02}".format(*divmod(slot * SECONDS_A_DAY // len(hole) // 60, 60))
        for slot in (first, stop)
    )
    is_night = hole[len(hole) // 12] and not hole[len(hole) // 2]
    cause = "The file has only daytime readings: the nights are" if is_night else "Some hours are"
    return (
        f"{cause} missing, from {since} to {until} on nearly every day, and gasom forecasts whole "
        "days. Export all 24 hours, or if nothing is used then, add those rows with a load of 0."
    )
