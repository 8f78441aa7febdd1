"""Wall clocks, and their changes for daylight saving. Times are whole seconds since 1970."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gasom.data.days import SECONDS_A_DAY

# A zone for each usual rule of daylight saving and each offset, for files that name none.
USUAL_ZONES = (
    *("Europe/Paris", "Europe/London", "Europe/Helsinki", "Atlantic/Azores"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Anchorage", "America/Halifax", "America/St_Johns", "America/Santiago"),
    *("Pacific/Auckland", "Australia/Sydney", "Australia/Adelaide"),
    *("Asia/Jerusalem", "Africa/Cairo"),
)
FARTHEST = 9e9  # seconds from 1970 that pandas can convert


def near_clock_change(seconds: np.ndarray) -> np.ndarray:
    """Whether each time is early on a Sunday of spring or autumn, when most countries change.

    An hour that comes twice then is no sign of a second series, or of a revision.
    """
    month = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    day, second = np.divmod(seconds, SECONDS_A_DAY)
    return np.isin(month, (3, 4, 9, 10, 11)) & (day % 7 == 3) & (second < 4 * 3600)


def is_skipped(wall: np.ndarray, zone: str) -> np.ndarray:
    """Whether the zone's clock jumps over each wall-clock time."""
    return _index(wall).tz_localize(zone, np.zeros(len(wall), bool), "NaT").isna()


def offsets_in(zone: str, utc: np.ndarray) -> np.ndarray:
    """The seconds by which the zone's clock is ahead of UTC at each instant."""
    instants = _index(utc)
    local = instants.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return (local - instants).total_seconds().to_numpy()


def zone_with(offsets: Sequence[tuple[int, int]]) -> str | None:
    """A zone whose clock changes as these do: (UTC second from which it holds, offset).

    One offset does not tell when the clock will next change, so it names no zone but UTC.
    """
    if len(offsets) < 2:
        return "UTC" if offsets and offsets[0][1] == 0 else None
    since, ahead = np.array(offsets).T
    return next((z for z in USUAL_ZONES if (offsets_in(z, since) == ahead).all()), None)


def spell_offset(seconds: float) -> str:
    minutes = abs(int(seconds)) // 60
    return f"{'-' if seconds < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    inside = np.clip(seconds, -FARTHEST, FARTHEST)  # a stray date is refused later
    return pd.DatetimeIndex(inside.astype(np.int64).view("datetime64[s]"))
