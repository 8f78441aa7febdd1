"""Choosing a generation from many children, by what a Gaussian process expects of them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gasom.engine.space import Choice
from gasom.engine.strategies.base import Observation, PriorTrial, Proposal
from gasom.engine.strategies.breeding import Candidate, CandidateSource
from gasom.engine.strategies.features import features
from gasom.engine.strategies.surrogate import GaussianProcess

BROOD = 200
BROODS = 3  # the most promising children of each are the parents of the next
IMMIGRANTS = 100  # random candidates in each brood
ELITE = 15
MUTATION_ETAS = (1.0, 5.0, 20.0, 100.0)  # from leaps across the range to fine steps
NEAREST = 1e-3  # no trial is spent this close to another, as a share of the ranges
PLATEAU_PENALTY = 0.4
PRUNED_DOUBT = 0.3  # the variance of an estimate, as a late bloomer may have been stopped
POLISH_FROM = 40  # trials; then every third pick is the best guess, with no regard for doubt
TUNING_TRIALS = 120
RETUNING_GROWTH = 1.1
MODELLED_TRIALS = 300
HINT_DISTANCE = 0.2  # from a trial with the same parameters, before the process learns better


class Niche(NamedTuple):
    """The part of the space where one Choice has one option."""

    position: int
    option: int


class _Brood(NamedTuple):
    genes: np.ndarray
    x: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    explained: np.ndarray


class Screen:
    """Proposes for the whole space or one niche of it."""

    def __init__(
        self,
        source: CandidateSource,
        niche: Niche | None = None,
        prior_trials: Sequence[PriorTrial] = (),
    ):
        self._source = source
        self._niche = niche
        self._prior_trials = dict(prior_trials)
        self._dimensions = list(source.space.dimensions.values())
        self._is_choice = np.array([isinstance(d, Choice) for d in self._dimensions])
        self._genes = np.empty((0, len(self._dimensions)))
        self._x = self._features(self._genes)
        self._pruned = np.empty(0, bool)
        self._rows: set[bytes] = set()
        self._retried: list[tuple[float, float]] = []  # a prior's loss, and its loss here
        self._process = GaussianProcess(self._x.shape[1])
        self._tuned_at = 0
        self.losses = np.empty(0)

    def learn(self, observations: Sequence[Observation]) -> None:
        if not observations:
            return
        genes = np.array([observation.proposal.genes for observation in observations])
        x = self._features(genes)
        self._genes, self._x = np.vstack([self._genes, genes]), np.vstack([self._x, x])
        self._rows.update(map(np.ndarray.tobytes, x))
        self.losses = np.r_[self.losses, [min(v.losses, default=np.inf) for v in observations]]
        self._pruned = np.r_[self._pruned, [observation.pruned for observation in observations]]
        for proposal, losses, pruned in observations:
            if losses and not pruned and proposal.point in self._prior_trials:
                self._retried.append((self._prior_trials[proposal.point], losses[0]))

    def propose(self, count: int, pending: Sequence[Proposal]) -> list[Candidate]:
        source, process = self._source, self._process
        genes, x, losses, pruned = self._evidence()
        y, doubt = warp(losses, pruned), PRUNED_DOUBT * pruned
        if len(self.losses) >= RETUNING_GROWTH * self._tuned_at:
            tuning = self._sample(losses, TUNING_TRIALS)
            process.tune(x[tuning], y[tuning], doubt[tuning])
            self._tuned_at = len(self.losses)
        modelled = self._sample(losses, MODELLED_TRIALS)
        process.condition(x[modelled], y[modelled], doubt[modelled])

        # Survival goes half by the smoothed loss, so that one lucky trial does not lead the rest.
        smoothed = process.fitted
        standing = np.argsort(smoothed + y[modelled], kind="stable")
        elite = genes[modelled[standing[:ELITE]]]
        running = np.array([proposal.genes for proposal in pending]).reshape(-1, genes.shape[1])
        brood = self._breed(elite, running, smoothed.min(), max(BROOD, 2 * count))
        picks = self._picks(brood, len(running), record=min(smoothed.min(), y.min()))
        chosen = source.take_new(picks, count)
        return source.fill(count, partial(self._mutants, elite, source.size), chosen)

    def _evidence(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The genes, features, losses and pruning of the trials, and of any prior trials.

        Hints are brought to this search's scale by those that were tried again, or else by the
        best of each search. A feature marks them, so the process learns how far to trust them.
        """
        if not self._prior_trials:
            return self._genes, self._x, self.losses, self._pruned
        losses = np.array(list(self._prior_trials.values()))
        then, now = np.array(self._retried or [(losses.min(), self.losses.min())]).T
        if (losses * now[0] > 0).all() and (then * now > 0).all():
            losses *= np.median(now / then)
        else:
            losses += np.median(now - then)
        genes = np.array([self._source.space.encode(point) for point in self._prior_trials])
        return (
            np.vstack([self._genes, genes]),
            np.vstack([self._x, self._features(genes, earlier=True)]),
            np.r_[self.losses, losses],
            np.r_[self._pruned, np.zeros(len(losses), bool)],
        )

    def _sample(self, losses: np.ndarray, count: int) -> np.ndarray:
        """All trials, or a third of `count` each from the best, the latest and at random."""
        if len(losses) <= count:
            return np.arange(len(losses))
        priority = self._source.rng.random(len(losses))
        priority[np.argsort(losses, kind="stable")[: count // 3]] = -1
        priority[max(0, len(self.losses) - count // 3) : len(self.losses)] = -1
        return np.argsort(priority, kind="stable")[:count]

    def _breed(self, elite: np.ndarray, running: np.ndarray, best: float, size: int) -> _Brood:
        """The running trials, then new children of the elite and of the best children in turn."""
        rng, rows = self._source.rng, set[bytes]()
        broods, parents = [self._predicted(running, self._features(running))], elite
        for _ in range(BROODS):
            immigrants = self._confine(rng.random((IMMIGRANTS, elite.shape[1])))
            genes = np.vstack([self._mutants(parents, size), immigrants])
            x = self._features(genes)
            places = {row.tobytes(): index for index, row in enumerate(x)}
            new = [i for row, i in places.items() if row not in rows and row not in self._rows]
            rows.update(places)
            broods.append(self._predicted(genes[new], x[new]))
            genes, mean, variance = (np.concatenate([b[i] for b in broods]) for i in (0, 2, 3))
            leaders = np.argsort(-expected_gain(mean, variance, best), kind="stable")[: 2 * ELITE]
            parents = np.vstack([genes[leaders], elite])
        return _Brood(*map(np.concatenate, zip(*broods, strict=True)))

    def _predicted(self, genes: np.ndarray, x: np.ndarray) -> _Brood:
        mean, explained = self._process.predict(x)
        return _Brood(
            genes, x, mean, self._process.prior_variance(x) - (explained**2).sum(axis=1), explained
        )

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
        if self._niche:
            position, option = self._niche
            genes[:, position] = self._dimensions[position].encode(option)
        return genes

    def _picks(self, brood: _Brood, running: int, record: float) -> Iterator[Candidate]:
        """Take the most promising child, pretend that it scored as expected, and repeat.

        The pretence removes the uncertainty around each pick, which sends the next elsewhere.
        The first `running` are under way, so they count as picked.
        """
        source, process = self._source, self._process
        genes, x, mean, variance, explained = brood
        eligible, tried = np.ones(len(x), bool), self._x
        updates = np.empty((0, len(x)))
        promise = expected_gain(mean, variance + process.noise, record)
        while eligible.any():
            if (pick := len(updates)) >= running:
                polishes = len(source.seen) >= POLISH_FROM and len(source.seen) % 3 == 1
                pick = int(np.where(eligible, -mean if polishes else promise, -np.inf).argmax())
                candidate = Candidate(genes[pick], source.space.decode(genes[pick]))
                eligible[pick] = False
                if np.abs(tried - x[pick]).max(axis=1).min() < NEAREST:
                    continue
                if candidate.point in source.seen or not source.allows(candidate.point):
                    continue
                yield candidate
            covariance = process.kernel(x[[pick]], x)[0] - explained @ explained[pick]
            covariance -= updates[:, pick] @ updates
            update = covariance / np.sqrt(max(variance[pick], 0) + process.noise)
            updates = np.vstack([updates, update])
            variance = variance - update**2
            record = min(record, mean[pick])
            promise = expected_gain(mean, variance + process.noise, record)
            eligible &= np.abs(x - x[pick]).max(axis=1) >= NEAREST

    def _features(self, genes: np.ndarray, earlier: bool = False) -> np.ndarray:
        x = features(self._source.space, genes)
        return (
            np.column_stack([x, np.full(len(x), HINT_DISTANCE * earlier)])
            if self._prior_trials
            else x
        )


def warp(losses: np.ndarray, pruned: np.ndarray) -> np.ndarray:
    """Standard scores on a log scale, so that terrible trials do not hide the good ones' order.

    A failed trial counts as the worst one. Zero, which the process expects far from any trial, is
    a little better than the median, so that a search that has settled still looks elsewhere.
    """
    finite = losses[np.isfinite(losses)]
    excess = np.minimum(losses, finite.max()) / 2 - finite.min() / 2  # halves cannot overflow
    if not excess.any():
        return np.isinf(losses).astype(float)
    y = np.log(excess / 2 + np.quantile(excess[excess > 0], 0.25) / 2)
    y = (y - np.quantile(y, 0.4)) / y.std()
    # Equal losses mark a plateau, where more trials teach nothing. Each repeat counts as worse.
    seen: defaultdict[float, Iterator[int]] = defaultdict(itertools.count)
    repeats = np.array([next(seen[loss]) for loss in losses.tolist()])
    return np.minimum(y + PLATEAU_PENALTY * np.log1p(repeats) * ~pruned, y.max())


def expected_gain(mean: np.ndarray, variance: np.ndarray, best: float) -> np.ndarray:
    """The expected improvement on `best` of a normally distributed loss."""
    spread = np.sqrt(np.maximum(variance, 1e-12))
    z = (best - mean) / spread
    return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
