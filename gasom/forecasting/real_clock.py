"""From days of equal length to the real clock, which skips an hour and repeats one each year."""

import numpy as np
import pandas as pd

from gasom.data.clock import spell_offset
from gasom.data.days import Days
from gasom.errors import InputError
from gasom.notices import Notice

_HOUR = pd.Timedelta(hours=1)


def timezone_of(days: Days, of_the_run: str | None, notices: list[Notice]) -> str:
    """The zone of the data's clock. If that is a guess, a warning is added to `notices`."""
    if days.timezone_from == "day lengths" and of_the_run in (None, days.timezone):
        text = (
            f"The data's clock changes when that of {days.timezone} does, so the stamps have that "
            "zone's offsets. If the offsets are wrong, name the zone with --timezone."
        )
        notices.append(Notice("time zone assumed", text))
    elif days.timezone_from == "day lengths":
        return str(of_the_run)
    if timezone := days.timezone or of_the_run:
        return timezone
    if len(days.utc_offsets) == 1:
        offset = f"UTC{spell_offset(days.utc_offsets[0][1])}"
        text = (
            f"All stamps are in {offset}, and so are the forecast's. If the clock changes for "
            "daylight saving, name the zone with --timezone."
        )
        notices.append(Notice("time zone assumed", text))
        return offset
    raise InputError(
        "--real-clock needs the time zone, and the data name none. Add it, as in "
        "--timezone Europe/Paris."
    )


def on_real_clock(table: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """The table with stamps in the zone. Both passes of a repeated hour get its one forecast."""
    wall = pd.DatetimeIndex(table.index)
    if len(wall) < 2 or wall[1] - wall[0] > _HOUR:  # a longer interval only grows or shrinks
        first_pass = np.ones(len(wall), bool)
        return table.set_axis(wall.tz_localize(timezone, first_pass, "shift_forward"))
    passes = pd.concat(
        table.set_axis(wall.tz_localize(timezone, np.full(len(wall), summer), "NaT"))
        for summer in (True, False)
    )
    return passes[passes.index.notna() & ~passes.index.duplicated()].sort_index()
