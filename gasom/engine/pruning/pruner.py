"""Setting each trial's thresholds, by successive halving (Jamieson and Talwalkar, 2016).

Curves are compared at the same share of their own lengths, so that a model with 200 rounds is
not judged by one with 10.
"""

import math
from itertools import islice

import numpy as np

from gasom.engine.pruning.estimates import rough_estimate, safe_estimate
from gasom.engine.pruning.evidence import (
    EndedTrial,
    are_learning_curves,
    early_and_final,
    rank_agreement,
)
from gasom.engine.pruning.lengths import LengthModel
from gasom.engine.pruning.thresholds import Curve, Thresholds
from gasom.engine.space import Choice, Point, Space
from gasom.notices import Notice

# After which share of a whole curve which share of the trials goes on. Its start says little.
RUNGS = {0.07: 0.6, 0.15: 0.5, 0.25: 0.4, 0.5: 0.3}
PEERS = 12  # the latest trials: a search improves, and nearly all would beat its first ones
LONG_SEARCH = 60  # trials; new bests grow rare after that, so the shares fall to half
LEAST_FINISHED = 2
LEAST_FINISHED_IF_LENGTHS_DIFFER = 6
LEAST_FOR_WARNING = 7
RECENT = 200  # the finished trials that an estimate looks at

# A checkpoint is used while the early and final ranks of so many finished trials agree so well.
EVIDENCE = 30
LEAST_AGREEMENT = 0.3
# Learning curves need more once the search has left its start, as good trials differ little and
# the best often start slowly. The start ends after so many finished trials, or the work of so many.
START_FINISHED = 10
START_WORK = 15
CLOSE_AGREEMENT = 0.8
LONGEST_STREAK = 8  # of pruned trials; after it, fresh evidence is due


