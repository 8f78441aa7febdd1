"""Turning a meter's running total into load, by taking differences."""

from dataclasses import replace

import numpy as np

from gasom.data.cleaning.gaps import LONGEST_GAP
from gasom.data.cleaning.grid import regular_step
from gasom.data.cleaning.runs import positions, runs
from gasom.data.clock import USUAL_ZONES, is_skipped, near_clock_change
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics, Readings
from gasom.errors import InputError

# Shares of the changes that are falls. A load falls as often as it rises, and a counter that
# restarts each midnight falls in one hour of 24.
_COUNTER_FALLS, _LOAD_FALLS = 0.08, 1 / 3
_FEWEST_CHANGES = 30
_SELDOM_IDLE = 0.1  # of the intervals: a coarse counter stands still more often
_HOUR = 3600


def is_running_total(measured: np.ndarray) -> bool:
    rises, falls = _changes(measured[~np.isnan(measured)])
    return rises >= _FEWEST_CHANGES and falls <= _COUNTER_FALLS * (rises + falls)


def differences(readings: Readings, zone: str | None, diagnostics: Diagnostics) -> Readings:
    """The energy used from each reading of a counter to the next, at the earlier one's time.

    `zone` is that of the stamps' clock, if it is known.
    """
    seconds, total = _in_order(readings)
    rises, falls = _changes(total)
    if len(total) < 2 or not rises:
        raise InputError("The running total never rises. Name its column with --value.")
    if rises + falls >= _FEWEST_CHANGES and falls > _LOAD_FALLS * (rises + falls):
        raise InputError(
            f"The values fall at {falls / (rises + falls):.0%} of their changes, so they are not a "
            "running total. Leave out --running-total, or name the counter's column with --value."
        )
    step = regular_step(np.unique(seconds))
    sound = ~_glitches(seconds, total)
    diagnostics.count("dips and leaps of the running total ignored", (~sound).sum())
    seconds, total = seconds[sound], total[sound]
    fresh = ~_stale(total)
    diagnostics.count("stale readings of the running total ignored", (~fresh).sum())
    seconds, used = seconds[fresh], _used(total[fresh], diagnostics)
    if step:
        seconds, used = _spread(seconds, used, step, zone, diagnostics)
    else:
        seconds, used = _resample(seconds, used)
    diagnostics.note("Read as a running total: each interval has the difference across it.")

    # Covariates keep their own rows, which may reach past the last reading.
    others = slice(None) if readings.covariates else slice(0)
    blank = np.full(len(used), np.nan)
    return replace(
        readings,
        times=np.concatenate([seconds.view("datetime64[s]"), readings.times[others]]),
        load=np.concatenate([used, readings.load[others] * np.nan]),
        covariates={name: np.concatenate([blank, v]) for name, v in readings.covariates.items()},
        is_energy=True,
    )


def _changes(values: np.ndarray) -> tuple[int, int]:
    return int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())


