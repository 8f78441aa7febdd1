"""Putting readings into a matrix with a row for each wall-clock day."""

import numpy as np

from gasom.data.clock import near_clock_change
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics, Readings
from gasom.errors import InputError

MIN_READINGS = 3
MAX_SPAN_YEARS = 100
MAX_HOLE_YEARS = 20
FINEST_STEP = 60
_YEAR = 365.25 * SECONDS_A_DAY


def to_matrix(
    readings: Readings, diagnostics: Diagnostics, tuned_step: int | None = None
) -> tuple[np.datetime64, np.ndarray, dict[str, np.ndarray]]:
    """The first date, the load and the covariates, with NaN in each slot that has no reading.

    Readings that are finer than `tuned_step`, that of a search on older data, are merged to it.
    """
    if (readings.times[1:] < readings.times[:-1]).any():
        readings = readings.take(np.argsort(readings.times, kind="stable"))
    seconds = readings.times.view(np.int64)
    known = ~np.isnan(readings.load)
    measured = _distinct(seconds[known])
    _check_series(measured, readings.load[known])

    ahead = [seconds[~np.isnan(values)][-1:] for values in readings.covariates.values()]
    ends = np.concatenate([measured[-1:], *ahead])
    _check_span(np.append(measured, ends.max()))
    step = _step(measured)
    if tuned_step and tuned_step > step and tuned_step % step == 0:
        _announce_merging(readings, step, tuned_step, diagnostics)
        step = tuned_step
    first = measured[0] // SECONDS_A_DAY
    shape = (ends.max() // SECONDS_A_DAY - first + 1, SECONDS_A_DAY // step)
    midnight = first * SECONDS_A_DAY

    def arrange(
        values: np.ndarray, diagnostics: Diagnostics, is_energy: bool = False
    ) -> np.ndarray:
        rows = ~np.isnan(values) & (seconds >= midnight)
        times, values = _merge_repeats(seconds[rows], values[rows], diagnostics)
        slots = (times - midnight) // step
        counts = np.bincount(slots, minlength=shape[0] * shape[1])
        finer = counts[slots] > 1
        merged = "added up" if is_energy else "averaged"
        diagnostics.count(f"finer readings {merged} to the step", finer.sum())
        if is_energy and finer.any():
            values = values * np.where(finer, step / _own_steps(times, step), 1)
        with np.errstate(invalid="ignore"):
            return (np.bincount(slots, values, len(counts)) / counts).reshape(shape)

    late = np.median(measured[:1000] % step)
    if 0 < late < step - 60 and (measured[:1000] % step == late).all():
        diagnostics.note(
            f"Each stamp lies {duration(int(late))} into the interval that it is put in."
        )
    load = arrange(readings.load, diagnostics, readings.is_energy)
    covariates = {
        name: arrange(values, Diagnostics()) for name, values in readings.covariates.items()
    }
    return np.datetime64(int(first), "D"), load, covariates


def _announce_merging(readings: Readings, own: int, step: int, diagnostics: Diagnostics) -> None:
    sentence = (
        f"Readings {duration(own)} apart were {'added up' if readings.is_energy else 'averaged'} "
        f"to the step of the search, {duration(step)}."
    )
    if readings.unit or readings.is_energy:
        diagnostics.note(sentence)
    else:
        advice = "If they are energy, which adds up, name the unit in the header, as kWh."
        diagnostics.warn("finer step", f"{sentence} {advice}")


def duration(seconds: int) -> str:
    units = {"day": SECONDS_A_DAY, "hour": 3600, "minute": 60, "second": 1}
    unit, size = next((unit, size) for unit, size in units.items() if seconds % size == 0)
    return f"{seconds // size} {unit}{'' if seconds == size else 's'}"


def _distinct(ordered: np.ndarray) -> np.ndarray:
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def _check_series(seconds: np.ndarray, load: np.ndarray) -> None:
    if len(seconds) < MIN_READINGS:
        raise InputError(
            f"Too little data: only {len(seconds)} of the times have a load. "
            "Give a longer series, or name the load's column with --value."
        )
    if load.min() == load.max():
        raise InputError(
            f"The load is constant: every reading is {load[0]:g}, so there is nothing to forecast. "
            "If this is the wrong column, name the right one with --value."
        )


def _check_span(seconds: np.ndarray) -> None:
    jumps = np.diff(seconds) / _YEAR
    for before in np.flatnonzero(jumps > 1):
        earlier, later = before + 1, len(jumps) - before
        if jumps[before] > MAX_HOLE_YEARS or min(earlier, later) <= MIN_READINGS:
            left, right = seconds[before : before + 2].astype("datetime64[s]").astype("M8[D]")
            stray, flag, bound = (left, "start", right) if earlier < later else (right, "end", left)
            raise InputError(
                f"The date {stray} looks stray: it is {jumps[before]:,.0f} year(s) away from the "
                f"rest of the data. Correct it, or leave it out with --{flag} {bound}."
            )
    if jumps.sum() > MAX_SPAN_YEARS:
        raise InputError(
            f"The data span {jumps.sum():,.0f} years, and the limit is {MAX_SPAN_YEARS}. "
            "Choose a part with --start and --end."
        )


def regular_step(seconds: np.ndarray) -> int | None:
    """The coarsest step that holds for a tenth of the time, so finer stretches can be merged."""
    jumps = np.diff(seconds)
    # Four equal jumps in a row tell a step from scattered gaps.
    same = jumps[1:] == jumps[:-1]
    steady = jumps[3:][same[2:] & same[1:-1] & same[:-2]]
    if len(steady) > len(jumps) / 10:
        steps, counts = np.unique(steady, return_counts=True)
        step = int(steps[steps * counts >= (steps * counts).max() / 10].max())
    else:
        steps, counts = np.unique(jumps, return_counts=True)
        step = int(steps[counts.argmax()])
        if counts.max() < len(jumps) / 4:
            return None
    return step


def _step(seconds: np.ndarray) -> int:
    step = regular_step(seconds)
    if step is None:
        jumps, counts = np.unique(np.diff(seconds), return_counts=True)
        step = int(jumps[counts.argmax()])
        if step > FINEST_STEP:
            raise InputError(
                "The readings have no regular step. Resample them to one, such as 15 minutes."
            )
    if SECONDS_A_DAY % step:
        raise InputError(
            f"The readings are {duration(step)} apart, a step that does not divide a day. "
            "Resample them to one that does, such as 15 minutes or 1 hour."
        )
    return max(step, FINEST_STEP)


def _own_steps(seconds: np.ndarray, step: int) -> np.ndarray:
    """The length of each reading's interval, taken as the distance to its nearest neighbour."""
    jumps = np.diff(seconds, prepend=seconds[0] - step, append=seconds[-1] + step)
    return np.minimum(np.minimum(jumps[:-1], jumps[1:]), step)


def _merge_repeats(
    seconds: np.ndarray, values: np.ndarray, diagnostics: Diagnostics
) -> tuple[np.ndarray, np.ndarray]:
    repeated = np.diff(seconds, prepend=seconds[:1] - 1) == 0
    if not repeated.any():
        return seconds, values
    copies = values[repeated] == values[np.flatnonzero(repeated) - 1]
    clock = near_clock_change(seconds[repeated]) & ~copies
    diagnostics.count("duplicate readings dropped", copies.sum())
    diagnostics.count("readings of a repeated clock-change hour averaged", clock.sum())
    diagnostics.count("differing readings for the same time averaged", (~copies & ~clock).sum())
    group = np.cumsum(~repeated) - 1
    return seconds[~repeated], np.bincount(group, values) / np.bincount(group)
