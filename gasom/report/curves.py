"""A day's forecast as the points of a small SVG. Matplotlib would take a minute for a thousand."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

WIDTH, HEIGHT = 100, 40  # of the view box
_MOST_POINTS = 96


class SmallCurve(NamedTuple):
    line: str
    band: str
    low: float  # the load at the bottom edge
    high: float
    peak: float


def small_curve(day: Mapping[str, Any]) -> SmallCurve:
    """From a stored day's `forecast`, `lower` and `upper`."""
    values = np.array([day["forecast"], day["lower"], day["upper"]], float)
    low, high, peak = values.min(), values.max(), values[0].max()
    values = values[:, :: -(-values.shape[1] // _MOST_POINTS)]
    if values.shape[1] == 1:
        values = values.repeat(2, axis=1)
    x = np.linspace(0, WIDTH, values.shape[1])
    y = HEIGHT * ((high - values) / (high - low) if high > low else np.full_like(values, 0.5))
    forecast, lower, upper = (
        [f"{a:.1f},{b:.1f}" for a, b in zip(x, row, strict=True)] for row in y
    )
    return SmallCurve(" ".join(forecast), " ".join(upper + lower[::-1]), low, high, peak)
