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
    readings = values.shape[1]
    shown = np.arange(0, readings, -(-readings // _MOST_POINTS))
    # Each reading stands at the start of its interval, and the last one holds until midnight.
    x, values = np.append(WIDTH * shown / readings, WIDTH), values[:, [*shown, -1]]
    y = HEIGHT * ((high - values) / (high - low) if high > low else np.full_like(values, 0.5))
    forecast, lower, upper = (
        [f"{a:.1f},{b:.1f}" for a, b in zip(x, row, strict=True)] for row in y
    )
    return SmallCurve(" ".join(forecast), " ".join(upper + lower[::-1]), low, high, peak)
