"""The charts of a forecaster's test days, and of what it learned."""

import calendar
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import DateFormatter, DayLocator

from gasom.forecasting.scoring.metrics import best_naive
from gasom.forecasting.tune_result import Run
from gasom.models.base import PatternMap
from gasom.report.canvas import ACCENT, INK, MUTED, SMALL, WIDE, Chart, chart
from gasom.report.load_charts import draw_forecast
from gasom.report.wording import NAIVE_NAMES, number, with_unit


def weeks(run: Run, level: float) -> list[Chart]:
    """The whole test week with the median error, and the week that adds most to the error."""
    table = run.backtest
    week = pd.DatetimeIndex(table.index).to_period("W")
    squared = ((table["forecast"] - table["actual"]) ** 2).groupby(week)
    whole = squared.mean()[squared.size() == squared.size().max()].sort_values()
    picks = {"A typical week": whole.index[(len(whole) - 1) // 2]}
    picks["The worst week"] = squared.sum().idxmax()
    charts = []
    for title, pick in picks.items():
        rows, rmse = table[week == pick], squared.mean()[pick] ** 0.5
        caption = f"{title}: from {rows.index[0]:%d %B %Y}, RMSE {number(rmse)}"
        draw = partial(_draw_week, rows, level, run.days.unit)
        charts.append(chart(with_unit(caption, run.days.unit), draw, WIDE))
    return charts


def error_profiles(run: Run) -> list[Chart]:
    table, stamps = run.backtest, pd.DatetimeIndex(run.backtest.index)
    naive = best_naive(run.baselines)
    forecasts = pd.DataFrame({"model": table["forecast"], "naive": run.tested.naive[naive]})
    errors = forecasts.sub(table["actual"], axis=0).abs()

    def draw(groups: Any, labels: dict[int, str], axes: Any) -> None:
        means = errors.groupby(groups).mean()
        axes.bar(means.index, means["model"], color=ACCENT, label="model")
        axes.plot(means.index, means["naive"], "_", c=INK, ms=8, mew=2, label=NAIVE_NAMES[naive])
        axes.set_xticks(list(labels), list(labels.values()))
        axes.set_ylabel(with_unit("mean absolute error", run.days.unit, ", "))

    profiles = {
        "By hour": (stamps.hour, {hour: f"{hour}:00" for hour in range(0, 24, 6)}),
        "By weekday": (stamps.day_of_week, dict(enumerate(calendar.day_abbr))),
        "By month": (
            stamps.month,
            {month: calendar.month_abbr[month][0] for month in range(1, 13)},
        ),
    }
    return [
        chart(title, partial(draw, groups, labels))
        for title, (groups, labels) in profiles.items()
        if groups.nunique() > 1
    ]


def pattern_map(patterns: PatternMap) -> Chart:
    """Each unit as a hexagon that holds its day, all on one scale, darker where more days fall."""
    shapes, (x, y) = patterns.shapes, patterns.positions.T
    height = (shapes - shapes.min()) / (np.ptp(shapes) or 1) - 0.5
    across = np.linspace(-0.4, 0.4, shapes.shape[1])
    corners = np.exp(1j * np.pi * (np.arange(6) / 3 + 1 / 6)) / np.sqrt(3)
    size = min(9.6 / (np.ptp(x) + 2), 1.0) * np.array([np.ptp(x) + 2, np.ptp(y) + 2])

    def draw(axes: Any) -> None:
        cells = np.stack([x[:, None] + corners.real, -y[:, None] + corners.imag], axis=2)
        shades = colormaps["Blues"](0.04 + 0.45 * patterns.counts / patterns.counts.max())
        axes.add_collection(PolyCollection(list(cells), facecolors=shades, edgecolors="white"))
        curves = np.stack([x[:, None] + across, -y[:, None] - 0.06 + 0.56 * height], axis=2)
        axes.add_collection(LineCollection(list(curves), colors=INK, linewidths=1.1))
        for unit, (left, down) in enumerate(patterns.positions, 1):
            axes.text(left, 0.31 - down, str(unit), ha="center", size=8, color=INK)
        axes.set(xlim=(-0.6, x.max() + 0.6), ylim=(-y.max() - 0.6, 0.6), aspect="equal")
        axes.set_position((0, 0, 1, 1))
        axes.set_axis_off()

    scale = f"{number(shapes.min())} to {number(shapes.max())}"
    return chart(f"Daily patterns, all on one scale: {scale} ({patterns.unit})", draw, tuple(size))


def ranking(names: list[str], errors: list[float], naive: list[bool]) -> Chart:
    def draw(axes: Any) -> None:
        bars = axes.barh(range(len(names)), errors, color=[MUTED if n else ACCENT for n in naive])
        axes.bar_label(bars, [number(error) for error in errors], padding=3)
        axes.set_yticks(range(len(names)), [name[-20:] for name in names])
        axes.invert_yaxis()
        axes.grid(False)
        box = axes.get_position()
        axes.set_position((0.4, box.y0, 0.5, box.height))

    return chart("Test RMSE", draw, (SMALL[0], 1 + 0.32 * len(names)))


def _draw_week(rows: pd.DataFrame, level: float, unit: str | None, axes: Any) -> None:
    if len(rows) > 1:  # so that lines break at days that were not scored
        rows = rows.asfreq(rows.index[1] - rows.index[0])
    axes.plot(rows.index, rows["actual"], c=INK, lw=1.3, label="actual")
    draw_forecast(axes, rows, level)
    axes.xaxis.set_major_locator(DayLocator())
    axes.xaxis.set_major_formatter(DateFormatter("%a %d %b"))
    axes.margins(x=0)
    axes.set_ylabel(with_unit("load", unit, ", "))
