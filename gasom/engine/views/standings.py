"""The trials in order of merit, the pruned ones included."""

import math

from gasom.engine.pruning import Pruner
from gasom.engine.result import Result, Trial


def standings(result: Result) -> list[tuple[Trial, float]]:
    """Trials with their losses, best first. A pruned trial's is an estimate: leaving those out
    would hide exactly the parameters that do harm."""
    sign = -1 if result.maximize else 1
    pruner = Pruner(sign)
    pairs = [(trial, sign * trial.values[0]) for trial in result.trials if trial.values]
    for trial, loss in pairs:
        pruner.learn(trial.curve, loss)
    pairs += [(trial, pruner.estimate(trial.curve)) for trial in result.trials if trial.pruned]
    return sorted((pair for pair in pairs if math.isfinite(pair[1])), key=lambda pair: pair[1])
