"""From the matrix as measured to the matrix that models read, with a count of each change."""

from typing import Any

import numpy as np

from gasom.data.cleaning import levels, past
from gasom.data.cleaning.coverage import daily_hole
from gasom.data.cleaning.dropouts import LONGEST_DROPOUT, NEAR_ZERO
from gasom.data.cleaning.faults import CONVERTED, DROPOUTS, PLACEHOLDERS, DaysOff, without_faults
from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.cleaning.runs import runs
from gasom.data.cleaning.stuck import SHUTDOWN_DAYS
from gasom.data.clock import near_clock_change
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

RECENT_DAYS = 7  # a forecast leans on these, so a fault in them is a warning
LARGEST_SHARE = 0.05  # of the energy, that repairs may set aside without being asked to
_REMARKS = {
    CONVERTED: "Load and forecasts are in the unit of the earlier days. ",
    **dict.fromkeys((DROPOUTS, PLACEHOLDERS), "That is implausibly low for this series. "),
}


def repair(
    values: np.ndarray,
    start: np.datetime64,
    days_off: DaysOff,
    diagnostics: Diagnostics,
    keep_outliers: bool = False,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The load without bad readings and short gaps, and a mask for each kind of bad reading."""
    sound, faults = (values, {}) if keep_outliers else without_faults(values, values, days_off)
    end = last_stamped(values, sound) + 1
    repaired = fill_gaps(sound, end)
    _announce(faults, start, end, diagnostics)
    if not keep_outliers:
        _announce_new_level(days_off.as_if_open(repaired), start, end, diagnostics)
    _count_gaps(values, repaired, start, diagnostics)
    if advice := daily_hole(repaired):
        diagnostics.warn("hours missing every day", advice)
    return repaired, faults


def repaired_fields(
    measured: np.ndarray, repaired: np.ndarray, faults: dict[str, np.ndarray]
) -> dict[str, Any]:
    """The fields of `Days` that record the result of `repair`."""
    changed = np.flatnonzero((repaired != measured) & ~(np.isnan(repaired) & np.isnan(measured)))
    return {
        "values": repaired,
        "last_stamped": last_stamped(measured, repaired),
        "originals": (changed, measured.flat[changed]),
        "faults": {kind: np.flatnonzero(found) for kind, found in faults.items()},
    }


def check_share(measured: np.ndarray, repaired: np.ndarray, faults: dict[str, np.ndarray]) -> None:
    """Stop if so much energy was set aside that the tests have probably misjudged the series.

    One true fault can be of any size. So readings count up to the 99th percentile only, and the
    two days that lose the most do not count.
    """
    set_aside = {kind: found for kind, found in faults.items() if kind != CONVERTED}
    if not set_aside:
        return
    energy = np.abs(np.where(faults.get(CONVERTED, False), repaired, measured))
    energy = np.nan_to_num(np.minimum(energy, np.nanquantile(energy[energy > 0], 0.99)))
    lost = {kind: (energy * found).sum(axis=1) for kind, found in set_aside.items()}
    daily = np.sum(list(lost.values()), axis=0)
    if np.sort(daily)[:-2].sum() > LARGEST_SHARE * energy.sum():
        kind = max(lost, key=lambda kind: lost[kind].sum())
        raise InputError(
            f"Repairs would take {daily.sum() / energy.sum():.0%} of the energy, on "
            f"{np.count_nonzero(daily):,} days (mostly {kind}). If the readings are right, pass "
            "--keep-outliers. If they are faults, pass --drop-outliers."
        )


def last_stamped(measured: np.ndarray, cleaned: np.ndarray) -> int:
    """The flat position of the last reading, whether or not it was set aside.

    Final zeros and dropouts that were set aside do not count: exports end like that where nothing
    has been measured yet.
    """
    sound = np.flatnonzero(~np.isnan(cleaned))[-1]
    tail = np.abs(measured.ravel()[sound + 1 :])
    is_brief = (tail >= 0).sum() * SECONDS_A_DAY <= LONGEST_DROPOUT * measured.shape[1]
    is_stamped = tail > is_brief * NEAR_ZERO * abs(cleaned.flat[sound])
    return int(sound + (np.flatnonzero(is_stamped) + 1).max(initial=0))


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
