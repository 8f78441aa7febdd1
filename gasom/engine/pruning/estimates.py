"""The final loss that a pruned trial would have had, judged by the finished trials."""

import math
from collections.abc import Sequence

import numpy as np

from gasom.engine.pruning.evidence import EndedTrial, are_learning_curves, early_and_final

LEAST_PARALLEL = 3  # finished curves
TOLERANCE = 0.5  # for a curve's unknown rest, as a share of its distance from the best loss


def rough_estimate(pruned: EndedTrial, finished: Sequence[EndedTrial]) -> float:
    """The final loss of the finished trials that had a similar projected loss at that stage."""
    share = pruned.share_run
    return _by_rank(pruned.projected_loss(share), early_and_final(finished, share))


def safe_estimate(pruned: EndedTrial, finished: Sequence[EndedTrial]) -> float | None:
    """None if the trial may only have started slowly.

    A learning curve shows its end if it has flattened, or runs parallel to the finished ones.
    """
    if not are_learning_curves(finished):
        return rough_estimate(pruned, finished)
    share, loss = pruned.share_run, pruned.reported_loss()
    ends = np.array([(t.reported_loss(), t.final_loss) for t in finished])
    fall = pruned.remaining_fall(share)
    if len(pruned.curve.values) > 1 and fall <= TOLERANCE * (loss - ends[:, 0].min()):
        return _by_rank(loss, ends)
    early = np.array([(t.reported_loss(share), t.final_loss) for t in finished])
    usual_fall = np.median([trial.remaining_fall(share) for trial in finished])
    with np.errstate(all="ignore"):
        is_parallel = (
            len(finished) >= LEAST_PARALLEL
            and usual_fall / 2 <= fall <= 2 * usual_fall
            and np.ptp(early[:, 0] - ends[:, 0]) <= TOLERANCE * (loss - early[:, 0].min())
        )
    return _by_rank(loss, early) if is_parallel else None


def _by_rank(loss: float, pairs: np.ndarray) -> float:
    """The value that ranks in the second column as `loss` does in the first."""
    pairs = pairs[np.isfinite(pairs[:, 0])]
    if not len(pairs) or not math.isfinite(loss):
        return math.inf
    early, final = np.sort(pairs, axis=0).T
    with np.errstate(all="ignore"):
        slope = min(1.0, np.ptp(final) / np.ptp(early)) if np.ptp(final) else 1.0
        return float(np.interp(loss, early, final) + slope * max(loss - early[-1], 0))
