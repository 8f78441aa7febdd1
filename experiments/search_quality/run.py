"""The mean regret of each contender after so many trials. A stopped run continues.

python experiments/search_quality/run.py FOLDER [--contenders guided,tpe] [--curves]
"""

import argparse
import json
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import problems
from contenders import CONTENDERS, Spent
from threadpoolctl import threadpool_limits


def trace(problem, contender, seed, budget, curves):
    """(the cost so far in whole trials, the loss) for each trial that finished."""
    spent, finished = 0.0, []

    def function(params, report):
        nonlocal spent
        if spent >= budget:
            raise Spent
        curve = problem.task.curve(params).tolist() if curves else [problem.task.loss(params)]
        for loss in curve:
            spent = round(spent + 1 / len(curve), 12)
            if curves:
                report(loss)
        finished.append((round(spent, 6), curve[-1]))
        return curve[-1]

    with suppress(KeyboardInterrupt), threadpool_limits(1):
        CONTENDERS[contender](function, problem.space, seed)
    if spent < budget:  # Ctrl-C, and not the budget
        raise KeyboardInterrupt
    return finished


def measure(problem, contender, seed, args):
    """The regret at each budget, and then the CPU seconds of the whole run."""
    name = f"{problem.name.replace('/', '-')}-{contender}-{seed}-{args.budgets[-1]}-{args.curves}"
    path = args.out / f"{name}.json"
    if not path.exists():
        started = time.process_time()
        finished = trace(problem, contender, seed, args.budgets[-1], args.curves)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps([finished, time.process_time() - started]))
        draft.replace(path)
    finished, seconds = json.loads(path.read_text())
    best = [min(loss for cost, loss in finished if cost <= budget) for budget in args.budgets]
    return [*problem.regret(best), seconds]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of the tasks; see problems.py")
    add("--contenders", default="guided,tpe,ga,random", help=", ".join(CONTENDERS))
    add("--curves", action="store_true", help="only tasks with curves, paid for by the epoch")
    add("--budgets", type=lambda text: sorted(map(int, text.split(","))), default="15,30,37,60,150")
    add("--seeds", type=int, default=10)
    add("--first-seed", type=int, default=100)
    add("--out", type=Path, default=Path("runs/search-quality"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    tasks = [p for p in problems.load(args.folder) if hasattr(p.task, "curve") or not args.curves]
    seeds = range(args.first_seed, args.first_seed + args.seeds)

    print("| contender |", " | ".join(map(str, args.budgets)), "| CPU s |")
    print("|---" + "|--:" * (len(args.budgets) + 1) + "|")
    for contender in args.contenders.split(","):
        runs = np.array([[measure(p, contender, seed, args) for seed in seeds] for p in tasks])
        *means, seconds = runs.mean(axis=(0, 1))
        cells = [f"{mean:.1f}" for mean in means]
        if args.seeds > 1:  # with the standard error over seeds
            errors = np.sqrt(runs.var(axis=1, ddof=1).mean(axis=0) / (len(tasks) * args.seeds))
            cells = [f"{cell} ± {error:.1f}" for cell, error in zip(cells, errors, strict=False)]
        print(f"| {contender} |", " | ".join(cells), f"| {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
