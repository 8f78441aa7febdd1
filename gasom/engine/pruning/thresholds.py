"""What a trial reports while it runs, and the thresholds that it must meet to go on.

A trial gets its thresholds before it starts. So whether it is pruned follows from its own curve,
whatever runs beside it.
"""

import bisect
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

MOMENTUM = 0.35  # how much of its recent slope, against the logarithm of the step, a curve keeps
LEAST_REPORTS_FOR_SLOPE = 6


class Curve(NamedTuple):
    """A trial's intermediate values. Without `steps`, they are for the steps 1, 2, 3 and so on."""

    values: Sequence[float] = ()
    steps: Sequence[float] = ()

    @property
    def every_step(self) -> Sequence[float]:
        return self.steps or range(1, len(self.values) + 1)

    @property
    def length(self) -> float:
        """The last step, or 0 if nothing was reported."""
        return self.steps[-1] if self.steps else len(self.values)

    def reports_to_reach(self, step: float) -> int:
        """The number of the first report at or after this step; one too many if there is none."""
        return bisect.bisect_left(self.every_step, step) + 1

    def reports_until(self, step: float) -> int:
        """The number of the last report at or before this step, and at least 1."""
        return max(1, bisect.bisect_right(self.every_step, step))

    def projected_loss(self, reports: int, length: float, sign: int) -> float:
        """The loss after so many reports, less a credit for still falling until step `length`.

        `sign` times a value is a loss. NaN counts as the worst loss.
        """
        loss, steps = sign * self.values[reports - 1], self.every_step
        step, earlier = steps[reports - 1], math.ceil(0.75 * reports)
        if reports >= LEAST_REPORTS_FOR_SLOPE and step < length:
            slope = (loss - sign * self.values[earlier - 1]) / math.log(step / steps[earlier - 1])
            loss += MOMENTUM * slope * math.log(length / step) if math.isfinite(slope) else 0
        return loss if math.isfinite(loss) else math.inf

    def remaining_fall(self, reports: int, length: float, sign: int) -> float:
        """A generous guess of how far the loss will still fall until step `length`.

        It compares the means of the last three quarters of the reports, which damps noise.
        """
        size, steps = max(1, reports // 4), self.every_step
        ends = [end for end in range(reports - 2 * size, reports + 1, size) if end > 0]
        means = [sign * sum(self.values[end - size : end]) / size for end in ends]
        drops = [earlier - later for earlier, later in pairwise(means)]
        if not drops or not drops[-1] > 0:
            return 0.0
        now, before = steps[reports - 1], steps[reports - 1 - size]
        straight = drops[-1] * (length - now) / (now - before)
        if drops[0] <= drops[-1]:
            return straight
        geometric = (
            drops[-1] * drops[-1] / (drops[0] - drops[-1])
        )  # if each drop shrinks as this one did
        return min(straight, 3 * geometric)


class Thresholds(NamedTuple):
    """For each checkpoint, the highest projected loss at which a trial is not pruned.

    A trial is checked at its first report at or after the checkpoint. Journals store the fields
    in this order.
    """

    checkpoints: tuple[float, ...] = ()  # steps, rising
    losses: tuple[float, ...] = ()
    sign: int = 1  # times a reported value gives a loss
    length: float = 0  # the step at which the trial is expected to end

    @classmethod
    def from_json(cls, stored: Sequence[Any]) -> Self:
        checkpoints, losses, sign, length = stored
        return cls(tuple(checkpoints), tuple(losses), sign, length)

    def first_stop(self, curve: Curve | Sequence[float]) -> int | None:
        """After how many of these reports the trial is pruned, if it is."""
        curve = curve if isinstance(curve, Curve) else Curve(curve)
        for checkpoint, highest in zip(self.checkpoints, self.losses, strict=True):
            reports = curve.reports_to_reach(checkpoint)
            if reports > len(curve.values):
                break
            if curve.projected_loss(reports, self.length, self.sign) > highest:
                return reports
        return None
