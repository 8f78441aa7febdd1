"""Repairing dropouts and short gaps. No repair of a day reads a later day."""

import numpy as np

from gasom.data.cleaning.grid import near_clock_change
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Account

LONGEST_GAP = 3 * 3600  # seconds
LONGEST_DROPOUT = 3600  # seconds, or one reading if that is longer
NEAR_ZERO = 0.2  # of the day's mean, and of the readings on either side
RARE = 0.02  # of the readings of the past week


def repair(values: np.ndarray, start: np.datetime64, account: Account) -> np.ndarray:
    """The load without dropouts and short gaps."""
    dropouts = _dropouts(values)
    repaired = fill_gaps(np.where(dropouts, np.nan, values))
    repaired = np.where(dropouts & np.isnan(repaired), values, repaired)
    account.count("near-zero dropouts replaced", (dropouts & (repaired != values)).sum())

    step = SECONDS_A_DAY // values.shape[1]
    first, stop = _runs(np.isnan(values) & ~np.isnan(repaired))
    seconds = start.astype("datetime64[s]").astype(np.int64) + first * step
    lengths = stop - first
    clock = near_clock_change(seconds) & (lengths * step == 3600)
    account.count("readings of a skipped clock-change hour interpolated", lengths[clock].sum())
    account.count("readings in short gaps filled", lengths[~clock].sum())
    known = np.flatnonzero(~np.isnan(repaired))
    account.count("readings in long gaps left missing", known[-1] - known[0] + 1 - len(known))
    return repaired


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """Interpolate short gaps. One that reaches midnight follows the day before instead."""
    readings = values.shape[1]
    longest = LONGEST_GAP * readings // SECONDS_A_DAY
    flat = values.ravel()
    first, stop = _runs(np.isnan(values))
    inside = (first > 0) & (stop < flat.size)
    first, stop = first[inside], stop[inside]
    filled = flat.copy()

    midnight = -(-first // readings) * readings
    tail = (stop >= midnight) & (midnight - first <= longest)
    at, run = _positions(first[tail], midnight[tail])
    last = first[tail][run] - 1
    change = np.where(last >= readings, flat[at - readings] - flat[last - readings], 0)
    floor = np.where(flat[last] < 0, -np.inf, 0)  # a repair must not invent negative load
    filled[at] = np.maximum(flat[last] + np.nan_to_num(change), floor)

    short = stop - first <= longest
    before, after = first[short] - 1, stop[short]
    at, run = _positions(np.maximum(before + 1, after - after % readings), after)
    before, after = before[run], after[run]
    filled[at] = flat[before] + (flat[after] - flat[before]) * (at - before) / (after - before)
    return filled.reshape(values.shape)


def _dropouts(values: np.ndarray) -> np.ndarray:
    """Brief falls to about zero, in a series whose past week shows that this is not its way."""
    readings = values.shape[1]
    counts = (~np.isnan(values)).sum(axis=1)
    level = np.nansum(np.abs(values), axis=1) / np.maximum(counts, 1)
    low = (values < NEAR_ZERO * level[:, None]) | (values == 0)
    flat, found = values.ravel(), np.zeros(values.size, bool)

    # Runs are cut at midnight by a column of padding, so that no day depends on the next.
    first, stop = _runs(np.pad(low, ((0, 0), (0, 1))))
    day = first // (readings + 1)
    first, stop = first - day, stop - day
    lows, seen = _past_week(low.sum(axis=1))[day], _past_week(counts)[day]
    brief = stop - first <= max(1, LONGEST_DROPOUT * readings // SECONDS_A_DAY)
    rare = (seen > counts[day]) & (lows - (stop - first) <= RARE * seen)
    for begin, end in zip(first[brief & rare], stop[brief & rare], strict=True):
        side = np.fmin(flat[begin - 1], flat[end] if end % readings else np.nan)
        run = flat[begin:end]
        daily = low.flat[begin - readings]
        if not daily and run.min() >= 0 and run.max() < NEAR_ZERO * side:
            found[begin:end] = True
    return found.reshape(values.shape)


def _past_week(daily: np.ndarray) -> np.ndarray:
    """Each day's count plus those of the seven days before it."""
    return np.convolve(daily, np.ones(8, int))[: len(daily)]


def _runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True begins and stops, in the flattened mask."""
    edges = np.flatnonzero(np.diff(mask.ravel(), prepend=False, append=False))
    return edges[::2], edges[1::2]


def _positions(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in the runs, and the number of the run that it belongs to."""
    lengths = stop - first
    run = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(run)) + (stop - np.cumsum(lengths))[run], run
