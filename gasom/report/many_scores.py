"""The scores of many series as rows and sentences, for the terminal and the page alike."""

from typing import Any

from gasom.forecasting.many.result import EachResult, SeriesResult
from gasom.report import scores, wording
from gasom.report.verdict import Judgement, verdict

# Errors in the load's unit are not averaged: the largest series would decide the mean.
AVERAGED = ("mape", "relative_mae")
AVERAGE_HEADER = scores.header(AVERAGED)
HEADER = ["series", "RMSE / naive", *scores.header(scores.MAIN), "naive RMSE", "repairs"]


def many_verdict(result: EachResult) -> Judgement:
    series = result.summary["series"]
    beat, tested = series["beat_naive"], series["succeeded"]
    sound = sum(verdict(one.result).tone != "poor" for one in worst_first(result))
    text = f"{beat:,} of {tested:,} series beat the best naive forecast."
    if sound < beat:
        text += f" {beat - sound:,} of them only by RMSE, and not by MAPE or MAE."
    untuned = sum(bool(one.next_day and not one.result) for one in result.by_series.values())
    rest = {
        "got a forecast without a search": untuned,
        "failed": series["failed"] - untuned,
        "did not finish": series["unfinished"],
    }
    text += "".join(f" Another {count:,} {fate}." for fate, count in rest.items() if count)
    if 2 * sound <= tested + sum(rest.values()):
        return Judgement("poor", text)
    return Judgement("mixed" if any(rest.values()) else "good", text)


def caveats(result: EachResult) -> list[str]:
    """What a reader must know before trusting the scores. A series' own page has its details."""
    tested = [one.result for one in worst_first(result)]
    left_out = [days for one in tested if (days := sum((one.get("left_out") or {}).values()))]
    said = [text for one in tested if (text := scores.of_weather(one, "flattery"))][:1]
    if left_out:
        days = wording.counted(sum(left_out), "test day")
        said.append(f"Left out of the scores: {days} of {len(left_out):,} series. See their pages.")
    return said


def average_rows(summary: dict[str, Any]) -> list[list[str]]:
    model = summary["model"]
    named = {"test": f"{model}, mean", "median": f"{model}, median", "naive": "best naive, mean"}
    return [[name, *scores.cells(summary[key], AVERAGED)] for key, name in named.items()]


def worst_first(result: EachResult) -> list[SeriesResult]:
    tested = (one for one in result.by_series.values() if one.result)
    return sorted(tested, key=lambda one: one.against_naive, reverse=True)


def score_row(series: SeriesResult) -> list[str]:
    return [
        wording.printable(series.series),
        f"{series.against_naive:.2f}",
        *scores.cells(series.result["test"]),
        wording.number(series.best_naive[1]["rmse"]),
        str(sum(series.result["data"]["repairs"].values())),
    ]
