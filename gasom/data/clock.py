"""When wall clocks change for daylight saving."""

import numpy as np

from gasom.data.days import SECONDS_A_DAY


def near_clock_change(seconds: np.ndarray) -> np.ndarray:
    """Whether each time is early on a Sunday of spring or autumn, when most countries change.

    Most files name no time zone, so this only says where a repeated or absent hour is plausible.
    """
    month = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    day, second = np.divmod(seconds, SECONDS_A_DAY)
    return np.isin(month, (3, 4, 9, 10, 11)) & (day % 7 == 3) & (second < 4 * 3600)
