"""Second chances for the options that lost early.

One option of a Choice often leads only because it was tuned first. While the search is stalled,
part of each round goes to searches that are each confined to another option.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gasom.engine.space import Choice
from gasom.engine.strategies.base import Observation, PriorTrial, Proposal
from gasom.engine.strategies.breeding import Candidate, CandidateSource, Exhausted
from gasom.engine.strategies.screening import Niche, Screen

PATIENCE = 30  # trials
STALL = 0.005  # a gain below this share of all that was gained on the first trials' median
RIVALS = 2


class Screens:
    """Shares the trials between the screen of the whole space and those of its niches."""

    def __init__(self, source: CandidateSource, prior_trials: Sequence[PriorTrial]) -> None:
        self._source = source
        self._whole = Screen(source, prior_trials=prior_trials)
        self._screens: dict[Niche, Screen] = {}
        self._choices = [
            position
            for position, dimension in enumerate(source.space.dimensions.values())
            if isinstance(dimension, Choice) and not dimension.when
        ]
        self._observations: list[Observation] = []
        self._members: defaultdict[Niche, list[int]] = defaultdict(list)  # indices of trials

    def learn(self, observations: Sequence[Observation]) -> None:
        self._whole.learn(observations)
        for index, observation in enumerate(observations, len(self._observations)):
            for position in self._choices:
                self._members[Niche(position, observation.proposal.point[position])].append(index)
        self._observations += observations

    def propose(self, count: int, pending: Sequence[Proposal]) -> list[Candidate]:
        rivals = self._rivals() if self._stalled() else []
        turns = (len(self._source.seen) + np.arange(count)) % (RIVALS + 1)
        shares = {niche: int((turns == turn).sum()) for turn, niche in enumerate(rivals)}
        chosen: list[Candidate] = []
        with suppress(Exhausted):  # the last points of the space are among those chosen
            if own := count - sum(shares.values()):
                chosen += self._whole.propose(own, pending)
            for niche, share in shares.items():
                chosen += self._screen(niche).propose(share, pending) if share else []
        return chosen or self._source.draw(count)

    def _screen(self, niche: Niche) -> Screen:
        screen = self._screens.setdefault(niche, Screen(self._source, niche))
        screen.learn([self._observations[i] for i in self._members[niche][len(screen.losses) :]])
        return screen

    def _stalled(self) -> bool:
        losses = self._whole.losses / 2  # halves cannot overflow
        if len(losses) < 1.5 * PATIENCE or np.isinf(earlier := losses[:-PATIENCE].min()):
            return False
        now, usual = losses.min(), np.median(losses[np.isfinite(losses)][: PATIENCE // 2])
        return bool(earlier - now <= STALL * (usual - now))

    def _rivals(self) -> list[Niche]:
        """The least tried niches that lack the best trial, of those in which a trial has worked."""
        best = self._whole.losses.argmin()
        niches = [
            niche
            for niche, members in self._members.items()
            if best not in members and np.isfinite(self._whole.losses[members]).any()
        ]
        return sorted(niches, key=lambda niche: len(self._members[niche]))[:RIVALS]
