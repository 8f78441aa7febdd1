"""The charts of any search."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Int
from gasom.report.canvas import ACCENT, MUTED, WARM, WIDE, Chart, chart
from gasom.report.wording import printable

MOST_PARAMETERS = 24
_MOST_VECTOR_DOTS = 1500
_MOST_LABELS = 12
_MOST_PAIRS = 6


def convergence(search: Result, label: str) -> Chart:
    def draw(axes: Any) -> None:
        trials = [trial for trial in search.trials if trial.values and trial.feasible]
        numbers, values = [trial.number for trial in trials], [t.values[0] for t in trials]
        running = np.maximum if search.maximize else np.minimum
        _dots(axes, numbers, values, label="trial")
        records = running.accumulate([*values, values[-1]])
        last = search.trials[-1].number  # a study's open trials leave gaps
        axes.step([*numbers, last], records, where="post", c=ACCENT, label="best so far")
        if infeasible := [trial for trial in search.trials if not trial.feasible]:
            places = np.array([(trial.number, trial.value) for trial in infeasible])
            axes.plot(*places.T, "x", c=WARM, ms=3, alpha=0.6, label="breaks a constraint")
        if pruned := [trial.number for trial in search.trials if trial.pruned]:
            along_the_top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            many = len(pruned) > _MOST_VECTOR_DOTS
            ticks = {"c": WARM, "ms": 5, "label": "pruned", "rasterized": many}
            axes.plot(pruned, np.full(len(pruned), 0.98), "|", **ticks, **along_the_top)
        axes.set(xlabel="trial", ylabel=label, ylim=_value_range(search))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return chart("Convergence", draw, WIDE)


def importances(search: Result) -> Chart | None:
    shares = dict(list(search.importances.items())[:MOST_PARAMETERS])
    if len(shares) < 2 or not any(shares.values()):
        return None

    def draw(axes: Any) -> None:
        percents = [100 * share for share in shares.values()]
        bars = axes.barh(range(len(shares)), percents, color=ACCENT, height=0.6)
        labels = [f"{printable(name)[:40]}: {100 * s:.0f} %" for name, s in shares.items()]
        axes.bar_label(bars, labels, padding=5)
        axes.set(xlabel="share of the effect, %", xlim=(0, 1.4 * percents[0]), yticks=[])
        axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(100, 1.4 * percents[0])])
        axes.invert_yaxis()

    return chart("Importance", draw, (WIDE[0], 0.9 + 0.28 * len(shares)))


def by_parameter(search: Result, label: str) -> list[Chart]:
    ranked = search.ranked
    varied = [
        n for n in search.space if len({repr(t.params[n]) for t in ranked if n in t.params}) > 1
    ]
    return [
        chart(printable(name), partial(_draw_parameter, search, name, label))
        for name in varied[:MOST_PARAMETERS]
    ]


def pareto_fronts(search: Result, labels: list[str]) -> list[Chart]:
    """The front as seen along each pair of objectives; none for a single objective."""
    if (objectives := len(search.best.values)) == 1:
        return []
    tried, front = (np.array([t.values for t in ts]) for ts in (search.ranked, search.front))
    directions = search.directions or ("max" if search.maximize else "min",) * objectives
    better = [f"{'higher' if each == 'max' else 'lower'} is better" for each in directions]

    def draw(up: int, across: int, axes: Any) -> None:
        _dots(axes, tried[:, across], tried[:, up], label="trial")
        axes.plot(front[:, across], front[:, up], "o", c=WARM, ms=5, label="Pareto front")
        axes.set_xlabel(f"{labels[across]} ({better[across]})")
        axes.set_ylabel(f"{labels[up]} ({better[up]})")

    pairs = list(combinations(range(objectives), 2))[:_MOST_PAIRS]
    return [chart("Pareto front", partial(draw, *pair), WIDE) for pair in pairs]


def _draw_parameter(search: Result, name: str, label: str, axes: Any) -> None:
    dimension = search.space[name]
    trials = [trial for trial in search.ranked if name in trial.params]

    def place(trial: Trial) -> float:
        value = trial.params[name]
        return dimension.locate(value) if isinstance(dimension, Choice) else value

    _dots(axes, [place(trial) for trial in trials], [trial.value for trial in trials])
    if name in search.best.params:
        axes.plot(place(search.best), search.best.value, "o", c=WARM, ms=7)
    axes.set(ylabel=label, ylim=_value_range(search))
    if isinstance(dimension, Choice):
        shown = dimension.levels[:: -(-len(dimension.options) // _MOST_LABELS)]
        labels = [printable(dimension.options[index])[:14] for index in shown]
        axes.set_xticks(shown, labels, rotation=20 if sum(map(len, labels)) > 36 else 0)
        axes.set_xlim(-0.5, len(dimension.options) - 0.5)
    elif dimension.log:
        _log_axis(axes, dimension.low, dimension.high)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=isinstance(dimension, Int)))


def _log_axis(axes: Any, low: float, high: float) -> None:
    axes.set_xscale("log")
    axes.set_xlim(low / 1.1, high * 1.1)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    if high / low < 3:
        axes.xaxis.set_major_locator(MaxNLocator(4))
    elif high / low < 100:  # too few powers of ten, and even steps would crowd the right end
        axes.set_xticks([low, float(f"{low * (high / low) ** 0.5:.1g}"), high])
    else:
        axes.xaxis.set_major_locator(LogLocator(numticks=6))


def _dots(axes: Any, x: Any, y: Any, label: str | None = None) -> None:
    many = len(x) > _MOST_VECTOR_DOTS
    axes.plot(x, y, "o", c=MUTED, ms=3, alpha=0.6, mew=0, label=label, rasterized=many)


def _value_range(search: Result) -> tuple[float, float] | None:
    """Leaves out the worst tenth if it would flatten the rest."""
    values = [trial.values[0] for trial in search.ranked]
    best, most, worst = values[0], values[int(0.9 * (len(values) - 1))], values[-1]
    end = most if 0 < 20 * abs(most - best) < abs(worst - best) else worst
    low, high = sorted([best, end])
    margin = 0.05 * (high - low)
    return (low - margin, high + margin) if 0 < margin < 1e300 else None
