"""Tuning `auto` again after a month of new data, from nothing and from the earlier search.

python experiments/search_quality/warm_start.py [--datasets nyiso,aemo,rte]

"As good" is within 0.1 % of the cold search's best validation error.

"""

import argparse
import logging
import tempfile

import numpy as np

import gasom
from gasom.forecasting.tune import plan

YEARS = 3
MONTH = 30


def searched(days, cut, **settings):
    """The search of `tune`, on the days before `cut`, without the test that would follow."""
    return plan(days, "auto", test_from=str(days.dates[cut]), **settings).search()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", default="nyiso,aemo,rte,portugal")
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    logging.getLogger("gasom").setLevel(logging.ERROR)
    print("| data | seed | cold: trials | its best at | warm: as good at | warm at a third, % |")
    print("|---" + "|--:" * 5 + "|")
    for name in args.datasets.split(","):
        days = gasom.load(name)
        cut = min(YEARS * 365, len(days) - 2 * MONTH)
        for seed in range(args.seeds):
            with tempfile.TemporaryDirectory() as cache:
                earlier = searched(days, cut, seed=seed, cache=cache)
                cold = searched(days, cut + MONTH, seed=seed + 100, cache=cache)
                warm = searched(days, cut + MONTH, seed=seed + 100, cache=cache, start_from=earlier)
            best = np.minimum.accumulate([trial.value or np.inf for trial in warm.trials])
            level = np.flatnonzero(best <= cold.best.value * 1.001)
            excess = 100 * (best[len(cold.trials) // 3 - 1] / cold.best.value - 1)
            cells = len(cold.trials), cold.best.number, level[0] + 1 if len(level) else "never"
            print(f"| {name} | {seed} |", *(f"{cell} |" for cell in cells), f"{excess:+.2f} |")


if __name__ == "__main__":
    main()
