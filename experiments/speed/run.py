"""gasom against the published stack and other tools, side by side. Linux only.

python experiments/speed/run.py [--dataset nyiso] [networks maps searches overhead growth]
"""

import argparse

import growth
import maps
import networks
import overhead
import searches
from threadpoolctl import threadpool_limits

import gasom
from gasom.forecasting.scoring.folds import first_test_day
from gasom.learners.backends import compile_kernels

PARTS = {
    "networks": lambda dataset: networks.run(training_days(dataset)),
    "maps": lambda dataset: maps.run(training_days(dataset)),
    "searches": searches.run,
    "overhead": lambda _: overhead.run(),
    "growth": lambda _: growth.run(),
}


def training_days(dataset):
    days = gasom.load(dataset)
    return days.head(first_test_day(days))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--dataset", default="nyiso")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    compile_kernels()
    with threadpool_limits(1):
        for part in args.parts or PARTS:
            PARTS[part](args.dataset)
