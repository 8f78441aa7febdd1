"""The mean score of each contender at several budgets. A stopped run continues.

python experiments/search_quality/run.py FOLDER [--contenders guided,tpe] [--race epochs]
"""

import argparse
import json
import logging
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import problems
from contenders import CONTENDERS, Spent
from races import RACES
from threadpoolctl import threadpool_limits

MOST_TRIALS = 600  # ends a search that spends its budget on trials of almost no cost


def trace(problem, race, contender, seed, budget):
    """The cost so far, followed by the values, for each trial that finished."""
    costs, finished = [], []

    def pay(cost):
        costs[-1] += cost

    def is_spent():
        return round(sum(costs), 6) >= budget or len(costs) >= MOST_TRIALS

    def function(params, report):
        if is_spent():
            raise Spent
        costs.append(0.0)
        values = race.run(problem, params, report, pay)
        finished.append((round(sum(costs), 6), *values))
        return values, costs[-1]

    with suppress(KeyboardInterrupt), threadpool_limits(1):
        CONTENDERS[contender](function, problem.space, seed, race.objectives)
    if not is_spent():  # Ctrl-C, and not the budget
        raise KeyboardInterrupt
    return finished


def measure(problem, contender, seed, args):
    """The score at each budget, and then the CPU seconds of the whole run."""
    name = f"{problem.name.replace('/', '-')}-{contender}-{seed}-{args.budgets[-1]}-{args.race}"
    path, race = args.out / f"{name}.json", RACES[args.race]
    if not path.exists():
        started = time.process_time()
        finished = trace(problem, race, contender, seed, args.budgets[-1])
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps([finished, time.process_time() - started]))
        draft.replace(path)
    finished, seconds = json.loads(path.read_text())
    within = [[values for cost, *values in finished if cost <= budget] for budget in args.budgets]
    return [*(race.score(problem, values) for values in within), seconds]


def print_row(label, runs):
    """`runs` has the shape (tasks, seeds, budgets + 1). The standard error is over seeds."""
    tasks, seeds, _ = runs.shape
    *means, seconds = runs.mean(axis=(0, 1))
    cells = [f"{mean:.1f}" for mean in means]
    if seeds > 1:
        errors = np.sqrt(runs.var(axis=1, ddof=1).mean(axis=0) / (tasks * seeds))
        cells = [f"{cell} ± {error:.1f}" for cell, error in zip(cells, errors, strict=False)]
    print(f"| {label} |", " | ".join(cells), f"| {seconds:.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of the tasks; see problems.py")
    add("--contenders", default="guided,tpe,ga,random", help=", ".join(CONTENDERS))
    add("--race", choices=RACES, default="trials", help="see races.py")
    add("--budgets", type=lambda text: sorted(map(int, text.split(","))), default="15,30,60,150")
    add("--seeds", type=int, default=10)
    add("--first-seed", type=int, default=100)
    add("--every", type=int, default=1, help="take every so-manyth task")
    add("--by-family", action="store_true", help="add a row for each family of tasks")
    add("--out", type=Path, default=Path("runs/search-quality"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    logging.getLogger("gasom").setLevel(logging.ERROR)
    tasks = [p for p in problems.load(args.folder) if RACES[args.race].suits(p)][:: args.every]
    families = np.array([task.name.split("/")[0] for task in tasks])
    seeds = range(args.first_seed, args.first_seed + args.seeds)

    print("| contender |", " | ".join(map(str, args.budgets)), "| CPU s |")
    print("|---" + "|--:" * (len(args.budgets) + 1) + "|")
    for contender in args.contenders.split(","):
        runs = np.array([[measure(p, contender, seed, args) for seed in seeds] for p in tasks])
        print_row(contender, runs)
        for family in dict.fromkeys(families) if args.by_family else ():
            print_row(f"on {family}", runs[families == family])


if __name__ == "__main__":
    main()
