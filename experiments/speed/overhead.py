"""What the engine itself costs: start-up, and stored trivial trials."""

import tempfile
import time

import numpy as np
from measure import header, python, row

import gasom

TRIALS = 500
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


def with_gasom(folder):
    budget = {"population": 20, "generations": TRIALS // 20}
    return gasom.minimize(bowl, SPACE, strategy="ga", workers=1, cache=folder, **budget).best.value


def with_optuna(folder, sampler):
    import optuna

    study = optuna.create_study(storage=f"sqlite:///{folder}/study.db", sampler=sampler)
    study.optimize(lambda trial: bowl({n: trial.suggest_float(n, -5, 5) for n in SPACE}), TRIALS)
    return study.best_value
