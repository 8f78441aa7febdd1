"""What the curves of ended trials show about the worth of an early report."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gasom.engine.pruning.thresholds import Curve
from gasom.engine.space import Point

STAGES = (0.2, 0.4, 0.6, 0.8, 1)  # the shares of a curve at which its direction is looked at
FALL_TO_RISE = 5
MOST_FOLDS = 20


class EndedTrial(NamedTuple):
    point: Point
    curve: Curve
    sign: int  # times a reported value gives a loss
    length: float  # the last step of the whole curve; predicted, if the trial did not finish
    final_loss: float  # infinite, if the trial did not finish

    @property
    def share_run(self) -> float:
        return self.curve.length / self.length

    def reported_loss(self, share: float = 1) -> float:
        """The loss after this share of the trial's own curve."""
        return self.sign * self.curve.values[self._reports(share) - 1]

    def projected_loss(self, share: float) -> float:
        return self.curve.projected_loss(self._reports(share), self.length, self.sign)

    def remaining_fall(self, share: float) -> float:
        return self.curve.remaining_fall(self._reports(share), self.length, self.sign)

    def mainly_falls(self) -> bool:
        """The first report is left out: in a mean over folds, it makes the largest jump."""
        second = 2 if len(self.curve.values) > 2 else 1
        reports = [second, *(max(second, self._reports(share)) for share in STAGES)]
        losses = [self.sign * self.curve.values[report - 1] for report in reports]
        changes = [later - earlier for earlier, later in pairwise(losses)]
        return -sum(min(c, 0) for c in changes) > FALL_TO_RISE * sum(max(c, 0) for c in changes)

    def _reports(self, share: float) -> int:
        return self.curve.reports_until(share * self.length * (1 + 1e-9))  # despite rounding


def early_and_final(trials: Iterable[EndedTrial], share: float) -> np.ndarray:
    """For each trial, its projected loss after this share of its curve, and its final loss."""
    return np.array([(trial.projected_loss(share), trial.final_loss) for trial in trials])


def rank_agreement(pairs: np.ndarray) -> float:
    """From 1 if both columns rank the rows alike to −1 if in reverse, ignoring ties.

    This is Goodman and Kruskal's gamma.
    """
    with np.errstate(all="ignore"):
        signs = np.sign(pairs[:, None] - pairs).prod(axis=2)
    alike, reverse = (signs > 0).sum(), (signs < 0).sum()
    return float((alike - reverse) / max(alike + reverse, 1))


def are_learning_curves(finished: Sequence[EndedTrial]) -> bool:
    """Whether most of these curves come from training. A mean over folds is short, and wanders."""
    trained = [len(trial.curve.values) > MOST_FOLDS or trial.mainly_falls() for trial in finished]
    return 2 * sum(trained) > len(trained)
