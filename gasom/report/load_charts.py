"""The charts of the load itself: the coming forecast, and the whole series with its repairs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from gasom.data.days import Days
from gasom.report.canvas import ACCENT, INK, MEDIUM, MUTED, WARM, WIDE, Chart, chart
from gasom.report.wording import with_unit

_DAYS_BEFORE_FORECAST = 1
_FIRST_TICKS = ["", "%Y", "%b", "%a %d %b", "%H:%M", "%H:%M"]  # of a year, a month, a day…
_MOST_POINTS = 800  # about one for each pixel


def draw_forecast(axes: Any, rows: pd.DataFrame, level: float) -> None:
    """`forecast` as a line, in the band from `lower` to `upper`."""
    marker = "o" if len(rows) == 1 else ""
    axes.plot(rows.index, rows["forecast"], c=ACCENT, lw=1.5, marker=marker, label="forecast")
    band = {"color": ACCENT, "alpha": 0.18, "label": f"{level:g} % interval"}
    axes.fill_between(rows.index, rows["lower"], rows["upper"], lw=6 * len(marker), **band)


def coming_forecast(days: Days, forecast: pd.DataFrame, level: float) -> Chart:
    def draw(axes: Any) -> None:
        load = days.values.ravel()
        end = np.flatnonzero(~np.isnan(load))[-1] + 1
        start = max(0, end - max(_DAYS_BEFORE_FORECAST * days.readings, 14))
        axes.plot(days.stamps(np.arange(start, end)), load[start:end], c=INK, lw=1.3, label="load")
        draw_forecast(axes, forecast, level)
        _label(axes, days)

    return chart("The last readings, and the forecast", draw, MEDIUM)


def whole_series(days: Days, test_from: str) -> Chart:
    """A long series is drawn as the mean and the range of each day, or of each few days."""
    load = days.values.ravel()
    known = np.flatnonzero(~np.isnan(load))
    load = load[: known[-1] + 1]
    is_short = len(load) <= 2 * _MOST_POINTS
    width = 1 if is_short else days.readings * -(-len(days) // _MOST_POINTS)
    bins = pd.Series(load).groupby(np.arange(len(load)) // width)
    stamps = days.stamps(np.arange(0, len(load), width))
    changed, metered = days.originals or (np.array([], int), np.array([]))
    marks = {
        "repaired": (changed[changed < len(load)], WARM),
        "missing": (np.setdiff1d(np.flatnonzero(np.isnan(load)), changed), MUTED),
    }

    def draw(axes: Any) -> None:
        if not is_short:
            axes.fill_between(stamps, bins.min(), bins.max(), color=INK, alpha=0.15, lw=0)
        axes.plot(stamps, bins.mean(), c=INK, lw=0.8, label="load" if is_short else "mean, range")
        axes.axvspan(np.datetime64(test_from), stamps[-1], fc=ACCENT, alpha=0.1, label="test days")
        at_the_bottom = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        for label, (positions, colour) in marks.items():
            if len(at := stamps[np.unique(positions // width)]):
                axes.plot(at, np.full(len(at), 0.02), "|", c=colour, label=label, **at_the_bottom)
        if (faulty := np.flatnonzero(~np.isnan(metered) & (changed < len(load)))).size:
            faulty = faulty[:: -(-len(faulty) // _MOST_POINTS)]
            # A spike of a thousand times the load would flatten the series, so it sits at the edge.
            low, high = np.nanmin(load), np.nanmax(load)
            shown = metered[faulty].clip(low - 0.3 * (high - low), high + 0.3 * (high - low))
            axes.plot(days.stamps(changed[faulty]), shown, "x", c=WARM, ms=4, label="as metered")
        _label(axes, days)

    return chart("The whole series", draw, WIDE)


def _label(axes: Any, days: Days) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, zero_formats=_FIRST_TICKS))
    axes.margins(x=0.005)
    axes.set_ylabel(with_unit("load", days.unit, ", "))
