"""A meter that repeats one value, and the zeros that stand for readings still to come."""

import numpy as np

from gasom.data.cleaning import past
from gasom.data.cleaning.runs import daily_runs, ends, marked, runs
from gasom.data.days import SECONDS_A_DAY

SHORTEST = 6 * 3600  # seconds
FEWEST_AT_END = 3  # equal readings that end a day, in a series that has no repeats
LONGER = 4  # times the longest runs of equal readings that the series usually has
SHUTDOWN_DAYS = 7  # idle for longer than this, a site is taken as shut
# A stuck meter's last digits may flicker. The finer share is quicker where some hours are calm.
FLICKERS = (0.02, 0.15)  # of the usual change from one reading to the next
WIDEST_FLICKER = 0.005  # of the reading: a real load on standby varies by more


def stuck(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A mask of the repeats in unusually long runs of equal, or nearly equal, readings."""
    changes = np.abs(history - past.preceding(history, history))
    own = changes if values is history else np.abs(values - past.preceding(values, history))
    found = _in_long_runs(values, history, own == 0, changes == 0, are_exact=True)

    counts = (~np.isnan(changes)).sum(axis=1)
    daily = np.nansum(changes, axis=1) / np.where(counts, counts, np.nan)
    # A load that switches on and off has a few leaps, which must not pass for its usual change.
    daily = np.minimum(daily, 2 * past.quantile(changes, 0.5))
    usual = past.quantile(past.before(daily, past.SEASON), 0.5)[:, None]
    were_slight = changes < WIDEST_FLICKER * np.abs(history)
    are_slight = were_slight if values is history else own < WIDEST_FLICKER * np.abs(values)
    for share in FLICKERS:
        repeated = were_slight & (changes <= share * usual)
        repeats = repeated if values is history else are_slight & (own <= share * usual)
        found |= _in_long_runs(values, history, repeats, repeated, are_exact=False)
    return found


def _in_long_runs(
    values: np.ndarray,
    history: np.ndarray,
    repeats: np.ndarray,
    repeated: np.ndarray,
    are_exact: bool,
) -> np.ndarray:
    """A mask of the runs of repeats that are far longer than the series' usual ones.

    `repeats` marks each reading of `values` that equals the one before it, and `repeated` does the
    same for `history`.
    """
    readings = values.shape[1]
    day, first, stop = daily_runs(repeats)
    midnight = day * readings

    # A run in `history` begins at its first repeat. One of today's may continue it.
    begins, stops = runs(repeated)
    begin = midnight + first
    if len(begins):
        last = np.searchsorted(begins, midnight) - 1
        continues = (first == 0) & (last >= 0) & (stops[last] >= midnight)
        begin = np.where(continues, begins[last], begin)
    length, since = midnight + stop - begin + 1, begin // readings

    longest = np.where(np.isnan(history).all(axis=1), np.nan, 1.0)
    np.maximum.at(longest, np.minimum(stops // readings, len(history) - 1), stops - begins + 1)
    usual = past.quantile(past.before(longest, past.SEASON), 0.9, past.FEWEST_DAYS)
    found = length >= np.maximum(LONGER * usual[since], SHORTEST * readings / SECONDS_A_DAY)
    is_open = stop == ends(values)[day]
    if are_exact:
        # A forecast leans on the last readings, so there is no waiting for six hours of them.
        at_end = max(FEWEST_AT_END, 3600 * readings // SECONDS_A_DAY)
        found |= is_open & (usual[since] <= 2) & (length >= at_end * usual[since])
    else:
        # The next day cannot undo this one, so a run that ends it is held against other evenings.
        closing = np.where(np.isnan(history[:, -1]), np.nan, 1 + repeated[:, ::-1].argmin(axis=1))
        closing[repeated.all(axis=1)] = np.inf
        evening = past.quantile(past.before(closing, past.SEASON), 0.95, past.FORTNIGHT)
        needed = np.maximum(LONGER * evening[since], SHORTEST * readings / SECONDS_A_DAY)
        found |= (stop == readings) & (length >= needed)

    found &= ~np.isin(begin - 7 * readings, begins)  # the same run a week ago: a day of closing

    # A load that is off is flat as well. It is in doubt only until it comes back or has lasted.
    minimum = past.quantile(past.before(past.lowest(history), past.SEASON), 0.5)
    value = values[day, first]
    idle = (value == 0) | (np.abs(value) < minimum[since] / 2)
    in_doubt = is_open | (since < day)
    found &= ~idle | (in_doubt & (day - since < SHUTDOWN_DAYS))
    return marked(values.shape, day[found], first[found], stop[found])


def placeholders(values: np.ndarray, history: np.ndarray) -> np.ndarray:
    """A mask of the zeros that end a day, in a series that hardly ever reads zero."""
    day, first, stop = daily_runs(values == 0)
    if not len(day):
        return np.zeros(values.shape, bool)
    zeros = np.where(np.isnan(history).all(axis=1), np.nan, (history == 0).any(axis=1))
    is_rare = past.quantile(past.before(zeros, past.SEASON), 0.95, past.FEWEST_DAYS) == 0
    is_weekly = (day >= 7) & (history[np.maximum(day - 7, 0), stop - 1] == 0)
    found = is_rare[day] & ~is_weekly & (stop == ends(values)[day])
    return marked(values.shape, day[found], first[found], stop[found])
