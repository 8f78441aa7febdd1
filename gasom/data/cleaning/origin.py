"""The days as they were known at a forecast's origin, and as they were metered."""

from dataclasses import replace

import numpy as np

from gasom.data.cleaning import levels, past
from gasom.data.cleaning.faults import CONVERTED, DaysOff, without_faults
from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.cleaning.repair import last_stamped, repair, repaired_fields
from gasom.data.days import Days
from gasom.data.readings import Diagnostics


def known_before(days: Days, slot: int) -> np.ndarray:
    """Each day's first `slot` readings, repaired as if the data ended there.

    A row of `days.values` depends on no later day, but a later reading of the same day may have
    closed one of its gaps or cleared one of its readings.
    """
    if days.originals is None or not slot:
        return days.values[:, :slot]
    measured = days.metered
    so_far = measured.copy()
    so_far[:, slot:] = np.nan
    whole, sound = measured, so_far
    if not days.keep_outliers:
        days_off = DaysOff.of(days.start, days.holidays, days.closed)
        whole, sound = (without_faults(rows, measured, days_off)[0] for rows in (measured, so_far))

    known = sound[:, :slot].copy()
    padded = np.pad(whole, ((2, 0), (0, 0)), constant_values=np.nan)
    lowest = np.fmin.accumulate(np.append(np.inf, past.lowest(whole)))
    for day in np.flatnonzero(np.isnan(known).any(axis=1) & ~np.isnan(so_far).all(axis=1)):
        rows = np.vstack([padded[day : day + 2], sound[day]])  # filling reads two days back
        if not np.isnan(rows).all():
            stop = last_stamped(np.vstack([padded[day : day + 2], so_far[day]]), rows) + 1
            known[day] = fill_gaps(rows, stop, lowest[day])[2, :slot]
    return known


def known_at(days: Days, origin: int) -> Days:
    """What `load` gives if the readings from the flat position `origin` on are taken away.

    Rows and covariates stay. So do `repairs`, `notes` and `warnings`, which are of all the data.
    """
    measured = days.metered
    if np.isnan(measured.flat[origin:]).all():
        return days
    measured.flat[origin:] = np.nan
    if days.originals is None or np.isnan(measured).all():  # made by hand, or nothing is left
        return replace(days, values=measured, last_stamped=None, originals=None, faults={})
    days_off = DaysOff.of(days.start, days.holidays, days.closed)
    values, faults = repair(measured, days.start, days_off, Diagnostics(), days.keep_outliers)
    return replace(days, **repaired_fields(measured, values, faults))


def as_metered(days: Days) -> np.ndarray:
    """The readings to score against when no repair is trusted. NaN where nothing was metered.

    Days in another unit are still converted, and final zeros that only hold the place of
    readings to come are still left out.
    """
    metered = days.metered
    if CONVERTED in days.faults:
        converted = days.faults[CONVERTED]
        metered.flat[converted] *= levels.unit_factors(metered, metered)[converted // days.readings]
    if days.last_stamped is not None:
        metered.flat[days.last_stamped + 1 :] = np.nan
    return metered
