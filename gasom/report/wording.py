"""Numbers and verdicts as people read them, for the terminal and the page alike."""

import math
from typing import Any

from gasom.engine.views.display import printable

NAIVE_NAMES = {
    "yesterday": "same time yesterday",
    "last_week": "same time last week",
    "profile": "profile of recent days",
    "last_reading": "last reading",
}
SCORE_NAMES = {
    "scaled_fitness": "fitness 1 / (1 + MSE) on scaled load",
    "pinaw": "interval width, % of range (PINAW)",
    "interval_score": "interval score (width plus a penalty for misses)",
    "pinball": "pinball loss of the quantiles 10, 50 and 90",
}


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:.0f}" if whole else f"{value:.{digits}g}"


def percent(value: float | None) -> str:
    return "undefined" if value is None or math.isnan(value) else f"{value:.2f} %"


def parameters(params: dict[str, Any]) -> str:
    return ", ".join(f"{printable(name)}={printable(value)}" for name, value in params.items())


def score_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The model and then each naive forecast: name, MAPE, MAE and RMSE."""
    named = [(summary["model"], summary["test"])]
    named += [(NAIVE_NAMES[name], scores) for name, scores in summary["baselines"].items()]
    return [[name, *errors(scores)] for name, scores in named]


def errors(scores: Any) -> list[str]:
    return [percent(scores["mape"]), number(scores["mae"]), number(scores["rmse"])]


def further_scores(summary: dict[str, Any]) -> list[tuple[str, str]]:
    shown = ("mape", "mae", "rmse", "picp")
    return [
        (SCORE_NAMES.get(name, name.replace("_", " ")), number(value, 6))
        for name, value in summary["test"].items()
        if name not in shown
    ]


def reach(horizon: str, lead: float) -> str:
    return f"{horizon} ahead" + (f" with a lead of {lead:g} hours" if lead else "")


def fitting(refit: int) -> str:
    if not refit:
        return "fitted once, before the test days"
    return "refitted every day" if refit == 1 else f"refitted every {refit} days"


def fittings(runs: dict[str, Any]) -> str:
    return "; ".join(f"{printable(name)} was {fitting(r.refit)}" for name, r in runs.items()) + "."


def verdict(summary: dict[str, Any]) -> tuple[bool, str]:
    """Whether the search was worth it, judged against the best naive forecast."""
    name, naive = min(summary["baselines"].items(), key=lambda item: item[1]["rmse"])
    model, ours, rival = summary["model"], summary["test"]["rmse"], NAIVE_NAMES[name]
    how = f" It was {fitting(summary.get('refit', 0))}."
    if ours < naive["rmse"]:
        gain = 100 * (1 - ours / naive["rmse"])
        return (
            True,
            f"{model} has a {gain:.1f} % lower RMSE than the best naive forecast ({rival}).{how}",
        )
    return False, (
        f"{model} does not beat the best naive forecast ({rival}): "
        f"its RMSE is {number(ours)} against {number(naive['rmse'])}.{how}"
    )


def comparison_rows(table: Any) -> list[list[str]]:
    rows = []
    for name, row in table.iterrows():
        naive, p = math.isnan(row["trials"]), row["p_value"]
        cost = ["", ""] if naive else [f"{row['trials']:.0f}", f"{row['trial_seconds']:.1f} s"]
        test = "best" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
        rows.append(
            [NAIVE_NAMES[name.removeprefix("naive_")] if naive else name, *errors(row), *cost, test]
        )
    return rows


COMPARISON_HEADER = ["forecast", "MAPE", "MAE", "RMSE", "trials", "search time", "p against best"]
