"""Time and memory at ten times the days, twelve times the readings and ten times the trials."""

import pickle
import sys
import tempfile

import numpy as np
import pandas as pd

import gasom
from gasom.engine.trial.call import TrialCall

CASES = {
    "base: 1,092 days, 24 readings, 30 trials": (1, 1, 1),
    "10 times the days": (10, 1, 1),
    "288 readings a day": (1, 12, 1),
    "10 times the trials": (1, 1, 10),
}


def run():
    from measure import header, python, row

    header("Growth", "case", "CPU s", "against base", "peak MB", "against base")
    base = None
    for name, factors in CASES.items():
        used = python(__file__, *factors)
        base = base or used
        row(name, used.cpu, used.cpu / base.cpu, used.megabytes, used.megabytes / base.megabytes)
    print(f"\nA trial sends {len(pickle.dumps(TrialCall((10, 10, 10, 40, 0.001), 2**30)))} bytes.")


def search(days, readings, trials):
    """The bundled series, repeated and interpolated. Random search keeps a trial's size steady."""
    hourly = np.tile(gasom.load().values[: 156 * 7].ravel(), days)
    load = np.interp(np.arange(len(hourly) * readings) / readings, np.arange(len(hourly)), hourly)
    load *= np.random.default_rng(0).normal(1, 0.01, len(load))
    stamps = pd.date_range("1990-01-07", periods=len(load), freq=f"{60 // readings}min")
    with tempfile.TemporaryDirectory() as folder:
        settings = {"strategy": "random", "generations": 2 * trials, "workers": 2, "cache": folder}
        gasom.save(gasom.tune(pd.Series(load, stamps), **settings), folder)


if __name__ == "__main__":
    search(*map(int, sys.argv[1:]))
