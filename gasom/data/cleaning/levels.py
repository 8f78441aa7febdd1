"""Days in another unit, and stretches at a level that the series has never had."""

from collections import deque

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.runs import daily_runs, ends, marked, positions

PREFIX = 1000.0  # from W to kW, and from kW to MW
STEADY = 10  # a load is steady while its highs are less than this many times its lows
ODD = 3  # times as rough or as smooth as is usual: another load, and not another unit
NOISE = 0.01  # of the usual daily low: a meter that reads less is off
FAR_DAY = 3.2  # times the highest or lowest usual daily level
FAR_READING = 4  # times the highest or lowest usual reading
NOTABLE = 1.6  # times the highest or lowest usual daily level


def unit_factors(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """For each day, the power of 1,000 that brings it to the unit of the days before."""
    factors = np.ones(len(values))
    levels = past.level(history)
    own = levels if values is history else past.level(values)
    sizes = np.concatenate([levels[levels > 0], own[own > 0]])
    if not len(sizes) or sizes.max() < sizes.min() * PREFIX / STEADY:
        return factors
    lately: deque[float] = deque(maxlen=past.FORTNIGHT)
    # A meter that is off may read noise at a thousandth of its load, which has another texture.
    is_odd, was_odd, factor = _is_odd(values, history), _is_odd(history, history), 1.0
    for day, level in enumerate(levels):
        may_begin = factor == 1
        factors[day] = 1 if may_begin and is_odd[day] else _unit_factor(own[day], lately)
        if level > 0:
            factor = 1 if may_begin and was_odd[day] else _unit_factor(level, lately)
            lately.append(level * factor)
    return factors


def _is_odd(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """The days that are far rougher or smoother, for their size, than the fortnight before."""

    def roughness(days: np.ndarray) -> np.ndarray:
        level = past.level(days)
        return past.level(np.diff(days, append=np.nan)) / np.where(level > 0, level, np.nan)

    own, lately = roughness(values), past.before(roughness(history), past.FORTNIGHT)
    return (own > ODD * past.quantile(lately, 0.9)) | (ODD * own < past.quantile(lately, 0.1))


def _unit_factor(level: float, lately: deque[float]) -> float:
    if not level > 0 or len(lately) < past.FEWEST_DAYS:
        return 1.0
    _, low, *_, high, _ = sorted(lately)
    factor = PREFIX ** round(np.log(np.sqrt(low * high) / level) / np.log(PREFIX))
    return factor if high < STEADY * low and low / 2 < level * factor < high * 2 else 1.0


def departures(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """How many times above (positive) or below (negative) the usual range each day's level is.

    NaN where that says nothing: the day has too few readings, the factor is smaller than the
    range's own width, or single readings are often at that level, as in an empty house.
    """

    def of_full_days(days: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(days).mean(axis=1) <= 0.25, past.level(days), np.nan)

    levels = of_full_days(history)
    own = levels if values is history else of_full_days(values)
    low, high = past.floor(levels, 0.1), past.ceiling(levels, 0.9)
    bottom, top = _usual_range(history)
    is_low = (values >= bottom[:, None] / 1.5).mean(axis=1) < 0.1
    is_new = (own > top) | ((own > 0) & (bottom > 0) & is_low)
    with np.errstate(divide="ignore", invalid="ignore"):
        times = np.where(own > high, own / high, -low / own)
        return np.where((np.abs(times) > high / low) & is_new, times, np.nan)


def _usual_range(history: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest reading and the largest size that are usual before each day."""
    return past.floor(past.lowest(history), 0.1), past.usual_highest(history)


def without_noise(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """The days with zeros in place of noise: runs under a hundredth of the usual daily low."""
    low, high = (
        past.quantile(past.before(daily(history), past.SEASON), 0.5, past.FEWEST_DAYS)[:, None]
        for daily in (past.lowest, past.highest)
    )
    day, first, stop = daily_runs((np.abs(values) < low * NOISE) & (low > high / STEADY))
    lasts = stop - first > 2  # a net load only passes through zero
    if not lasts.any():
        return values
    return np.where(marked(values.shape, day[lasts], first[lasts], stop[lasts]), 0, values)


def _noisy_runs(is_tiny: np.ndarray, is_nonzero: np.ndarray) -> np.ndarray:
    """The runs of tiny readings that are not all zero. Plain zeros may be a true outage."""
    day, first, stop = daily_runs(is_tiny)
    at, run = positions(first, stop)
    noisy = np.bincount(run, is_nonzero[day[run], at], len(day)) > 0
    return marked(is_tiny.shape, day[noisy], first[noisy], stop[noisy])


def far_out(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A mask of whole days, and stretches of any length, far outside the usual range."""
    bottom, top = (bound[:, None] for bound in _usual_range(history))
    found = np.abs(values) > FAR_READING * top
    bottom = np.where(bottom > top / STEADY, bottom, np.nan)  # else lows are normal
    # A net load sinks below zero step by step, and a wrong sign comes at once.
    day, first, stop = daily_runs(values < -bottom / 2)
    is_sudden = np.abs(past.preceding(values, history)[day, first]) > bottom[day, 0] / 2
    found |= marked(values.shape, day[is_sudden], first[is_sudden], stop[is_sudden])
    found |= _noisy_runs(np.abs(values) < bottom * NOISE, values != 0)
    # A deep fall that is over by the end of the day was an outage.
    day, first, stop = daily_runs((values > 0) & (values < bottom / FAR_READING))
    is_open = stop == ends(values)[day]
    found |= marked(values.shape, day[is_open], first[is_open], stop[is_open])
    found[np.abs(departures(values, history)) > FAR_DAY] = True
    day, slot = np.nonzero(found[7:])
    now, last_week = values[day + 7, slot], history[day, slot]
    is_weekly = (np.abs(now) < bottom[day + 7, 0]) & (np.abs(now - last_week) < np.abs(now) / 2)
    found[day[is_weekly] + 7, slot[is_weekly]] = False  # a weekly day of closing
    return found & ~np.isnan(values)
