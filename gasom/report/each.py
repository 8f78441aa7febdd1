"""The page and the wording of many series."""

from typing import Any

import numpy as np

from gasom.forecasting.many.notices import grouped
from gasom.forecasting.many.result import EachResult, SeriesResult
from gasom.report import wording
from gasom.runs.tables import long_csv as long_csv
from gasom.runs.tables import to_csv

ROWS_SHOWN = 1000
HEADER = ["series", "RMSE / naive", "MAPE", "MAE", "RMSE", "naive RMSE", "repairs"]

_WIDEST_RATIO = 2


def notices_csv(notices: dict[str, list[str]]) -> str:
    rows = ([name, said] for name, own in notices.items() for said in own)
    return to_csv(["series", "warning"], rows)


def verdict(summary: dict[str, Any]) -> str:
    series = summary["series"]
    rest = {"failed": series["failed"], "did not finish": series["unfinished"]}
    return (
        f"{series['beat_naive']:,} of {series['succeeded']:,} series beat the best naive forecast."
        + "".join(f" Another {count:,} {fate}." for fate, count in rest.items() if count)
    )


def average_rows(summary: dict[str, Any]) -> list[list[str]]:
    model = summary["model"]
    named = {"test": f"{model}, mean", "median": f"{model}, median", "naive": "best naive, mean"}
    return [[name, *wording.errors(summary[key])] for key, name in named.items()]


def worst_first(result: EachResult) -> list[SeriesResult]:
    tuned = (one for one in result.outcomes.values() if one.result)
    return sorted(tuned, key=lambda one: one.against_naive, reverse=True)


def score_row(outcome: SeriesResult) -> list[str]:
    return [
        wording.printable(outcome.series),
        f"{outcome.against_naive:.2f}",
        *wording.errors(outcome.result["test"]),
        wording.number(outcome.best_naive[1]["rmse"]),
        str(sum(outcome.result["data"]["repairs"].values())),
    ]


def each_page(result: EachResult) -> str:
    from gasom.report.canvas import ACCENT, INK, chart
    from gasom.report.page import render

    ranked = worst_first(result)

    def draw(axes: Any) -> None:
        ratios = np.minimum([one.against_naive for one in ranked], _WIDEST_RATIO)
        axes.hist(ratios, np.arange(0, max(ratios.max(), 1.1) + 0.051, 0.05), color=ACCENT)
        axes.axvline(1, c=INK, lw=1)
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.set(xlabel="RMSE / best naive RMSE (below 1 is better)", ylabel="series")

    return render(
        "each.html",
        summary=result.summary,
        verdict=verdict(result.summary),
        averages=average_rows(result.summary),
        header=HEADER,
        rows=list(map(score_row, ranked[:ROWS_SHOWN])),
        spread=ranked and chart("The series against their naive forecasts", draw),
        errors=grouped({name: [error] for name, error in result.errors.items()}),
        warnings=grouped(result.warnings),
    )
