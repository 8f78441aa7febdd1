"""Stopping hopeless trials, by successive halving (Jamieson and Talwalkar, 2016).

A trial is handed its bars before it starts, from trials that were settled by then. So its fate
follows from its own curve, whatever runs beside it.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gasom.engine.trial.returned import as_numbers
from gasom.errors import InputError

MOST_REPORTS = 100_000
RUNGS = (0.07, 0.24, 0.5)  # as shares of a whole curve, whose very start says little
KEPT_SHARE = 1 / 3
LEAST_FINISHED = 3
RECENT = 200  # the finished trials that an estimate looks at


class Pruned(BaseException):
    """Raised by `report`. Like Ctrl-C, it passes through `except Exception`."""


class Bars(NamedTuple):
    """The highest loss with which a trial may go on, after so many reports."""

    steps: tuple[int, ...] = ()
    losses: tuple[float, ...] = ()
    sign: int = 1  # times a reported value gives a loss

    def stops(self, step: int, value: float) -> bool:
        return step in self.steps and _loss(value, self.sign) > self.losses[self.steps.index(step)]

    def first_stop(self, curve: Sequence[float]) -> int | None:
        reached = (step for step in self.steps if step <= len(curve))
        return next((step for step in reached if self.stops(step, curve[step - 1])), None)


class Reporter:
    """What a fitness function receives as `report`."""

    def __init__(self, bars: Bars) -> None:
        self._bars = bars
        self.curve: list[float] = []
        self.pruned = False

    def __call__(self, value: Any, *more: Any, **named: Any) -> None:
        if not self.pruned:
            numbers = as_numbers(value)
            if not numbers or more or named or len(self.curve) == MOST_REPORTS:
                raise InputError(
                    "report takes one number and no step, after each epoch or fold, and at most "
                    f"{MOST_REPORTS:,} times. It raises by itself when the trial should stop."
                )
            self.curve.append(numbers[0])
            self.pruned = self._bars.stops(len(self.curve), numbers[0])
        if self.pruned:
            raise Pruned


class Pruner:
    """Learns from settled trials of one objective."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._curves: list[Sequence[float]] = []
        self._finished: list[tuple[Sequence[float], float]] = []  # with the final loss
        self._lengths: list[int] = []  # of the finished curves, sorted
        self._leader: tuple[Sequence[float], float] = (), math.inf
        self._reached: defaultdict[int, list[float]] = defaultdict(list)  # by step, sorted
        self._counted: defaultdict[int, int] = defaultdict(int)

    def learn(self, curve: Sequence[float], final_loss: float | None) -> None:
        self._curves.append(curve)
        if final_loss is not None and curve:
            self._finished.append((curve, final_loss))
            bisect.insort(self._lengths, len(curve))
            self._leader = min(self._leader, (curve, final_loss), key=lambda trial: trial[1])

    def bars(self) -> Bars:
        if len(self._finished) < LEAST_FINISHED:
            return Bars()
        length = self._lengths[len(self._lengths) // 2]
        steps = sorted({math.ceil(share * length) for share in RUNGS} - {length})
        return Bars(tuple(steps), tuple(map(self._bar, steps)), self._sign)

    def estimate(self, curve: Sequence[float]) -> float:
        """Where a stopped trial might have ended: as the finished ones did that stood where it
        stood. That is never among the better half, since it has proved nothing."""
        step, stood = len(curve), _loss(curve[-1], self._sign)
        pairs = [
            (_loss(other[step - 1], self._sign), final)
            for other, final in self._finished[-RECENT:]
            if len(other) >= step and math.isfinite(other[step - 1])
        ]
        if not pairs or math.isinf(stood):
            return math.inf
        then, finally_ = np.sort(np.array(pairs), axis=0).T
        with np.errstate(all="ignore"):
            slope = np.ptp(finally_) / np.ptp(then) if np.ptp(then) else 1.0
            beyond = min(slope, 1.0) * max(stood - then[-1], 0)
            guess = max(np.interp(stood, then, finally_) + beyond, np.median(finally_))
        return max(float(guess), math.nextafter(self._leader[1], math.inf))

    def _bar(self, step: int) -> float:
        reached = self._reached[step]
        for curve in self._curves[self._counted[step] :]:
            if len(curve) >= step:
                bisect.insort(reached, _loss(curve[step - 1], self._sign))
        self._counted[step] = len(self._curves)
        bar = reached[int(KEPT_SHARE * len(reached))]
        # The best trial may have started slowly, and then so may those that resemble it.
        leader = self._leader[0]
        return max(bar, _loss(leader[step - 1], self._sign)) if len(leader) >= step else bar


def _loss(value: float, sign: int) -> float:
    return sign * value if math.isfinite(value) else math.inf
