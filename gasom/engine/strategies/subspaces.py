"""Second chances for the options that lost early.

One option of a Choice often leads only because it was tuned first. While a search of one objective
is stalled, part of each round goes to searches that are each confined to another option.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gasom.engine.space import Choice
from gasom.engine.strategies.base import Observation, Proposal, SearchContext
from gasom.engine.strategies.breeding import Candidate, CandidateSource, Exhausted
from gasom.engine.strategies.preselection import Preselector, Subspace

PATIENCE = 30  # trials
STALL = 0.005  # a gain below this share of all that was gained on the first trials' median
SUBSPACES_AT_ONCE = 2


class SubspaceScheduler:
    """Shares each round between the preselector of the whole space and those of subspaces."""

    def __init__(self, source: CandidateSource, context: SearchContext, objectives: int) -> None:
        self._source = source
        self._context = context
        self._whole = Preselector(source, context, objectives)
        self._confined: dict[Subspace, Preselector] = {}
        self._choices = [
            position
            for position, dimension in enumerate(source.space.dimensions.values())
            if isinstance(dimension, Choice) and not dimension.when and objectives == 1
        ]
        self._observations: list[Observation] = []
        self._members: defaultdict[Subspace, list[int]] = defaultdict(list)  # indices of trials

    def learn(self, observations: Sequence[Observation]) -> None:
        self._whole.learn(observations)
        for index, observation in enumerate(observations, len(self._observations)):
            for position in self._choices:
                subspace = Subspace(position, observation.proposal.point[position])
                self._members[subspace].append(index)
        self._observations += observations

    def propose(self, count: int, pending: Sequence[Proposal]) -> list[Candidate]:
        history = self._whole.history
        losses = np.where(history.violations > 0, np.inf, history.losses[:, 0])
        neglected = self._neglected(losses.argmin()) if _is_stalled(losses) else []
        turns = (len(self._source.seen) + np.arange(count)) % (SUBSPACES_AT_ONCE + 1)
        shares = {subspace: int((turns == turn).sum()) for turn, subspace in enumerate(neglected)}
        chosen: list[Candidate] = []
        with suppress(Exhausted):  # the last points of the space are among those chosen
            if own := count - sum(shares.values()):
                chosen += self._whole.propose(own, pending)
            for subspace, share in shares.items():
                chosen += self._preselector(subspace).propose(share, pending) if share else []
        return chosen or self._source.draw(count)

    def _preselector(self, subspace: Subspace) -> Preselector:
        if subspace not in self._confined:
            self._confined[subspace] = Preselector(self._source, self._context, 1, subspace)
        preselector = self._confined[subspace]
        new = self._members[subspace][preselector.trials :]
        preselector.learn([self._observations[index] for index in new])
        return preselector

    def _neglected(self, best: np.intp) -> list[Subspace]:
        """The least tried subspaces that lack the best trial, and in which a trial has worked."""
        losses = self._whole.history.losses
        subspaces = [
            subspace
            for subspace, members in self._members.items()
            if best not in members and np.isfinite(losses[members]).any()
        ]
        return sorted(subspaces, key=lambda one: len(self._members[one]))[:SUBSPACES_AT_ONCE]


def _is_stalled(losses: np.ndarray) -> bool:
    """Whether the latest trials have gained almost nothing."""
    losses = losses / 2  # halves cannot overflow
    if len(losses) < 1.5 * PATIENCE or np.isinf(earlier := losses[:-PATIENCE].min()):
        return False
    now, usual = losses.min(), np.median(losses[np.isfinite(losses)][: PATIENCE // 2])
    return bool(earlier - now <= STALL * (usual - now))
