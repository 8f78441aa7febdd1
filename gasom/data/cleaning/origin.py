"""The days as they were known at some hour, for forecasts that are made before midnight."""

import numpy as np

from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.cleaning.repair import last_stamped, without_faults
from gasom.data.days import Days


def known_before(days: Days, slot: int) -> np.ndarray:
    """Each day's first `slot` readings, repaired as if the data ended there.

    A row of `days.values` depends on no later day, but a later reading of the same day may have
    closed one of its gaps or cleared one of its readings.
    """
    if days.originals is None or not slot:
        return days.values[:, :slot]
    measured = days.values.copy()
    places, originals = days.originals
    inside = places < measured.size
    measured.flat[places[inside]] = originals[inside]
    so_far = measured.copy()
    so_far[:, slot:] = np.nan
    whole, sound = measured, so_far
    if not days.keep_outliers:
        days_off = days.holidays - days.start
        whole, sound = (without_faults(rows, measured, days_off)[0] for rows in (measured, so_far))

    known = sound[:, :slot].copy()
    padded = np.pad(whole, ((2, 0), (0, 0)), constant_values=np.nan)
    for day in np.flatnonzero(np.isnan(known).any(axis=1) & ~np.isnan(so_far).all(axis=1)):
        rows = np.vstack([padded[day : day + 2], sound[day]])  # filling reads two days back
        if not np.isnan(rows).all():
            stop = last_stamped(np.vstack([padded[day : day + 2], so_far[day]]), rows) + 1
            known[day] = fill_gaps(rows, stop)[2, :slot]
    return known
