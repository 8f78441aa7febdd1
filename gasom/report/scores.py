"""A forecaster's test scores as rows and sentences, for the terminal and the page alike."""

import math
from collections.abc import Mapping
from typing import Any

from gasom.forecasting.scoring.metrics import METRICS
from gasom.report.wording import NAIVE_NAMES, counted, number, percent, with_unit

Summary = Mapping[str, Any]

COMPARISON_HEADER = ["forecast", "MAPE", "MAE", "RMSE", "trials", "search time", "p against best"]

_IN_PERCENT = {
    "mape": "MAPE",
    "relative_mae": "MAE, share of load",
    "peak_error": "daily peak",
    "energy_error": "daily energy",
}
_IN_UNITS = {"mae": "MAE", "rmse": "RMSE", "bias": "bias"}
_OF_INTERVALS_AND_MODELS = {
    "scaled_fitness": "fitness 1 / (1 + MSE) on scaled load",
    "pinaw": "interval width, % of range (PINAW)",
    "interval_score": "interval score (width plus a penalty for misses)",
    "pinball": "pinball loss of the quantiles 10, 50 and 90",
}
MAIN = tuple(METRICS)
ALL = (*MAIN, "relative_mae", "bias", "peak_error", "energy_error")


def header(measures: tuple[str, ...], unit: str | None = None) -> list[str]:
    return [_IN_PERCENT.get(name) or with_unit(_IN_UNITS[name], unit, ", ") for name in measures]


def cells(scores: Any, measures: tuple[str, ...] = MAIN) -> list[str]:
    """A score that the run does not have, as in a run of an earlier release, is "undefined"."""
    return [(percent if name in _IN_PERCENT else number)(scores.get(name)) for name in measures]


def rows(summary: Summary, measures: tuple[str, ...] = MAIN) -> list[list[str]]:
    """The model, and then each naive forecast."""
    named = [(summary["model"], summary["test"])]
    named += [(NAIVE_NAMES[name], scores) for name, scores in summary["baselines"].items()]
    return [[name, *cells(scores, measures)] for name, scores in named]


def further(summary: Summary) -> list[tuple[str, str]]:
    """The scores of the interval, and the model's own."""
    return [
        (_OF_INTERVALS_AND_MODELS.get(name, name.replace("_", " ")), number(value, 6))
        for name, value in summary["test"].items()
        if name not in (*ALL, "picp")
    ]


def of_test_days(summary: Summary) -> list[str]:
    """Caveats that hold for every model on these test days: measured weather, days left out."""
    said = [of_weather(summary, "flattery")]
    if left_out := summary.get("left_out"):
        days = sum(left_out.values())
        reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.items())
        total, were = days + summary["data"]["test_days"], "was" if days == 1 else "were"
        said.append(f"{days} of {total} test days {were} left out ({reasons}).")
    return list(filter(None, said))


def caveats(summary: Summary) -> list[str]:
    """What a reader must know before trusting the model's scores."""
    test, said = summary["test"], of_test_days(summary)
    if metered := summary.get("as_metered"):
        errors = ", ".join(map(" ".join, zip(header(MAIN), cells(metered), strict=True)))
        said.append(
            f"Against the readings as metered, on {counted(metered['days'], 'day')}: {errors}."
        )
    if test["mape"] is None and test.get("relative_mae") is not None:
        said.append(
            "MAPE is undefined, as the load is zero at times or changes sign. "
            f"MAE is {percent(test['relative_mae'])} of the mean absolute load."
        )
    return said


def of_weather(summary: Summary, statement: str) -> str:
    """The run's "flattery" or "credit" sentence, or nothing."""
    return ((summary.get("data") or {}).get("weather") or {}).get(statement) or ""


def comparison_rows(table: Any) -> list[list[str]]:
    shown = []
    for name, row in table.iterrows():
        naive, p = math.isnan(row["trials"]), row["p_value"]
        cost = ["", ""] if naive else [f"{row['trials']:.0f}", f"{row['trial_seconds']:.1f} s"]
        test = "best" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
        shown.append(
            [NAIVE_NAMES[name.removeprefix("naive_")] if naive else name, *cells(row), *cost, test]
        )
    return shown
