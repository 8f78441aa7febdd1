"""How busy 8 workers are with trials of uneven length, and the regret that this buys.

python experiments/search_quality/busy.py FOLDER [--dask]

Trials sleep, so two cores are enough. The clock starts with the first trial.
"""

import argparse
import logging
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import problems

import gasom

WORKERS = 8
MEDIAN_SECONDS = 0.3
SPARE_SECONDS = 8  # for the workers to start, and for the last trials to end


def timed_search(folder, problem, seed, seconds, **settings):
    """The workers' busy share of `seconds`, the trials in that time, and the regret at a quarter,
    at half and at the end of it."""
    name = problem.name

    def trial(params, seed):
        began = time.time()
        loss = problems.task(folder, name).loss(params)
        time.sleep(MEDIAN_SECONDS * np.random.default_rng(seed).lognormal(sigma=1))
        return {"value": loss, "began": began, "ended": time.time()}

    settings |= {"trials": 10_000, "cache": None, "time_limit": seconds + SPARE_SECONDS}
    table = gasom.minimize(trial, problem.space, seed=seed, **settings).table
    began, ended = (table[column] - table["began"].min() for column in ("began", "ended"))
    busy = (ended.clip(upper=seconds) - began.clip(upper=seconds)).sum() / (WORKERS * seconds)
    best = [table["value"][ended <= share * seconds].min() for share in (0.25, 0.5, 1)]
    return [100 * busy, (ended <= seconds).sum(), *problem.regret(best)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the tasks; see problems.py")
    parser.add_argument("--dask", action="store_true", help="on a cluster on this machine")
    parser.add_argument("--seconds", type=float, default=16)
    parser.add_argument("--every", type=int, default=3, help="take every so-manyth task")
    args = parser.parse_args()
    logging.getLogger("gasom").setLevel(logging.ERROR)
    tasks = problems.load(args.folder)[:: args.every]
    with ExitStack() as stack:
        where = {"workers": WORKERS}
        if args.dask:
            from distributed import LocalCluster

            cluster = LocalCluster(n_workers=2, threads_per_worker=WORKERS // 2, host="127.0.0.1")
            where = {"scheduler": stack.enter_context(cluster).scheduler_address}
        print("| search | busy % | trials | regret at ¼ | at ½ | at the end |")
        print("|---" + "|--:" * 5 + "|")
        for name, asynchronous in ("asynchronous", True), ("in rounds", False):
            runs = [
                timed_search(
                    args.folder, problem, seed, args.seconds, asynchronous=asynchronous, **where
                )
                for seed, problem in enumerate(tasks)
            ]
            print(f"| {name} |", " | ".join(f"{x:.1f}" for x in np.mean(runs, 0)), "|", flush=True)


if __name__ == "__main__":
    main()
