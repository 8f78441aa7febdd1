"""Makes the figures of docs/benchmarks/weather.md, as Markdown rows.

Each search has the default seed and budget, and runs in this process with an empty cache, so that
its CPU time is all there is.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import gasom

LEAD = 17  # NYISO issues its forecast at 07:05, when the readings up to 07:00 are known
BIAS_DAYS = 28
Row = list[str]


def tuned(label: str, days, model: str, **options) -> tuple[Row, pd.DataFrame]:
    started = time.process_time()
    with tempfile.TemporaryDirectory() as cache:
        run = gasom.tune(days, model, workers=0, cache=cache, lead=LEAD, **options)
    test, seconds = run.test, time.process_time() - started
    figures = f"{test['mape']:.3f}", f"{test['rmse']:.0f}", f"{test['picp']:.1f}", f"{seconds:.0f}"
    return [f"{label}, {len(run.backtest) // 24} days", *figures], run.backtest


def as_series(days) -> pd.Series:
    return pd.Series(days.values.ravel(), days.stamps(np.arange(days.values.size)))


def operator(folder: Path) -> Iterator[Row]:
    load = gasom.load("nyiso", weather=folder / "nyiso_weather.csv.gz")
    row, ours = tuned("auto", load, "auto")
    yield row
    issued = gasom.load(folder / "nyiso_isolf.csv.gz", value="forecast_mw", keep_outliers=True)
    theirs, actual = as_series(issued), as_series(load)
    # The last whole day that is known at 07:05 lies two days before the forecast one.
    ratios = (actual / theirs).groupby(lambda stamp: stamp.hour)
    bias = ratios.transform(lambda hour: hour.rolling(BIAS_DAYS, BIAS_DAYS // 2).mean().shift(2))
    for label, forecast in ("NYISO, as published", theirs), ("NYISO, unbiased", theirs * bias):
        errors = (forecast.reindex(ours.index) - ours["actual"]).dropna()
        mape, rmse = 100 * (errors / ours["actual"]).abs().mean(), (errors**2).mean() ** 0.5
        yield [f"{label}, {len(errors) // 24} days", f"{mape:.3f}", f"{rmse:.0f}", "", ""]


def flattery(folder: Path) -> Iterator[Row]:
    weather = pd.read_csv(folder / "nyiso_weather.csv.gz")
    measured = weather[["timestamp", "temperature", "wet_bulb"]]
    for label, given in ("archived forecasts", weather), ("measured", measured), ("none", None):
        yield tuned(f"ridge, weather: {label}", gasom.load("nyiso", weather=given), "ridge")[0]


def gefcom2014(folder: Path) -> Iterator[Row]:
    file = folder / "gefcom2014e.csv.gz"
    for label, given in ("measured", file), ("none", None):
        days = gasom.load(file, value="load_mw", holidays="US", weather=given)
        yield tuned(f"GEFCom2014, auto, weather: {label}", days, "auto")[0]


PARTS = {part.__name__: part for part in (operator, flattery, gefcom2014)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that GASOM_DATA names")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    print("| forecast | MAPE | RMSE | 80 % interval holds | CPU s |")
    for name in arguments.only:
        for cells in PARTS[name](arguments.folder):
            print("|", " | ".join(cells), "|", flush=True)
