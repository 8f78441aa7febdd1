"""The result of `tune_each`, and reading it back from its run folder."""

import json
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median
from typing import Any, Self

import pandas as pd

from gasom.data.many import Series
from gasom.data.readings import listing
from gasom.errors import InputError
from gasom.forecasting.many.notices import NAMES_SHOWN, kind_of
from gasom.forecasting.tune_result import Run
from gasom.models.base import Forecaster
from gasom.notices import Notice
from gasom.runs.folder import SERIES_JSONL, read_summary, reading, run_folder
from gasom.runs.many import ManySummary, NextDay, SeriesLine
from gasom.runs.schema import checked

ERRORS = ("mape", "mae", "rmse")
COUNTS = ("evaluated", "cached", "failed", "pruned")
UNFINISHED = "Not finished when the run stopped. The same command continues."


@dataclass
class SeriesResult:
    """What is kept of a series: some kilobytes, where its trials and backtest take megabytes."""

    series: str
    place: dict[str, str] = field(default_factory=dict)
    result: dict[str, Any] = field(default_factory=dict)  # the result.json of its own search
    warnings: list[str] = field(default_factory=list)
    error: str | None = UNFINISHED  # why it has no tuned model
    next_day: NextDay | None = None  # for the day that all series share

    @classmethod
    def from_line(cls, line: SeriesLine) -> Self:
        texts = line["warnings"]
        kinds = line.get("warning_kinds") or map(kind_of, texts)
        warnings: list[str] = list(map(Notice, kinds, texts))
        rest = line["error"], line.get("next_day")
        return cls(line["series"], line["place"], line["result"], warnings, *rest)

    def line(self) -> SeriesLine:
        return {
            "series": self.series,
            "place": self.place,
            "result": self.result,
            "warnings": self.warnings,
            "warning_kinds": list(map(kind_of, self.warnings)),
            "error": self.error,
            "next_day": self.next_day,
        }

    @property
    def best_naive(self) -> tuple[str, dict[str, Any]]:
        return min(self.result["baselines"].items(), key=lambda item: item[1]["rmse"])

    @property
    def against_naive(self) -> float:
        """Its RMSE over the best naive one, which compares series of any size."""
        ours, naive = self.result["test"]["rmse"], self.best_naive[1]["rmse"]
        return ours / naive if naive else float("inf") if ours else 1.0


@dataclass(frozen=True)
class Live:
    """The data and the code of a run. A result that was read from a folder lacks them."""

    series: Mapping[str, Series]
    forecaster: type[Forecaster]
    tune: Callable[[Series], Run]


@dataclass(frozen=True, repr=False, eq=False)
class EachResult:
    """What `tune_each` returns. Its public names are `summary`, `run` and the properties."""

    summary: dict[str, Any]  # result.json: the totals
    outcomes: dict[str, SeriesResult]
    live: Live | None = None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each series, as in series.csv."""
        return pd.DataFrame(self.columns())

    @property
    def errors(self) -> dict[str, str]:
        """Why each series without a model has none."""
        return {name: one.error for name, one in self.outcomes.items() if one.error}

    @property
    def warnings(self) -> dict[str, list[str]]:
        return {name: one.warnings for name, one in self.outcomes.items() if one.warnings}

    @property
    def counts(self) -> dict[str, int]:
        """How many trials of all series were evaluated, cached, failed and pruned."""
        return self.summary["trials"]

    @property
    def total_next_day(self) -> NextDay | None:
        """The sum of the series' forecasts for the day after the data, with its interval."""
        return self.summary.get("total_next_day")

    @property
    def stopped(self) -> str:
        return self.summary["stopped"]

    @property
    def source(self) -> dict[str, Any]:
        """The data set, and the keywords that read it."""
        return self.summary["data"]["source"]

    def run(self, series: str) -> Run:
        """One series in full, as `tune` gives it. Its trials come from the cache."""
        if self.live is None:
            raise InputError(
                "A folder keeps no trials or backtests. Call gasom.tune_each again, which reuses "
                "the cache, or add --series NAME to the command."
            )
        return self.live.tune(series_named(self.live.series, series))

    def columns(self) -> dict[str, list[Any]]:
        rows = [_row(outcome) for outcome in self.outcomes.values()]
        params: list[dict[str, Any]] = [
            one.result["best"]["params"] if one.result else {} for one in self.outcomes.values()
        ]
        scores = [*ERRORS, "naive", *(f"naive_{name}" for name in ERRORS), "picp", "test_days"]
        added = ["relative_mae", "bias", "left_out_days", "rmse_as_metered"]  # after those of 0.2
        table = {name: [row.get(name) for row in rows] for name in ["series", *scores]}
        remarks = ["repairs", "repair_kinds", "warnings", "error"]
        for name in dict.fromkeys(name for own in params for name in own):
            header = name
            while header in [*table, *remarks, *added]:
                header = f"param_{header}"
            table[header] = [own.get(name) for own in params]
        return table | {name: [row.get(name) for row in rows] for name in remarks + added}

    def outcomes_jsonl(self) -> str:
        return "".join(json.dumps(one.line()) + "\n" for one in self.outcomes.values())

    def __repr__(self) -> str:
        series = self.summary["series"]
        return (
            f"<{self.summary['model']} on {series['total']} series: {series['succeeded']} tuned, "
            f"of which {series['beat_naive']} beat the naive forecasts>"
        )


