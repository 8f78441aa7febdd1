"""Choosing a round from many children of the best trials, by what the surrogates predict."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gasom.engine.features import features
from gasom.engine.space import Choice
from gasom.engine.strategies.acquisition import Acquisition
from gasom.engine.strategies.base import Observation, Proposal, SearchContext
from gasom.engine.strategies.breeding import Candidate, CandidateSource
from gasom.engine.strategies.history import History
from gasom.engine.strategies.improvement import pareto_ranks

BROOD = 200
BROODS = 3  # the most promising children of each are the parents of the next
IMMIGRANTS = 100  # random candidates in each brood
ELITE = 15
MUTATION_ETAS = (1.0, 5.0, 20.0, 100.0)  # from leaps across the range to fine steps
NEAREST = 1e-3  # no trial is spent this close to another, as a share of the ranges
GREEDY_FROM = 40  # trials; then every third pick is the best prediction, however certain
TUNING_TRIALS = 120
RETUNING_GROWTH = 1.1
MODELLED_TRIALS = 300
PRIOR_DISTANCE = 0.2  # of a prior trial from a new one with the same parameters, before tuning


class Subspace(NamedTuple):
    """The part of the space where one Choice has one option."""

    position: int
    option: int


class Preselector:
    """Proposes candidates in the whole space, or in one subspace of it."""

    def __init__(
        self,
        source: CandidateSource,
        context: SearchContext,
        objectives: int,
        subspace: Subspace | None = None,
    ):
        self._source = source
        self._context = context
        self._objectives = objectives
        self._subspace = subspace
        # A prior trial has one loss, which places it on no front.
        self._prior_losses = {} if subspace or objectives > 1 else dict(context.prior_trials)
        self._retried: list[tuple[float, float]] = []  # a prior trial's loss, and its loss here
        self._dimensions = list(source.space.dimensions.values())
        self._is_choice = np.array([isinstance(d, Choice) for d in self._dimensions])
        self._tried_rows: set[bytes] = set()
        self._acquisition = Acquisition()
        self._tuned_at = 0
        self.trials = 0

    def learn(self, observations: Sequence[Observation]) -> None:
        """Add ended trials. Proposing needs one that did not fail."""
        if not observations:
            return
        new = self._as_history(observations)
        self.history: History = self.history.joined(new) if self.trials else new
        self.trials += len(observations)
        self._tried_rows.update(map(np.ndarray.tobytes, new.x))
        for proposal, losses, pruned, *_ in observations:
            if losses and not pruned and proposal.point in self._prior_losses:
                self._retried.append((self._prior_losses[proposal.point], losses[0]))

    def propose(self, count: int, pending: Sequence[Proposal]) -> list[Candidate]:
        source, history, tuning = self._source, self._with_prior_trials(), None
        order = _best_first(history.losses, history.violations)
        if self.trials >= RETUNING_GROWTH * self._tuned_at:
            tuning, self._tuned_at = self._sample(order, TUNING_TRIALS), self.trials
        modelled = self._sample(order, MODELLED_TRIALS)
        self._acquisition.fit(history, modelled, tuning)

        beyond_bounds = np.nan_to_num(history.violations[modelled], posinf=0)
        survivors = _best_first(self._acquisition.survival_losses, beyond_bounds)
        elite = history.genes[modelled[survivors[:ELITE]]]
        running = np.array([proposal.genes for proposal in pending]).reshape(-1, elite.shape[1])
        genes, x = self._breed(elite, running, max(BROOD, 2 * count))
        chosen = source.take_new(self._picks(genes, x, len(running)), count)
        return source.fill(count, partial(self._mutants, elite, source.size), chosen)

    def _as_history(self, observations: Sequence[Observation], prior: bool = False) -> History:
        x = self._features(np.array([one.proposal.genes for one in observations]), prior)
        return History.of(observations, x, self._objectives, self._context)

    def _with_prior_trials(self) -> History:
        """Prior trials are brought to this search's scale by those that were tried again, or else
        by the best of each search. A feature marks them, so the process learns to trust them."""
        if not self._prior_losses:
            return self.history
        losses = np.array(list(self._prior_losses.values()))
        then, now = np.array(self._retried or [(losses.min(), self.history.losses.min())]).T
        if (losses * now[0] > 0).all() and (then * now > 0).all():
            losses *= np.median(now / then)
        else:
            losses += np.median(now - then)
        observations = [
            Observation(Proposal(point, self._source.space.encode(point), 0), (loss,))
            for point, loss in zip(self._prior_losses, losses, strict=True)
        ]
        return self.history.joined(self._as_history(observations, prior=True))

    def _sample(self, order: np.ndarray, count: int) -> np.ndarray:
        """All trials, or a third of `count` each from the best, the latest and at random."""
        if len(order) <= count:
            return np.arange(len(order))
        priority = self._source.rng.random(len(order))
        priority[order[: count // 3]] = -1
        priority[max(0, self.trials - count // 3) : self.trials] = -1
        return np.argsort(priority, kind="stable")[:count]

    def _breed(
        self, elite: np.ndarray, running: np.ndarray, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The genes and features of the running trials, and then of all new children."""
        rng, bred_rows = self._source.rng, set[bytes]()
        genes, x, parents = running, self._features(running), elite
        self._acquisition.extend(x)
        for _ in range(BROODS):
            immigrants = self._confine(rng.random((IMMIGRANTS, elite.shape[1])))
            brood = np.vstack([self._mutants(parents, size), immigrants])
            brood_x = self._features(brood)
            rows = {row.tobytes(): index for index, row in enumerate(brood_x)}
            new = [
                i for row, i in rows.items() if row not in bred_rows and row not in self._tried_rows
            ]
            bred_rows.update(rows)
            genes, x = np.vstack([genes, brood[new]]), np.vstack([x, brood_x[new]])
            self._acquisition.extend(brood_x[new])
            leaders = np.argsort(-self._acquisition.scores(), kind="stable")[: 2 * ELITE]
            parents = np.vstack([genes[leaders], elite])
        return genes, x

    def _mutants(self, parents: np.ndarray, count: int) -> np.ndarray:
        rng = self._source.rng
        genes = self._source.children(parents, count, rng.choice(MUTATION_ETAS, count))
        # Options have no order, so a small step from one to another means nothing: draw anew.
        redrawn = self._is_choice & (rng.random(genes.shape) < 0.5 / genes.shape[1])
        # The best value is often a bound, which small steps never quite reach.
        to_bound = ~self._is_choice & (rng.random(genes.shape) < min(0.5, 1 / genes.shape[1]))
        genes = np.where(to_bound, rng.normal(genes, 0.5) > 0.5, genes)
        return self._confine(np.where(redrawn, rng.random(genes.shape), genes))

    def _confine(self, genes: np.ndarray) -> np.ndarray:
        if self._subspace:
            position, option = self._subspace
            genes[:, position] = self._dimensions[position].encode(option)
        return genes

    def _picks(self, genes: np.ndarray, x: np.ndarray, running: int) -> Iterator[Candidate]:
        """The most promising children, each in view of the running trials and earlier picks."""
        source, acquisition = self._source, self._acquisition
        eligible = np.ones(len(x), bool)

        def take(index: int) -> None:
            acquisition.pick(index)
            eligible[np.abs(x - x[index]).max(axis=1) < NEAREST] = False

        acquisition.start_picking()
        for index in range(running):
            take(index)
        while eligible.any():
            is_greedy = len(source.seen) >= GREEDY_FROM and len(source.seen) % 3 == 1
            scores = acquisition.greedy_scores() if is_greedy else acquisition.scores()
            for index in np.flatnonzero(eligible)[np.argsort(-scores[eligible], kind="stable")]:
                eligible[index] = False
                if np.abs(self.history.x - x[index]).max(axis=1).min() < NEAREST:
                    continue
                point = source.space.decode(genes[index])
                if point not in source.seen and source.allows(point):
                    yield Candidate(genes[index], point)
                    take(index)
                    break

    def _features(self, genes: np.ndarray, prior: bool = False) -> np.ndarray:
        x = features(self._source.space, genes)
        if not self._prior_losses:
            return x
        return np.column_stack([x, np.full(len(x), PRIOR_DISTANCE * prior)])


def _best_first(losses: np.ndarray, violations: np.ndarray) -> np.ndarray:
    """Indices by violation, and then by loss or Pareto front, the latest of a front first."""
    if losses.shape[1] == 1:
        return np.lexsort([losses[:, 0], violations])
    return np.lexsort([-np.arange(len(losses)), pareto_ranks(losses), violations])
