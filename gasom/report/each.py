"""The run folder of many series. No file in it is named by a series' name alone."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gasom.engine.views.stored import read_summary
from gasom.engine.views.summary import RESULT
from gasom.fingerprint import fingerprint
from gasom.forecasting.many.notices import grouped
from gasom.forecasting.many.result import OUTCOMES, EachResult, Outcome, holds_many
from gasom.report import wording
from gasom.report.tables import to_csv

SERIES_CSV = "series.csv"
ROWS_SHOWN = 1000
HEADER = ["series", "RMSE / naive", "MAPE", "MAE", "RMSE", "naive RMSE", "repairs"]

_WIDEST_RATIO = 2


def each_files(result: EachResult) -> dict[str, str]:
    columns = result.columns()
    columns["series"] = list(map(_distinct, columns["series"]))
    rows = zip(*(map(_cell, cells) for cells in columns.values()), strict=True)
    return {SERIES_CSV: to_csv(list(columns), rows), OUTCOMES: result.outcomes_jsonl()}


def place_for(result: EachResult, folder: Path) -> Path:
    """A run that stopped, or found nothing, must not replace the models that tomorrow needs."""
    series = result.summary["series"]
    if (series["succeeded"] and not series["unfinished"]) or not (folder / RESULT).is_file():
        return folder
    if holds_many(folder):
        earlier = read_summary(folder)
        held = earlier["series"]["succeeded"]
        if not held or (earlier["stopped"] != "finished" and held <= series["succeeded"]):
            return folder
    return folder / "interrupted"


def series_folder(folder: Path, name: str) -> Path:
    """The digest keeps apart `a/b` and `a-b`, or `A` and `a`, and makes `CON` a legal name."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "series"
    return folder / "series" / f"{readable}-{fingerprint(name)[:12]}"


def long_csv(table: pd.DataFrame) -> str:
    """The forecasts of many series."""
    names = {name: to_csv([_distinct(name), ""], [])[:-1] for name in table["series"].unique()}
    rows = zip(table["series"], table["timestamp"], table.iloc[:, 2:].to_numpy(), strict=True)
    lines = (
        f"{names[name]}{stamp.isoformat()},{','.join(f'{value:.12g}' for value in values)}\n"
        for name, stamp, values in rows
    )
    return to_csv(list(table.columns), []) + "".join(lines)


def notices_csv(notices: dict[str, list[str]]) -> str:
    rows = ([_distinct(name), said] for name, own in notices.items() for said in own)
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


def worst_first(result: EachResult) -> list[Outcome]:
    tuned = (one for one in result.outcomes.values() if one.result)
    return sorted(tuned, key=lambda one: one.against_naive, reverse=True)


def score_row(outcome: Outcome) -> list[str]:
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


def _distinct(name: str) -> str:
    """`=a` is written as `'=a`, so a series that is called `'=a` needs one apostrophe more."""
    bare = name.lstrip("'")
    looks_guarded = bare != name and to_csv([bare], []).lstrip('"').startswith("'")
    return f"'{name}" if looks_guarded else name


def _cell(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else str(value)
