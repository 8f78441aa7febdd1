"""Whole searches: on one worker, on two, repeated, pruned, and against the reference back end."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import cpu_seconds, header, python, row

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.forecasting.tune import plan

SAMPLE = (50, 150, 250)  # trial numbers, spread over the search


SEARCHES = {  # the cache, the workers and further flags
    "one worker": ("a", 1),
    "two workers": ("b", 2),
    "the repeat": ("b", 2),
    "two workers, pruned": ("c", 2, "--prune"),
}


def run(dataset):
    with tempfile.TemporaryDirectory() as scratch:
        columns = "wall s", "CPU s", "peak MB", "computed", "pruned", "best RMSE", "test MAPE"
        header("The default search", "command", *columns)
        usage = {}
        for name, (cache, *flags) in SEARCHES.items():
            used = usage[name] = search(dataset, Path(scratch, cache), *flags)
            summary = json.loads(used.out)
            counts = summary["trials"]["evaluated"], summary["trials"]["pruned"]
            row(name, *used[:3], *counts, summary["best"]["value"], summary["test"]["mape"])
        one, two, _, pruned = usage.values()
        print(f"\nTwo workers are {one.wall / two.wall:.2f} times as fast as one.")
        trials = gasom.read(Path(scratch, "b", "run")).trials
    theirs = reference_cost(dataset, trials)
    for name, used in ("whole", two), ("pruned", pruned):
        own = used.cpu / len(trials)
        print(f"CPU s a trial: reference {theirs:.1f}, {name} {own:.3f}: {theirs / own:.0f}×")


def search(dataset, folder, workers, *more):
    flags = ["--workers", workers, "--cache", folder, "--out", folder / "run", "--json", *more]
    return python("-m", "gasom.search", "--dataset", dataset, *flags)


class TimedArrays(ArrayCache):
    """Keeps nothing, and adds up the time that the maps take."""

    def __init__(self):
        super().__init__(lambda: Cache(None), "")
        self.seconds = 0.0

    def array(self, key, compute):
        seconds, array = cpu_seconds(compute)
        self.seconds += seconds
        return array


def reference_cost(dataset, trials):
    """A sampled trial trains its own maps, but in a search all trials of one size share them."""
    problem = plan(dataset, "som-nnsf", backend="reference").problem
    sizes = {(trial.params["rows"], trial.params["columns"]) for trial in trials}
    columns = ("networks, CPU s", "maps, CPU s", "RMSE", "compiled RMSE")
    header("The reference back end", "trial", *columns)
    costs = []
    for trial in (trials[number - 1] for number in SAMPLE):
        maps = TimedArrays()
        seconds, error = cpu_seconds(
            partial(problem, trial.params, trial.seed, maps, lambda _: None)
        )
        label = "{rows}×{columns}, window {window}, {hidden} units".format(**trial.params)
        row(f"{trial.number}: {label}", seconds - maps.seconds, maps.seconds, error, trial.value)
        costs.append(seconds - maps.seconds + maps.seconds * len(sizes) / len(trials))
    return np.mean(costs)