class Pruner:
    """Learns from the trials of one objective. `sign` times a value is a loss."""

    def __init__(self, sign: int, space: Space, warm_up: float = 0) -> None:
        self._sign = sign
        self._space = space
        self._warm_up = warm_up
        self.notices: list[Notice] = []  # for the search to pass on
        self._warned = False
        self._trials: list[EndedTrial] = []
        self._finished: list[EndedTrial] = []
        self._work = 0.0  # in whole trials
        self._are_learning_curves = False
        self._lengths_differ = False
        self._length_model: LengthModel | None = None
        # The best finished trial of all, under None, and with each option of each Choice.
        self._leaders: dict[tuple[int, int] | None, EndedTrial] = {}

    def learn(self, point: Point, curve: Curve, final_loss: float | None) -> None:
        """Add a trial that has ended. It has no final loss if it failed or was pruned."""
        if not curve.length:
            return
        if final_loss is None:
            self._trials.append(self._stopped(point, curve))
            self._work += self._trials[-1].share_run
            return
        if not self._finished:  # the first news of how long the failed trials would have been
            self._trials = [trial._replace(length=curve.length) for trial in self._trials]
        trial = EndedTrial(point, curve, self._sign, curve.length, final_loss)
        self._trials.append(trial)
        self._finished.append(trial)
        self._work += 1
        self._are_learning_curves = self._sees_learning_curves()
        self._lengths_differ |= trial.length != self._finished[0].length
        self._length_model = None
        for group in self._groups(point):
            if group not in self._leaders or final_loss < self._leaders[group].final_loss:
                self._leaders[group] = trial

    def thresholds(self, point: Point) -> Thresholds:
        """The thresholds for a trial that is about to start."""
        needed = LEAST_FINISHED_IF_LENGTHS_DIFFER if self._lengths_differ else LEAST_FINISHED
        groups = self._groups(point)
        # An option may be another model, of whose curves nothing is known until one has finished.
        is_known = all(group in self._leaders for group in groups)
        if len(self._finished) < needed or self._reports_mislead() or not is_known:
            return Thresholds()
        length = self._expected_length(point, errors=1)
        leaders = [self._leaders[group] for group in groups]
        strictness = np.clip(LONG_SEARCH / len(self._trials), 0.5, 1)
        highest = {
            step: self._highest_loss(step / length, kept * strictness, leaders)
            for step, kept in self._checkpoints(length).items()
            if self._predicts(step / length)
        }
        return Thresholds(tuple(highest), tuple(highest.values()), self._sign, length)

    def estimate(self, point: Point, curve: Curve) -> float:
        """A pruned trial's final loss. It is never the best, as the trial has proved nothing."""
        if not self._finished or not curve.values:
            return math.inf
        guess = rough_estimate(self._stopped(point, curve), self._finished[-RECENT:])
        return max(guess, math.nextafter(self._leaders[None].final_loss, math.inf))

    def safe_estimate(self, point: Point, curve: Curve) -> float | None:
        """A pruned trial's final loss, or None if the trial may only have started slowly."""
        if not self._finished or not curve.values:
            return None
        return safe_estimate(self._stopped(point, curve), self._finished[-RECENT:])

    def _stopped(self, point: Point, curve: Curve) -> EndedTrial:
        length = max(self._expected_length(point), curve.length)
        return EndedTrial(point, curve, self._sign, length, math.inf)

    def _sees_learning_curves(self) -> bool:
        return are_learning_curves(self._finished[-PEERS:])

    def _predicts(self, share: float) -> bool:
        """Whether ranks after this share of a curve have been seen to predict the final ones."""
        finished = self._finished
        is_start = len(finished) < START_FINISHED and self._work < START_WORK
        if is_start or not self._are_learning_curves:
            return rank_agreement(early_and_final(finished[-EVIDENCE:], share)) >= LEAST_AGREEMENT
        is_fresh = any(math.isfinite(t.final_loss) for t in self._trials[-LONGEST_STREAK:])
        if len(finished) < START_FINISHED or not is_fresh:
            return False
        return rank_agreement(early_and_final(finished[-PEERS:], share)) >= CLOSE_AGREEMENT

    def _groups(self, point: Point) -> list[tuple[int, int] | None]:
        dimensions = self._space.dimensions.values()
        return [None] + [
            (position, option)
            for position, (dimension, option) in enumerate(zip(dimensions, point, strict=True))
            if isinstance(dimension, Choice) and option is not None
        ]

    def _expected_length(self, point: Point, errors: float = 0) -> float:
        if not self._lengths_differ:
            return self._finished[0].length if self._finished else math.inf
        if self._length_model is None:
            recent = self._finished[-RECENT:]
            points, lengths = [t.point for t in recent], [t.length for t in recent]
            self._length_model = LengthModel(self._space, points, lengths)
        return self._length_model.predict(point, errors)

    def _checkpoints(self, length: float) -> dict[float, float]:
        """The steps at which to check a trial, each with the share of the trials that go on."""
        usual, kept = self._finished[0].curve, {}
        for share, survivors in RUNGS.items():
            step = max(share * length, self._warm_up)
            if step < length and not self._lengths_differ:  # the step of the next report
                step = usual.every_step[usual.reports_to_reach(step) - 1]
            if step < length:  # or the work is done by then
                kept[step] = survivors
        return kept

    def _highest_loss(self, share: float, kept: float, leaders: list[EndedTrial]) -> float:
        """The threshold after this share of a curve. The share `kept` of the peers meet it."""
        arrived = (trial for trial in reversed(self._trials) if trial.share_run >= share)
        losses = sorted(trial.projected_loss(share) for trial in islice(arrived, PEERS))
        # A leader may have started slowly, and then so may the trials that resemble it.
        passing = [trial.projected_loss(share) for trial in leaders]
        if self._are_learning_curves:  # a trial that heads for a leader's end is not hopeless
            passing += [trial.reported_loss() for trial in leaders]
        return max(losses[int(kept * (len(losses) - 1))], *passing)

    def _reports_mislead(self) -> bool:
        """Whether finished trials rank the other way by their last report, as when a search for
        the highest accuracy is told the loss. Pruning would then stop the best."""
        ends = np.array([(t.reported_loss(), t.final_loss) for t in self._finished[:EVIDENCE]])
        misleads = rank_agreement(ends) < -0.5
        if misleads and len(ends) >= LEAST_FOR_WARNING and not self._warned:
            self._warned = True
            text = (
                "Nothing is pruned, because trials with a better report end with a worse value. "
                f"Report a number that should be as {'low' if self._sign > 0 else 'high'} as "
                "possible, like the value."
            )
            self.notices.append(Notice("misleading_reports", text))
        return misleads


class FoldPruner(Pruner):
    """For curves that are running means over the same folds. An early report is then part of the
    final value, whatever the model, so no evidence is awaited and no option has its own leader."""

    def _sees_learning_curves(self) -> bool:
        return False

    def _predicts(self, share: float) -> bool:
        return True

    def _groups(self, point: Point) -> list[tuple[int, int] | None]:
        return [None]
