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
from gasom.forecasting.scoring.metrics import METRICS, best_naive
from gasom.forecasting.tune_result import Run
from gasom.models.base import Forecaster
from gasom.notices import Notice
from gasom.runs.folder import SERIES_JSONL, read_summary, reading, run_folder
from gasom.runs.many import ManySummary, NextDay, SeriesLine
from gasom.runs.schema import checked

COUNTS = ("evaluated", "cached", "failed", "pruned")
UNFINISHED = "Not finished when the run stopped. The same command continues."


@dataclass
class SeriesResult:
    """One series' result, without its trials and backtest, which would take megabytes."""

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
        """The name and the scores of the naive forecast with the lowest RMSE."""
        name = best_naive(self.result["baselines"])
        return name, self.result["baselines"][name]

    @property
    def against_naive(self) -> float:
        """The model's RMSE over that of the best naive forecast. It compares series of any size."""
        ours, naive = self.result["test"]["rmse"], self.best_naive[1]["rmse"]
        return ours / naive if naive else float("inf") if ours else 1.0


@dataclass(frozen=True)
class Live:
    """The series and the model of a run in this process. A run read from a folder has none."""

    series: Mapping[str, Series]
    forecaster: type[Forecaster]
    tune: Callable[[Series], Run]


@dataclass(frozen=True, repr=False, eq=False)
class EachResult:
    """What `tune_each` returns. Its public names are `summary`, `run` and the properties."""

    summary: dict[str, Any]  # result.json: the totals
    by_series: dict[str, SeriesResult]
    live: Live | None = None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each series, as in series.csv."""
        return pd.DataFrame(self.columns())

    @property
    def errors(self) -> dict[str, str]:
        """Why each series without a model has none."""
        return {name: one.error for name, one in self.by_series.items() if one.error}

    @property
    def warnings(self) -> dict[str, list[str]]:
        return {name: one.warnings for name, one in self.by_series.items() if one.warnings}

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
        rows = [_row(one) for one in self.by_series.values()]
        params: list[dict[str, Any]] = [
            one.result["best"]["params"] if one.result else {} for one in self.by_series.values()
        ]
        scores = [*METRICS, "naive", *(f"naive_{name}" for name in METRICS), "picp", "test_days"]
        # New columns go last, so that the older ones keep their positions.
        added = ["relative_mae", "bias", "left_out_days", "rmse_as_metered"]
        table = {name: [row.get(name) for row in rows] for name in ["series", *scores]}
        remarks = ["repairs", "repair_kinds", "warnings", "error"]
        for name in dict.fromkeys(name for own in params for name in own):
            header = name
            while header in [*table, *remarks, *added]:
                header = f"param_{header}"
            table[header] = [own.get(name) for own in params]
        return table | {name: [row.get(name) for row in rows] for name in remarks + added}

    def series_jsonl(self) -> str:
        return "".join(json.dumps(one.line()) + "\n" for one in self.by_series.values())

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


def totals(results: list[SeriesResult], trials: Counter[str]) -> dict[str, Any]:
    tuned = [one for one in results if one.result]
    unfinished = sum(one.error == UNFINISHED for one in results)

    def over_series(average: Callable[[list[float]], float], scores: list[Any]) -> dict[str, Any]:
        names = (*METRICS, "relative_mae")
        defined = {name: [s[name] for s in scores if s.get(name) is not None] for name in names}
        return {name: average(values) if values else None for name, values in defined.items()}

    tests = [one.result["test"] for one in tuned]
    return {
        "series": {
            "total": len(results),
            "succeeded": len(tuned),
            "failed": len(results) - len(tuned) - unfinished,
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


def _row(tuned: SeriesResult) -> dict[str, Any]:
    warnings = " ".join(tuned.warnings) or None
    row = {"series": tuned.series, "warnings": warnings, "error": tuned.error}
    if not tuned.result:
        return row
    data, (naive_name, naive) = tuned.result["data"], tuned.best_naive
    kinds = "; ".join(f"{kind}: {count}" for kind, count in data["repairs"].items())
    return {
        **tuned.result["test"],
        **{f"naive_{name}": naive[name] for name in METRICS},
        **row,
        "naive": naive_name,
        "test_days": data["test_days"],
        "repairs": sum(data["repairs"].values()),
        "repair_kinds": kinds or None,
        "left_out_days": sum(tuned.result.get("left_out", {}).values()),
        "rmse_as_metered": (tuned.result.get("as_metered") or tuned.result["test"])["rmse"],
    }