def series_named(series: Mapping[str, Series], name: object) -> Series:
    if str(name) not in series:
        raise InputError(
            f"No series is called {str(name)!r}. Choose from: {listing(series, NAMES_SHOWN)}."
        )
    return series[str(name)]


def totals(outcomes: list[SeriesResult], trials: Counter[str]) -> dict[str, Any]:
    tuned = [one for one in outcomes if one.result]
    unfinished = sum(one.error == UNFINISHED for one in outcomes)

    def over_series(average: Callable[[list[float]], float], scores: list[Any]) -> dict[str, Any]:
        names = (*ERRORS, "relative_mae")
        defined = {name: [s[name] for s in scores if s.get(name) is not None] for name in names}
        return {name: average(values) if values else None for name, values in defined.items()}

    tests = [one.result["test"] for one in tuned]
    return {
        "series": {
            "total": len(outcomes),
            "succeeded": len(tuned),
            "failed": len(outcomes) - len(tuned) - unfinished,
            "unfinished": unfinished,
            "beat_naive": sum(one.against_naive < 1 for one in tuned),
            "without_mape": sum(test["mape"] is None for test in tests),
        },
        "test": over_series(fmean, tests),
        "median": over_series(median, tests),
        "naive": over_series(fmean, [one.best_naive[1] for one in tuned]),
        "trials": {name: trials[name] for name in COUNTS},
    }


def read_each(run: EachResult | str | os.PathLike[str]) -> EachResult:
    if isinstance(run, EachResult):
        return run
    folder = run_folder(run)
    summary = read_summary(folder)
    path = Path(folder.parent if folder.is_file() else folder, SERIES_JSONL)
    with reading(path), path.open(encoding="utf-8-sig") as lines:
        checked(summary, ManySummary)
        stored = (checked(json.loads(line), SeriesLine) for line in lines if line.strip())
        tuned = list(map(SeriesResult.from_line, stored))
        if totals(tuned, Counter())["series"] != summary["series"]:
            raise ValueError("its series are not those that result.json counts")
    return EachResult(summary, {one.series: one for one in tuned})


def _row(outcome: SeriesResult) -> dict[str, Any]:
    warnings = " ".join(outcome.warnings) or None
    row = {"series": outcome.series, "warnings": warnings, "error": outcome.error}
    if not outcome.result:
        return row
    data, (rival, naive) = outcome.result["data"], outcome.best_naive
    kinds = "; ".join(f"{kind}: {count}" for kind, count in data["repairs"].items())
    return {
        **outcome.result["test"],
        **{f"naive_{name}": naive[name] for name in ERRORS},
        **row,
        "naive": rival,
        "test_days": data["test_days"],
        "repairs": sum(data["repairs"].values()),
        "repair_kinds": kinds or None,
        "left_out_days": sum(outcome.result.get("left_out", {}).values()),
        "rmse_as_metered": (outcome.result.get("as_metered") or outcome.result["test"])["rmse"],
    }
