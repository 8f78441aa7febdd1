"""Whole searches: the published one, and `guided` until it matches that, against the reference."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import cpu_seconds, header, python, row

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.forecasting.tune import plan
from gasom.learners.reference.keras_session import keras_session

SEEDS = (1, 2, 3, 4, 5)
SAMPLE = (30, 90, 150, 210, 270)  # trial numbers; the reference back end fits one fold of each
MARGIN = 1.01  # of the published search's validation error

_COLUMNS = "wall s", "CPU s", "peak MB", "computed", "pruned", "best RMSE", "test MAPE"


def run(dataset):
    with tempfile.TemporaryDirectory() as scratch:

        def search(name, cache, *flags):
            places = "--cache", Path(scratch, cache), "--out", Path(scratch, cache, "run")
            used = python("-m", "gasom.search", "--dataset", dataset, *places, "--json", *flags)
            summary = json.loads(used.out)
            counts = summary["trials"]["evaluated"], summary["trials"]["pruned"]
            row(name, *used[:3], *counts, summary["best"]["value"], summary["test"]["mape"])
            return used.cpu

        header(f"Searches on {dataset}", "search", *_COLUMNS)
        whole = search("published", "whole")
        search("repeated", "whole")
        pruned = search("pruned", "pruned", "--prune")
        published = gasom.read(Path(scratch, "whole", "run"))
        target = round(MARGIN * published.best.value)
        guided, samples = [], []
        # In turns, so that a change in the machine's load meets both sides.
        for fold, (seed, number) in enumerate(zip(SEEDS, SAMPLE, strict=True)):
            flags = "--strategy", "guided", "--target", target, "--seed", seed
            guided.append(search(f"guided to {target}, seed {seed}", str(seed), *flags))
            samples.append(reference_fold(dataset, published.trials[number - 1], fold))

    header("The reference back end", "trial", "network, CPU s", "map, CPU s", "RMSE", "compiled")
    for number, sample in zip(SAMPLE, samples, strict=True):
        row(number, *sample)
    # Each fold was sampled once, so the sums are one trial's. Trials of one size share their maps.
    networks, maps = np.sum(samples, axis=0)[:2]
    sizes = {(trial.params["rows"], trial.params["columns"]) for trial in published.trials}
    reference, median = networks * len(published.trials) + maps * len(sizes), np.median(guided)
    header(f"From {reference:,.0f} CPU seconds to {median:.1f}", "step", "times less")
    row("faster trials", reference / whole)
    row("pruning", whole / pruned)
    row("fewer trials", pruned / median)
    row("in all", reference / median)


class TimedArrays(ArrayCache):
    """Keeps nothing, and adds up the time that the maps take."""

    def __init__(self):
        super().__init__(lambda: Cache(None), "")
        self.seconds = 0.0

    def array(self, key, compute):
        seconds, array = cpu_seconds(compute)
        self.seconds += seconds
        return array


def reference_fold(dataset, trial, fold):
    """The CPU seconds of one fold's network and map, and its error on both back ends."""
    problem, maps = plan(dataset, "som-nnsf", backend="reference").problem, TimedArrays()
    problem = replace(problem, folds=[problem.folds[fold]])
    with keras_session(0):  # its import is not part of a trial
        pass
    seconds, error = cpu_seconds(lambda: problem(trial.params, trial.seed, maps, lambda _: None))
    sums = np.arange(len(trial.curve) + 1) * [0, *trial.curve]  # the curve is a running mean
    return seconds - maps.seconds, maps.seconds, error, float(np.diff(sums)[fold])
