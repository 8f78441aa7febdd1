"""Whether a forecaster beat the naive forecasts, in a sentence."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from gasom.report.wording import NAIVE_NAMES, fitting, number, percent

Tone = Literal["good", "mixed", "poor"]


class Judgement(NamedTuple):
    tone: Tone
    text: str


def verdict(summary: Mapping[str, Any]) -> Judgement:
    """Good if every measure beats its best naive forecast; poor if RMSE or most of them do not."""
    test, baselines = summary["test"], summary["baselines"]
    best_naive = {
        measure: min(scores[measure] for scores in baselines.values())
        for measure in ("mape", "mae", "rmse")
        if test.get(measure) is not None
    }
    lost = [measure for measure, naive in best_naive.items() if test[measure] >= naive]
    rival = NAIVE_NAMES[min(baselines, key=lambda name: baselines[name]["rmse"])]
    model, how = summary["model"], f"It was {fitting(summary.get('refit', 0))}."

    def against(measure: str) -> str:
        show = percent if measure == "mape" else number
        return f"its {measure.upper()} is {show(test[measure])} against {show(best_naive[measure])}"

    if "rmse" in lost:
        text = f"{model} does not beat the best naive forecast ({rival}): {against('rmse')}."
        return Judgement("poor", f"{text} {how}")
    losses, gain = " and ".join(map(against, lost)), 100 * (1 - test["rmse"] / best_naive["rmse"])
    if 2 * len(lost) > len(best_naive):
        text = f"{model} does not beat the naive forecasts on most measures: {losses}."
        return Judgement("poor", f"{text} Only its RMSE is lower, by {gain:.1f} %. {how}")
    text = f"{model} has a {gain:.1f} % lower RMSE than the best naive forecast ({rival})"
    if lost:
        return Judgement("mixed", f"{text}, but {losses}. {how}")
    return Judgement("good", f"{text}. {how}")
