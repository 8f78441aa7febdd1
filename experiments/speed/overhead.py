"""What the engine itself costs: start-up, stored trivial trials, and long guided searches."""

import sys
import tempfile
import time

import numpy as np
from measure import header, python, row

import gasom

TRIALS = 2000
LONG_SEARCHES = [
    ("one at a time", 1000, True),
    *(("in rounds", n, False) for n in (1000, 5000, 20_000)),
]
SPACE = {name: gasom.Float(-5, 5) for name in "xy"}


def bowl(params):
    return sum((value - 1) ** 2 for value in params.values())


def run():
    import optuna

    helps = [python("-m", "gasom", "--help").wall for _ in range(5)]
    print(f"\n`gasom --help` takes {np.median(helps):.2f} s.")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    contenders = {
        "gasom, ga, one worker": with_gasom,
        "Optuna, default sampler": lambda folder: with_optuna(folder, None),
        "Optuna, random sampler": lambda f: with_optuna(f, optuna.samplers.RandomSampler(1)),
    }
    header(f"{TRIALS} trivial trials on disk", "contender", "wall s", "best", "times as long")
    own = None
    for name, search in contenders.items():
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            best = search(folder)
            seconds = time.perf_counter() - started
        own = own or seconds
        row(name, seconds, best, seconds / own)
    header("A guided search of 10 parameters", "trials", "ms for each of the last 200", "peak MB")
    for name, trials, asynchronous in LONG_SEARCHES:
        used = python(__file__, trials, int(asynchronous))
        row(f"{trials:,}, {name}", float(used.out), used.megabytes)


def with_gasom(folder):
    budget = {"population": 20, "generations": TRIALS // 20}
    return gasom.minimize(bowl, SPACE, strategy="ga", workers=1, cache=folder, **budget).best.value


def with_optuna(folder, sampler):
    import optuna

    study = optuna.create_study(storage=f"sqlite:///{folder}/study.db", sampler=sampler)
    study.optimize(lambda trial: bowl({n: trial.suggest_float(n, -5, 5) for n in SPACE}), TRIALS)
    return study.best_value


def guided_pace(trials, asynchronous):
    """Milliseconds of CPU for a trial that costs nothing itself."""
    clock = []
    gasom.minimize(
        bowl,
        {f"x{i}": gasom.Float(-5, 5) for i in range(10)},
        trials=trials,
        asynchronous=bool(asynchronous),
        workers=0,
        cache=None,
        progress=lambda _: clock.append(time.process_time()),
    )
    return 1000 * (clock[-1] - clock[-201]) / 200


if __name__ == "__main__":
    print(guided_pace(*map(int, sys.argv[1:])))
