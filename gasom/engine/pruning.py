"""Stopping hopeless trials, by successive halving (Jamieson and Talwalkar, 2016).

A trial gets its thresholds before it starts, from trials that were settled by then. So its fate
follows from its own curve, whatever runs beside it.
"""

import bisect
import logging
import math
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gasom.engine.trial.returned import as_numbers
from gasom.errors import InputError

MOST_REPORTS = 100_000
# After which share of a whole curve which share of the trials goes on. Its start says little.
RUNGS = {0.07: 0.6, 0.15: 0.5, 0.25: 0.4, 0.5: 0.3}
RIVALS = 12  # the latest trials: a search improves, and nearly all would beat its first ones
LONG_SEARCH = 60  # trials; records grow rare after that, so the shares fall to half
LEAST_FINISHED = 2
LEAST_FOR_WARNING = 7
MOMENTUM = 0.35  # how much of its recent pace, by the logarithm of the step, a curve keeps
LEAST_STEPS_FOR_PACE = 6
FIRST = 30  # the finished trials that show which way the reports go
RECENT = 200  # the finished trials that an estimate looks at

log = logging.getLogger(__name__)


class Pruned(BaseException):
    """Raised by `report`. Like Ctrl-C, it passes through `except Exception`."""


class Thresholds(NamedTuple):
    """The worst outlook with which a trial may go on, after so many reports."""

    steps: tuple[int, ...] = ()
    losses: tuple[float, ...] = ()
    sign: int = 1  # times a reported value gives a loss
    length: int = 0  # of a whole curve

    def stops(self, curve: Sequence[float], step: int) -> bool:
        if step not in self.steps:
            return False
        return self.outlook(curve, step) > self.losses[self.steps.index(step)]

    def first_stop(self, curve: Sequence[float]) -> int | None:
        return next((s for s in self.steps if s <= len(curve) and self.stops(curve, s)), None)

    def outlook(self, curve: Sequence[float], step: int) -> float:
        """The loss at that step, less a credit for still falling."""
        loss, earlier = self.sign * curve[step - 1], math.ceil(0.75 * step)
        if LEAST_STEPS_FOR_PACE <= step < self.length:
            pace = (loss - self.sign * curve[earlier - 1]) / math.log(step / earlier)
            loss += MOMENTUM * pace * math.log(self.length / step) if math.isfinite(pace) else 0
        return loss if math.isfinite(loss) else math.inf


class Reporter:
    """What a fitness function receives as `report`."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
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
            self.pruned = self._thresholds.stops(self.curve, len(self.curve))
        if self.pruned:
            raise Pruned


class Pruner:
    """Learns from settled trials of one objective."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._warned = False
        self._curves: list[Sequence[float]] = []
        self._finished: list[tuple[Sequence[float], float]] = []  # with the final loss
        self._lengths: list[int] = []  # of the finished curves, sorted
        self._leader: tuple[Sequence[float], float] = (), math.inf

    def learn(self, curve: Sequence[float], final_loss: float | None) -> None:
        if curve:
            self._curves.append(curve)
        if final_loss is not None and curve:
            self._finished.append((curve, final_loss))
            bisect.insort(self._lengths, len(curve))
            self._leader = min(self._leader, (curve, final_loss), key=lambda trial: trial[1])

    def thresholds(self) -> Thresholds:
        if len(self._finished) < LEAST_FINISHED or self._reports_mislead():
            return Thresholds()
        scale = self._scale()
        kept = {math.ceil(part * scale.length): share for part, share in RUNGS.items()}
        kept.pop(scale.length, None)  # by then the work is done
        rigour = np.clip(LONG_SEARCH / len(self._curves), 0.5, 1)
        losses = tuple(self._bar(scale, step, share * rigour) for step, share in kept.items())
        return scale._replace(steps=tuple(kept), losses=losses)

    def estimate(self, curve: Sequence[float]) -> float:
        """Where a stopped trial might have ended: as the finished ones did that had its outlook.
        That is never the best, since it has proved nothing."""
        scale, step = self._scale(), len(curve)
        outlook = scale.outlook(curve, step)
        longer = [pair for pair in self._finished[-RECENT:] if len(pair[0]) >= step]
        pairs = np.array([(scale.outlook(other, step), final) for other, final in longer])
        pairs = pairs[np.isfinite(pairs[:, 0])] if longer else pairs
        if not len(pairs) or math.isinf(outlook):
            return math.inf
        outlooks, finals = np.sort(pairs, axis=0).T
        with np.errstate(all="ignore"):
            slope = min(1.0, np.ptp(finals) / np.ptp(outlooks)) if np.ptp(finals) else 1.0
            guess = np.interp(outlook, outlooks, finals) + slope * max(outlook - outlooks[-1], 0)
        return max(float(guess), math.nextafter(self._leader[1], math.inf))

    def _reports_mislead(self) -> bool:
        """Whether finished trials rank the other way by their last report, as when a search for
        the highest accuracy is told the loss. Pruning would then stop the best."""
        ends = np.array([(self._sign * c[-1], final) for c, final in self._finished[:FIRST]])
        with np.errstate(all="ignore"):
            agreement = np.sign(ends[:, None] - ends).prod(axis=2)  # of each pair
        misleads = bool((agreement < 0).sum() > 3 * (agreement > 0).sum())
        if misleads and len(ends) >= LEAST_FOR_WARNING and not self._warned:
            self._warned = True
            log.warning(
                "Nothing is pruned, because trials with a better report end with a worse value. "
                "Report a number that should be as %s as possible, like the value.",
                "low" if self._sign > 0 else "high",
            )
        return misleads

    def _scale(self) -> Thresholds:
        usual = self._lengths[len(self._lengths) // 2] if self._lengths else 0
        return Thresholds(sign=self._sign, length=usual)

    def _bar(self, scale: Thresholds, step: int, share: float) -> float:
        latest = islice((curve for curve in reversed(self._curves) if len(curve) >= step), RIVALS)
        outlooks = sorted(scale.outlook(curve, step) for curve in latest)
        bar, leader = outlooks[int(share * (len(outlooks) - 1))], self._leader[0]
        # The best trial may have started slowly, and then so may those that resemble it.
        return max(bar, scale.outlook(leader, step)) if len(leader) >= step else bar
