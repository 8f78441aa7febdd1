"""From days of equal length to the real clock, which skips an hour and repeats one each year."""

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.errors import InputError
from gasom.forecasting.saved import SavedModel

_HOURS = 24


def timezone_of(days: Days, saved: SavedModel) -> str:
    timezone = days.timezone or saved.timezone
    if not timezone:
        raise InputError(
            "--real-clock needs the time zone, and the data name none. Add it, as in "
            "--timezone Europe/Paris."
        )
    return timezone


def on_real_clock(table: pd.DataFrame, timezone: str, readings: int) -> pd.DataFrame:
    """Both passes of a repeated hour get its one forecast."""
    wall = pd.DatetimeIndex(table.index)
    if readings < _HOURS:  # an interval longer than the change only grows or shrinks
        first_pass = np.ones(len(wall), bool)
        return table.set_axis(wall.tz_localize(timezone, first_pass, "shift_forward"))
    passes = pd.concat(
        table.set_axis(wall.tz_localize(timezone, np.full(len(wall), summer), "NaT"))
        for summer in (True, False)
    )
    return passes[passes.index.notna() & ~passes.index.duplicated()].sort_index()
