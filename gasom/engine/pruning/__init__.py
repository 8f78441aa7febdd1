"""Stopping hopeless trials early."""

# Until the callers import from the modules of this package:
from collections.abc import Sequence

from gasom.engine.pruning import pruner
from gasom.engine.pruning.thresholds import Curve as Curve
from gasom.engine.pruning.thresholds import Thresholds as Thresholds
from gasom.engine.space import Float, Space


class Pruner:
    def __init__(self, sign: int) -> None:
        self._new = pruner.Pruner(sign, Space({"x": Float(0, 1)}))

    def learn(self, curve: Sequence[float], final_loss: float | None) -> None:
        self._new.learn((0.5,), Curve(curve), final_loss)

    def thresholds(self) -> Thresholds:
        return self._new.thresholds((0.5,))

    def estimate(self, curve: Sequence[float]) -> float:
        return self._new.estimate((0.5,), Curve(curve))


class Reporter:
    def __new__(cls, thresholds: Thresholds):  # type: ignore[no-untyped-def]
        from importlib import import_module

        return import_module("gasom.engine.trial.reporter").Reporter(thresholds)

    def __init__(self, thresholds: Thresholds) -> None:
        self.curve: list[float] = []
        self.pruned = False
