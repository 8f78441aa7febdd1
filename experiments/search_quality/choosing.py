"""The CPU time that `guided` takes to choose one candidate, when it has 1,000 trials to learn from.

python experiments/search_quality/choosing.py
"""

import math
import time

import numpy as np

import gasom
from gasom.engine.space import Space
from gasom.engine.strategies.base import Observation, SearchContext
from gasom.engine.strategies.breeding import CandidateSource
from gasom.engine.strategies.guided import Guided

TRIALS = 1000
TIMED = 110  # enough for one tuning of the models' hyperparameters
SPACE = Space({f"x{at}": gasom.Float(0, 1) for at in range(9)} | {"kind": gasom.Choice([0, 1, 2])})
CENTRES = np.random.default_rng(0).random((3, len(SPACE)))


def milliseconds(guided, objectives, trials, count):
    """For each of so many further trials, asked for `count` at a time, or with None in rounds."""
    times = []
    while len(times) < trials:
        started = time.process_time()
        proposals = guided.ask(count)
        times += [1000 * (time.process_time() - started) / len(proposals)] * len(proposals)
        losses = [((CENTRES[:objectives] - p.point) ** 2).sum(axis=1) for p in proposals]
        guided.tell([Observation(p, tuple(row)) for p, row in zip(proposals, losses, strict=True)])
    return times


def main():
    print("| objectives | in rounds: mean ms | one at a time: mean ms | slowest ms |")
    print("|--:" * 4 + "|")
    for objectives in 1, 2, 3:
        guided = Guided(CandidateSource(SPACE, 15, 0), SearchContext((), math.inf, prunes=False))
        rounds = milliseconds(guided, objectives, TRIALS, None)[-TIMED:]
        single = milliseconds(guided, objectives, TIMED, 1)
        cells = np.mean(rounds), np.mean(single), max(single)
        print(f"| {objectives} |", " | ".join(f"{cell:.0f}" for cell in cells), "|", flush=True)


if __name__ == "__main__":
    main()
