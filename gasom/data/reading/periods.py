"""Numbered intervals of a day: hours 1 to 24, settlement periods 1 to 48, and so on."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.days import SECONDS_A_DAY
from gasom.data.reading.numbers import plain_numbers
from gasom.data.reading.table import Column
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

USUAL_COUNTS = np.array([24, 48, 72, 96, 144, 288, 1440])
# Where clocks change on the same date, half-hours mean Britain and other steps the Continent.
_LIKELY_ZONES = ("Europe/Paris", "America/New_York", "Pacific/Auckland", "Australia/Sydney")


def interval_numbers(column: Column) -> np.ndarray:
    """The numbers in cells such as 7, HE07, 7h, or 2* for the second pass of a repeated hour."""
    if not column.is_text:
        return plain_numbers(column)
    if column.is_encoded:
        values, which = column.codes()
        return interval_numbers(Column(column.name, pa.chunked_array([values])))[which]
    bare = pc.replace_substring_regex(column.text, r"(?i)^(?:he?|hour|s?p) ?|[*xabh]$", "")
    return plain_numbers(Column(column.name, bare))


def counts_periods(numbers: np.ndarray) -> bool:
    """Whether these are all the numbers of a day's intervals, counted from 0 or 1."""
    seen = np.unique(numbers[np.isfinite(numbers)])
    fits = (np.abs(len(seen) - USUAL_COUNTS) <= USUAL_COUNTS / 24).any()
    return bool(fits and seen[0] in (0, 1) and (np.diff(seen) == 1).all())


def period_starts(
    days: np.ndarray,
    index: np.ndarray,
    measured: np.ndarray,
    timezone: str | None,
    diagnostics: Diagnostics,
) -> np.ndarray:
    """The wall-clock second at which each interval starts. `index` counts from 0."""
    dates, which = np.unique(days, return_inverse=True)
    numbered, filled = np.zeros((2, len(dates)))
    np.maximum.at(numbered, which, index + 1)
    np.maximum.at(filled, which[measured], index[measured] + 1)

    fitting = np.searchsorted(USUAL_COUNTS * 25 / 24, numbered)
    if fitting.max() == len(USUAL_COUNTS):
        raise InputError(
            f"A day has an interval numbered {numbered.max():g}. "
            "Correct it, or name the columns of the date and the time with --time."
        )
    # An unfinished day takes its neighbours' count. The count itself may change midway.
    around = pd.Series(fitting).rolling(5, center=True, min_periods=1)
    usual = around.quantile(0.5, interpolation="higher").to_numpy(int)
    counts = USUAL_COUNTS[np.maximum(fitting, usual)]
    seconds = index * SECONDS_A_DAY / counts[which]

    hours = filled * 24 / counts
    for at in np.flatnonzero((hours == 23) | (hours > 24)):
        midnight = pd.Timestamp(int(dates[at]), unit="D")
        likely = ("Europe/London",) * int(counts[at] == 48) + _LIKELY_ZONES
        length = 23 if hours[at] == 23 else 25
        zones = [
            zone
            for zone in ([timezone] if timezone else likely)
            if _hours(midnight, zone) == length
        ]
        if zones:
            elapsed = pd.to_timedelta(seconds[which == at], "s")
            local = (_start(midnight, zones[0]) + elapsed).tz_localize(None)
            seconds[which == at] = (local - midnight).total_seconds()
            if not timezone:
                diagnostics.detected["zone"] = zones[0]
                diagnostics.note(
                    f"Days of 23 or 25 hours follow the clock changes of {zones[0]}. "
                    "--timezone changes that."
                )
        elif length == 25:
            raise InputError(
                f"{midnight.date()} has {filled[at]:g} intervals, more than the usual "
                f"{counts[at]}. If the clocks changed on that day, say where with --timezone."
            )
    return seconds


def _start(midnight: pd.Timestamp, zone: str) -> pd.Timestamp:
    return midnight.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def _hours(midnight: pd.Timestamp, zone: str) -> float:
    length = _start(midnight + pd.Timedelta(days=1), zone) - _start(midnight, zone)
    return length.total_seconds() / 3600
