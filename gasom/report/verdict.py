"""Whether a forecaster beat the naive forecasts, in a sentence."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from gasom.forecasting.scoring.metrics import METRICS, best_naive
from gasom.report.wording import NAIVE_NAMES, fitting, number, percent

Tone = Literal["good", "mixed", "poor"]


class Judgement(NamedTuple):
    tone: Tone
    text: str


def verdict(summary: Mapping[str, Any]) -> Judgement:
    """Good if every measure beats its best naive forecast; poor if RMSE or most of them do not."""
    test, baselines = summary["test"], summary["baselines"]
    lowest = {
        measure: min(scores[measure] for scores in baselines.values())
        for measure in METRICS
        if test.get(measure) is not None
    }
    lost = [measure for measure, naive in lowest.items() if test[measure] >= naive]
    naive_name = NAIVE_NAMES[best_naive(baselines)]
    model, how = summary["model"], f"It was {fitting(summary.get('refit', 0))}."

    def against(measure: str) -> str:
        show = percent if measure == "mape" else number
        return f"its {measure.upper()} is {show(test[measure])} against {show(lowest[measure])}"

    if "rmse" in lost:
        text = f"{model} does not beat the best naive forecast ({naive_name}): {against('rmse')}."
        return Judgement("poor", f"{text} {how}")
    losses, gain = " and ".join(map(against, lost)), 100 * (1 - test["rmse"] / lowest["rmse"])
    if 2 * len(lost) > len(lowest):
        text = f"{model} does not beat the naive forecasts on most measures: {losses}."
        return Judgement("poor", f"{text} Only its RMSE is lower, by {gain:.1f} %. {how}")
    text = f"{model} has a {gain:.1f} % lower RMSE than the best naive forecast ({naive_name})"
    if lost:
        return Judgement("mixed", f"{text}, but {losses}. {how}")
    return Judgement("good", f"{text}. {how}")
