"""From the matrix as measured to the matrix that models read, with a count of each change."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gasom.data.cleaning import levels, past
from gasom.data.cleaning.coverage import daily_hole
from gasom.data.cleaning.dropouts import LONGEST_DROPOUT, NEAR_ZERO, dropouts, negatives
from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.cleaning.runs import runs
from gasom.data.cleaning.spikes import spikes
from gasom.data.cleaning.stuck import SHUTDOWN_DAYS, placeholders, stuck
from gasom.data.clock import near_clock_change
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics

RECENT_DAYS = 7  # a forecast leans on these, so a fault in them is a warning
CONVERTED = "readings in another unit converted"
DROPOUTS = "near-zero dropouts replaced"
PLACEHOLDERS = "zeros taken as not measured"
_REMARKS = {
    CONVERTED: "Load and forecasts are in the unit of the earlier days. ",
    **dict.fromkeys((DROPOUTS, PLACEHOLDERS), "That is implausibly low for this series. "),
}


def repair(
    values: np.ndarray,
    start: np.datetime64,
    holidays: np.ndarray,
    diagnostics: Diagnostics,
    keep_outliers: bool = False,
) -> np.ndarray:
    """The load without bad readings and short gaps."""
    sound, faults = (
        (values, {}) if keep_outliers else without_faults(values, values, holidays - start)
    )
    end = last_stamped(values, sound) + 1
    repaired = fill_gaps(sound, end)
    _announce(faults, start, end, diagnostics)
    if not keep_outliers:
        _announce_new_level(repaired, start, end, diagnostics)
    _count_gaps(values, repaired, start, diagnostics)
    if advice := daily_hole(repaired):
        diagnostics.warn("hours missing every day", advice)
    return repaired


def last_stamped(measured: np.ndarray, cleaned: np.ndarray) -> int:
    """The flat position of the last reading, sound or not. Final zeros and dropouts that were
    set aside do not count: exports end like that where nothing has been measured yet."""
    sound = np.flatnonzero(~np.isnan(cleaned))[-1]
    tail = np.abs(measured.ravel()[sound + 1 :])
    is_brief = (tail >= 0).sum() * SECONDS_A_DAY <= LONGEST_DROPOUT * measured.shape[1]
    is_stamped = tail > is_brief * NEAR_ZERO * abs(cleaned.flat[sound])
    return int(sound + (np.flatnonzero(is_stamped) + 1).max(initial=0))


def without_faults(
    values: np.ndarray, history: np.ndarray, days_off: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The days in one unit and with NaN for each bad reading, and where each kind was found.

    `cleaning.past` explains the two matrices. `days_off` are the holidays, in days from the first.
    """
    faults, is_whole = {}, values is history
    factors = levels.unit_factors(values, history)[:, None]
    if (factors != 1).any():
        faults[CONVERTED] = (factors != 1) & ~np.isnan(values)
        values = values * factors
    history = values if is_whole else history * levels.unit_factors(history, history)[:, None]
    bad = np.zeros(values.shape, bool)
    # A reading that several tests find is counted under the first.
    tests: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
        DROPOUTS: dropouts,
        PLACEHOLDERS: placeholders,
        "readings of a stuck meter taken as not measured": stuck,
        "negative outliers set aside": negatives,
        "spikes and dips set aside": partial(spikes, days_off=days_off.astype(int)),
        "readings far from the usual level set aside": levels.far_out,
    }
    for kind, test in tests.items():
        found = test(values, history) & ~bad
        if found.any():
            faults[kind] = found
            bad |= found
    return np.where(bad, np.nan, values), faults


def _announce(
    faults: dict[str, np.ndarray], start: np.datetime64, end: int, diagnostics: Diagnostics
) -> None:
    for kind, found in faults.items():
        diagnostics.count(kind, found.sum())
        readings, (first, stop) = found.shape[1], runs(found)
        since, last = (
            str(start + np.timedelta64(at * SECONDS_A_DAY // readings // 60, "m")).replace("T", " ")
            for at in (first[-1], stop[-1] - 1)
        )
        when = f"at {last}" if since == last else f"from {since} to {last}"
        sentence = (
            f"{kind.capitalize()}: {found.sum():,}, {'most recently ' * (len(first) > 1)}{when}. "
            f"{_REMARKS.get(kind, '')}If the readings are right, pass --keep-outliers."
        )
        if end - stop[-1] < RECENT_DAYS * readings:
            diagnostics.warn(kind, sentence)
        elif kind != DROPOUTS:
            diagnostics.note(sentence)


def _announce_new_level(
    values: np.ndarray, start: np.datetime64, end: int, diagnostics: Diagnostics
) -> None:
    busy = np.flatnonzero(np.nan_to_num(values).any(axis=1))[-1:]
    if len(busy) and (values[busy[0] + SHUTDOWN_DAYS + 1 :] == 0).any():
        diagnostics.warn(
            "zeros at the end",
            f"Every reading after {start + busy[0]} is zero, which was taken as real. If those "
            f"days have not been measured yet, pass --end {start + busy[0]}.",
        )
    stop = -(-end // values.shape[1])
    first = max(stop - 2 * past.SEASON, 0)
    recent = values[first:stop]
    times = levels.departures(recent, recent)[-RECENT_DAYS:]
    for at in np.flatnonzero(np.abs(times) > levels.NOTABLE)[:1]:
        diagnostics.warn(
            "unusual level",
            f"On {start + stop - len(times) + at} the load {'rose' if times[at] > 0 else 'fell'} "
            f"to {np.abs(times[at]) ** np.sign(times[at]):.2g} times its usual level. That was "
            "taken as real. If the meter or its unit changed, correct the file.",
        )


def _count_gaps(
    values: np.ndarray, repaired: np.ndarray, start: np.datetime64, diagnostics: Diagnostics
) -> None:
    step, missing = SECONDS_A_DAY // values.shape[1], np.isnan(values)
    first, stop = runs(missing & ~np.isnan(repaired))
    seconds = start.astype("datetime64[s]").astype(np.int64) + first * step
    lengths = stop - first
    clock = near_clock_change(seconds) & (lengths * step == 3600)
    diagnostics.count("readings of a skipped clock-change hour interpolated", lengths[clock].sum())
    diagnostics.count("readings in short gaps filled", lengths[~clock].sum())
    known = np.flatnonzero(~missing)
    left = (missing & np.isnan(repaired)).ravel()[known[0] : known[-1]]
    diagnostics.count("readings in long gaps left missing", left.sum())
