"""A search's trials in order of merit, the pruned ones included."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasom.engine.pruning.pruner import Pruner
from gasom.engine.pruning.thresholds import Curve
from gasom.engine.records import Trial
from gasom.engine.space import Dimensions, Point, Space


class Standing(NamedTuple):
    trial: Trial
    loss: float  # of the first objective; an estimate, if the trial was pruned
    point: Point
    safe_loss: float | None  # None if it was pruned, and may only have started slowly


def standings(trials: Sequence[Trial], dimensions: Dimensions, sign: int) -> list[Standing]:
    """The trials that did not fail, best first. `sign` times a value is a loss."""
    space = Space(dimensions)
    pruner, middle = Pruner(sign, space), np.full(len(space), 0.5)
    found = []
    for trial in sorted(trials, key=lambda trial: trial.pruned):
        point, curve = space.locate(trial.params, middle), Curve(trial.curve, trial.steps)
        if trial.pruned:
            estimate = pruner.estimate(point, curve)
            found.append(Standing(trial, estimate, point, pruner.safe_estimate(point, curve)))
        elif trial.values:
            loss = sign * trial.values[0]
            pruner.learn(point, curve, loss)
            found.append(Standing(trial, loss, point, loss))
    return sorted((one for one in found if math.isfinite(one.loss)), key=lambda one: one.loss)
