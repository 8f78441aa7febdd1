"""The anchor: a naive forecast. The relative models predict the load's distance from it."""

import numpy as np

from gasom.data.days import WEEK
from gasom.engine.space import Choice, Dimensions, Float, Params
from gasom.models.origins import Origins
from gasom.models.relative.recent_days import RecentDays
from gasom.models.scaling import LoadScale, Scale

_PROFILES = ["recent-days", "same-type"]
SPACE: Dimensions = {
    "anchor": Choice(["last-reading", *_PROFILES]),
    "share": Float(0, 1, when={"anchor": _PROFILES}),  # of yesterday in the profile
    "fade": Float(1, 200, log=True, when={"anchor": _PROFILES}),  # hours
}
# Load is spiky if its mean change from one week to the next exceeds this share of it. A grid has
# about 0.06 and a house 0.6. At 0.15, a fit to logarithms forecasts about 1 % too little.
_SPIKY = 0.15


def on_last_reading(params: Params) -> bool:
    return params.get("anchor") not in _PROFILES


def anchor(params: Params, origins: Origins, recent: RecentDays | None = None) -> np.ndarray:
    """The last reading, as one column; or a profile of recent days, as (origins, readings a day).

    A profile is shifted by its error at the last reading, and that shift fades with the hours.
    """
    if on_last_reading(params):
        return origins.last_readings(1)
    same_type, share = params["anchor"] == "same-type", params["share"]
    recent = recent or (RecentDays(origins) if same_type else RecentDays(origins, WEEK + 1))
    last_readings = recent.load[:, :, -1]  # at the origin's time of day
    if same_type:
        usual, deviation = recent.profile(), recent.deviation()[:, -1]
    else:
        usual = recent.from_midnight(recent.load[:, -WEEK:].mean(axis=1))
        deviation = last_readings[:, -1] - last_readings[:, -WEEK - 1 : -1].mean(axis=1)
    profile = share * recent.from_midnight(recent.load[:, -1]) + (1 - share) * usual
    # How far the last reading lay above the same profile of a day earlier.
    deviation = share * (last_readings[:, -1] - last_readings[:, -2]) + (1 - share) * deviation
    hours = (origins.lead + 1 + np.arange(origins.readings)) * 24 / origins.readings
    return profile + deviation[:, None] * np.exp(-hours / params["fade"])


def is_spiky(values: np.ndarray) -> bool:
    """Whether the load comes in such bursts that a logarithmic scale would forecast too little."""
    changes = np.abs(values[WEEK:] - values[:-WEEK])
    known = ~np.isnan(changes)
    return bool(changes.sum(where=known) > _SPIKY * np.abs(values[WEEK:]).sum(where=known))


def load_scale_of(values: np.ndarray, spiky: bool) -> LoadScale:
    """The scale on which the load is modelled. Spiky load always gets a linear one."""
    return LoadScale(None, Scale.standard(values)) if spiky else LoadScale.of(values)
