"""Makes the figures of docs/benchmarks/accuracy.md, as Markdown rows.

Each search has the default seed and budget, and runs in this process with an empty cache, so that
its CPU time is all there is.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import gasom

GRIDS = ["nyiso", "aemo", "rte", "portugal"]
DAY_TYPES = {
    "working or free": lambda weekday, off: (weekday >= 5) | off,
    "working, Saturday or Sunday": lambda weekday, off: np.where(off, 6, weekday * (weekday >= 5)),
    "weekday": lambda weekday, off: weekday,
}
Row = list[str]


def tuned(days, model: str, cache: str | None = None, **options):
    """The run, and its CPU seconds."""
    started = time.process_time()
    run = gasom.tune(days, model, workers=0, cache=cache, progress=False, **options)
    return run, time.process_time() - started


def scores(series: list, model: str, **options) -> Iterator[Row]:
    yield ["data", "MAPE", "RMSE", "80 % holds", "MAPE fitted once", "best naive MAPE", "CPU s"]
    for days in series:
        with tempfile.TemporaryDirectory() as cache:
            run, seconds = tuned(days, model, cache, **options)
            once = tuned(days, model, cache, refit=0, **options)[0].test["mape"]
        test, naive = run.test, min(naive["mape"] for naive in run.baselines.values())
        errors = f"{test['mape']:.3f}", f"{test['rmse']:.0f}", f"{test['picp']:.1f}"
        yield [days.name, *errors, f"{once:.2f}", f"{naive:.2f}", f"{seconds:.1f}"]


def grids(model: str, **options) -> Iterator[Row]:
    return scores([gasom.load(name) for name in GRIDS], model, **options)


def weather(folder: Path) -> Iterator[Row]:
    options = {"value": "load_mw", "holidays": "US-NY", "covariates": ["temperature"]}
    return scores([gasom.load(folder / "nyiso_jfk.csv.gz", **options)], "auto")


def offices(folder: Path) -> Iterator[Row]:
    yield ["office", "MAE", "best simple profile", "ratio"]
    ratios = []
    for name, load in read_wide(folder / "bdg2_offices.csv.gz").items():
        run = tuned(gasom.load(load, holidays="US"), "auto", test_from="2017-03-01")[0]
        best = best_profile_error(run)
        ratios += [run.test["mae"] / best] if best else []  # a dead meter leaves no error
        yield [name, f"{run.test['mae']:.3g}", f"{best:.3g}", f"{ratios[-1]:.3f}" if best else ""]
    yield ["geometric mean", "", "", f"{np.exp(np.log(ratios).mean()):.3f}"]


def best_profile_error(run) -> float:
    """The lowest test MAE among the means of the last 1 to 10 days of the same type."""
    days, actual = run.days, run.backtest["actual"]
    table = pd.DataFrame(days.values, pd.DatetimeIndex(days.dates))[days.complete]
    weekday, off = table.index.day_of_week.to_numpy(), table.index.isin(days.holidays)
    tested = actual.index[:: days.readings]
    errors = []
    for day_type in DAY_TYPES.values():
        groups = table.groupby(day_type(weekday, off))
        for count in range(1, 11):
            means = groups.transform(lambda g, n=count: g.rolling(n, min_periods=1).mean().shift())
            errors.append(np.nanmean(np.abs(means.loc[tested].to_numpy().ravel() - actual)))
    return min(errors)


def household(folder: Path) -> Iterator[Row]:
    yield ["model", "forecast total / real total", "80 % interval holds", "lowest bound"]
    days = gasom.load(folder / "uci_household.csv.gz", holidays="FR")
    for model in "ridge", "auto", "som-nnsf-relative":
        run = tuned(days, model)[0]
        share = run.backtest["forecast"].sum() / run.backtest["actual"].sum()
        yield [model, f"{share:.3f}", f"{run.test['picp']:.1f}", f"{run.backtest['lower'].min():g}"]


def read_wide(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


TABLES = {
    "auto": lambda _: grids("auto"),
    "auto-lead": lambda _: grids("auto", lead=14),
    "ridge": lambda _: grids("ridge"),
    "som": lambda _: grids("som-nnsf-relative"),
    **{table.__name__: table for table in (weather, offices, household)},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the data sets as NAME.csv.gz")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    args = parser.parse_args()
    os.environ["GASOM_DATA"] = str(args.folder)
    for name in args.only:
        print(f"\n{name}")
        for row in TABLES[name](args.folder):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