def _in_order(readings: Readings) -> tuple[np.ndarray, np.ndarray]:
    """The counter's times and totals, in the order of measurement and without duplicates."""
    known = ~np.isnan(readings.load)
    seconds, total = readings.times.view(np.int64)[known], readings.load[known]
    order = np.lexsort((total, seconds))
    seconds, total = seconds[order], total[order]
    again = np.flatnonzero(np.diff(seconds) == 0) + 1
    second_pass = near_clock_change(seconds[again]) & (total[again] != total[again - 1])
    repeated = seconds[again[second_pass]]
    seconds, total = np.delete(seconds, again[~second_pass]), np.delete(total, again[~second_pass])
    # The wall clock runs through an autumn hour twice. Only the total tells the passes apart.
    for hour in np.unique(repeated // _HOUR):
        rows = slice(*np.searchsorted(seconds, [hour * _HOUR, (hour + 1) * _HOUR]))
        order = np.argsort(total[rows], kind="stable")
        seconds[rows], total[rows] = seconds[rows][order], total[rows][order]
    return seconds, total


def _glitches(seconds: np.ndarray, total: np.ndarray) -> np.ndarray:
    """A mask of totals that dip or leap and then return to the count. A restart does not return."""
    wrong = np.zeros(len(total), bool)
    for peak in np.flatnonzero(total[1:] < total[:-1]):
        if wrong[peak]:
            continue
        high, later = total[peak], total[peak + 1 : peak + 3]
        if peak and not wrong[peak - 1] and total[peak - 1] <= later[0] and later[-1] < high:
            wrong[peak] = True
            continue
        horizon = max(np.searchsorted(seconds, seconds[peak] + SECONDS_A_DAY), peak + 4)
        back = peak + 1 + np.argmax(total[peak + 1 : horizon] >= high)
        away = total[peak + 1 : back]
        if len(away):
            is_brief = len(away) == 1 or seconds[back] - seconds[peak] <= LONGEST_GAP
            is_offline = not away.any() and total[back] < 2 * high
            wrong[peak + 1 : back] = is_offline or (is_brief and total[back] < 2 * high)
    return wrong


def _stale(total: np.ndarray) -> np.ndarray:
    """A mask of totals that were repeated while the meter was offline, and then caught up."""
    used, stale = np.diff(total), np.zeros(len(total), bool)
    if (used == 0).mean() <= _SELDOM_IDLE:
        first, stop = runs(used == 0)
        padded = np.concatenate([[np.nan], used, [np.nan, np.nan]])
        beside = np.fmax(padded[first], padded[stop + 2])
        made_up = padded[stop + 1] > np.maximum(1.5, (stop - first + 1) / 3) * beside
        stale[positions(first[made_up], stop[made_up])[0] + 1] = True
    return stale


def _used(total: np.ndarray, diagnostics: Diagnostics) -> np.ndarray:
    """The differences of the totals: NaN across a restart, and carried across a rollover."""
    used = np.diff(total)
    falls = np.flatnonzero(used < 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        capacity = 10 ** np.ceil(np.log10(total[falls]))
    carried, most = used[falls] + capacity, 2 * np.quantile(np.maximum(used, 0), 0.99)
    rolled = (carried <= most) & (carried < capacity / 10) & (total[falls + 1] >= 0)
    used[falls] = np.where(rolled, carried, np.nan)
    diagnostics.count("rollovers of the running total carried", rolled.sum())
    diagnostics.count("restarts of the running total treated as gaps", (~rolled).sum())
    # Large totals leave rounding noise in their differences, which would hide equal readings.
    return np.round(used, 13 - int(np.ceil(np.log10(np.abs(total).max()))))


def _spread(
    seconds: np.ndarray, used: np.ndarray, step: int, zone: str | None, diagnostics: Diagnostics
) -> tuple[np.ndarray, np.ndarray]:
    """Share what was used over a short gap among its intervals. A long gap stays one."""
    starts, lengths = seconds[:-1], np.diff(seconds)
    lengths[_over_skipped_hour(seconds, used, step, zone)] = step
    parts = np.maximum(np.rint(lengths / step).astype(int), 1)
    parts[(parts - 1) * step > LONGEST_GAP] = 0
    within, interval = positions(np.zeros_like(parts), parts)
    diagnostics.count("readings shared out over a gap in the running total", parts[parts > 1].sum())
    return starts[interval] + within * step, used[interval] / parts[interval]


def _over_skipped_hour(
    seconds: np.ndarray, used: np.ndarray, step: int, zone: str | None
) -> np.ndarray:
    """The intervals that look an hour too long because the clock jumped, not for lost readings."""
    long = np.flatnonzero(np.diff(seconds) == step + _HOUR)
    if not len(long):
        return long
    middle = seconds[long] + (step + _HOUR) // 2
    zones = [zone] if zone else USUAL_ZONES
    jumped = np.any([is_skipped(middle - back, z) for z in zones for back in (0, 1)], axis=0)
    if not zone:  # the amount must also be nearer to one step's than to that of the whole time
        padded = np.pad(used, 1, constant_values=np.nan)
        beside = np.fmax(padded[long], padded[long + 2])
        jumped &= ~(used[long] > beside * np.sqrt(1 + _HOUR / step))
    return long[jumped]


def _resample(seconds: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The use in regular intervals, interpolated from a counter that reports at no fixed step."""
    seconds = np.maximum.accumulate(seconds)
    lengths = np.diff(seconds)
    step = next((s for s in (900, _HOUR) if np.quantile(lengths, 0.75) <= s), SECONDS_A_DAY)
    edges = np.arange(-(-seconds[0] // step) * step, seconds[-1] + 1, step)
    unknown = np.isnan(used) | (lengths > LONGEST_GAP + 2 * step)

    def in_each(amounts: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, seconds, np.append(0, np.cumsum(amounts))))

    return edges[:-1], np.where(in_each(unknown) > 0, np.nan, in_each(np.nan_to_num(used)))
