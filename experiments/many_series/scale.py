"""How `gasom search --each --model ridge` scales with series and with workers.

python -m experiments.many_series.scale growth|workers|coordinator europe35.csv.gz
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import gasom
from experiments.speed.measure import header, python, row

SHORT_DAYS = 90


def search(table, folder, *flags):
    places = "--dataset", table, "--cache", folder / "cache", "--out", folder / "run"
    return python("-m", "gasom", "search", "--each", "--model", "ridge", *places, *flags)


def growth(countries, scratch):
    """Short series and searches, so that any cost of their number stands out."""
    header("Series", "series", "file, MB", "CPU s", "CPU ms a series", "peak MB", "repeat, CPU s")
    loads = countries.dropna(axis=1).iloc[: SHORT_DAYS * 24]
    rng = np.random.default_rng(0)
    for count in (100, 1000):
        noisy = {
            f"meter {n}": loads.iloc[:, n % loads.shape[1]] * rng.normal(1, 0.01, len(loads))
            for n in range(count)
        }
        folder, table = scratch / str(count), scratch / f"{count}.csv"
        pd.concat(noisy, names=["unique_id", "ds"]).rename("y").round(1).to_csv(table)
        flags = "--trials", 3, "--folds", 2, "--refit", 0, "--workers", 1
        first, again = (search(table, folder, *flags) for _ in range(2))
        megabytes = table.stat().st_size / 1e6
        row(count, megabytes, first.cpu, 1000 * first.cpu / count, first.megabytes, again.cpu)


def workers(countries, scratch):
    """It needs two idle cores. A run of two series tells what start-up and the report cost."""
    header("Workers", "workers", "wall s", "CPU s a series", "speed", "speed past start-up")
    table = pd.concat([countries, (1.5 * countries).add_suffix(" again")], axis=1)
    table.to_csv(whole := scratch / "whole.csv")
    table.iloc[:, :2].to_csv(two := scratch / "two.csv")
    walls = {}
    for count in (1, 2):
        short, long = (
            search(path, scratch / f"{path.stem}-{count}", "--workers", count)
            for path in (two, whole)
        )
        walls[count] = np.array([long.wall, long.wall - short.wall])
        row(count, long.wall, long.cpu / table.shape[1], *walls[1] / walls[count])


def coordinator(countries, scratch):
    """The CPU time of the process that calls `tune_each`, against that of its two workers."""
    header("Coordinator", "series", "coordinator, CPU s", "workers, CPU s", "share, %")
    countries.to_csv(table := scratch / "table.csv")
    tune_each, before = gasom.tune_each, os.times()
    tune_each(table, "ridge", workers=2, cache=scratch / "cache", progress=False)
    spent = np.subtract(os.times(), before)
    own, children = spent[:2].sum(), spent[2:4].sum()
    row(countries.shape[1], own, children, 100 * own / children)


if __name__ == "__main__":
    benchmark = {"growth": growth, "workers": workers, "coordinator": coordinator}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        benchmark(pd.read_csv(sys.argv[2], index_col=0), Path(scratch))
