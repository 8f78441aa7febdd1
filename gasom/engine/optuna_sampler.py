"""The `guided` strategy as a sampler for Optuna."""

import math
import threading
import zlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from gasom.engine.pruning.pruner import Pruner
from gasom.engine.pruning.thresholds import Curve
from gasom.engine.space import Space
from gasom.engine.strategies.base import Observation, Proposal, SearchContext
from gasom.engine.strategies.breeding import CandidateSource, Exhausted
from gasom.engine.strategies.guided import USUAL_POPULATION, Guided
from gasom.errors import check_whole

try:
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState

    from gasom.engine.optuna_space import InferredSpace
except ModuleNotFoundError as error:
    raise ImportError("OptunaSampler needs Optuna: install gasom's extra `optuna`.") from error


class OptunaSampler(BaseSampler):
    """Lets an Optuna study choose its trials by gasom's `guided` strategy.

    It learns from the study's complete, pruned and failed trials, and keeps away from the running
    ones. It handles several objectives, conditional parameters and `trial.set_constraint`. A
    parameter is drawn at random the first time that the objective suggests it.

    Args:
        seed: Makes a study repeatable if it runs one trial at a time. With None, each study
            differs.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(sampler=gasom.OptunaSampler(seed=0))
        >>> study.optimize(lambda trial: trial.suggest_float("x", -5, 5) ** 2, n_trials=20)
    """

    def __init__(self, seed: int | None = None) -> None:
        if seed is not None:
            check_whole("seed", seed, 0, 2**63 - 1)
        self._seed = seed
        self._lock = threading.Lock()  # `n_jobs` runs trials in threads
        self._search: _Search | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._seed,)  # all else is rebuilt from the study

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {name: one for t in _trials(study) for name, one in t.distributions.items()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            trials = [other for other in _trials(study) if other.number != trial.number]
            space = InferredSpace(trials)
            if not space.dimensions:
                return {}
            signs = [-1 if way == StudyDirection.MAXIMIZE else 1 for way in study.directions]
            if self._search is None or not self._search.continues(space, trials):
                self._search = _Search(space, trials, signs, self._seed_for(trial))
            self._search.update(trials)
            params = space.params(self._search.ask(trial))
        return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        sampler = RandomSampler(self._seed_for(trial, param_name))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _seed_for(self, trial: FrozenTrial, name: str = "") -> int:
        """It depends on the trial's number, so a reloaded study does not draw its start again."""
        keys = trial.number, zlib.crc32(name.encode(errors="replace"))
        return int(np.random.SeedSequence(self._seed, spawn_key=keys).generate_state(1)[0])


class _Search:
    """`guided` on one inferred space, kept in step with the study's trials."""

    def __init__(
        self, space: InferredSpace, trials: Sequence[FrozenTrial], signs: list[int], seed: int
    ) -> None:
        self._inferred, self._space, self._signs = space, Space(space.dimensions), signs
        self._constraints = _constraint_names(trials)
        context = SearchContext((), math.inf, False, [(-math.inf, 0)] * len(self._constraints))
        self._strategy = Guided(CandidateSource(self._space, USUAL_POPULATION, seed), context)
        self._pruner = Pruner(signs[0], self._space)
        self._proposed: dict[int, Proposal] = {}  # by trial number, until the trial ends
        self._adopted: list[Proposal] = []  # the running trials that were proposed elsewhere
        self._told: set[tuple[int, datetime | None]] = set()

    def continues(self, space: InferredSpace, trials: Sequence[FrozenTrial]) -> bool:
        """False for another space, other constraints or another study."""
        return (
            list(space.dimensions.items()) == list(self._space.dimensions.items())
            and _constraint_names(trials) == self._constraints
            and self._told.issubset(map(_identity, trials))
        )

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        while self._adopted:  # they may have suggested more since
            self._strategy.withdraw(self._adopted.pop())
        new = [trial for trial in trials if _identity(trial) not in self._told]
        # Complete trials come first, as the loss of a pruned one is estimated from them.
        for trial in sorted(new, key=lambda trial: trial.state != TrialState.COMPLETE):
            if trial.state.is_finished():
                self._told.add(_identity(trial))
                if proposal := self._adopt(trial):
                    self._strategy.tell([self._observation(proposal, trial)])
            elif trial.number not in self._proposed and (proposal := self._adopt(trial)):
                self._adopted.append(proposal)

    def ask(self, trial: FrozenTrial) -> np.ndarray:
        try:
            [proposal] = self._strategy.ask(1)
        except Exhausted:  # Optuna goes on, with random repeats
            return self._strategy.source.random_genes()[0]
        self._proposed[trial.number] = proposal
        return proposal.genes

    def _adopt(self, trial: FrozenTrial) -> Proposal | None:
        """The trial with the parameters that it really got: a fixed value or a narrower range can
        overrule a proposal. If those are a repeat or outside, its proposal stands for it."""
        proposed = self._proposed.pop(trial.number, None)
        usual = proposed.genes if proposed else np.full(len(self._space), 0.5)
        genes = self._inferred.genes(trial, usual)
        if genes is None or not trial.params:
            return proposed
        real = Proposal(self._space.decode(genes), genes, 0)
        if proposed and proposed.point == real.point:
            self._strategy.withdraw(proposed)
            proposed = None
        if not self._strategy.adopt(real):
            return proposed
        if proposed:  # it stays seen, or it would be proposed and overruled for ever
            self._strategy.abandon(proposed)
        return real

    def _observation(self, proposal: Proposal, trial: FrozenTrial) -> Observation:
        steps = sorted(trial.intermediate_values)
        curve = Curve([trial.intermediate_values[step] for step in steps], steps)
        if trial.state == TrialState.PRUNED:
            estimate = self._pruner.estimate(proposal.point, curve)
            return Observation(proposal, (estimate,) * math.isfinite(estimate), pruned=True)
        if trial.state == TrialState.FAIL or not np.isfinite(trial.values).all():
            return Observation(proposal, ())
        losses = tuple(sign * value for sign, value in zip(self._signs, trial.values, strict=True))
        self._pruner.learn(proposal.point, curve, losses[0])
        constraints = getattr(trial, "constraints", {})
        excesses = [constraints.get(name, 0.0) for name in self._constraints]
        constrained = tuple(np.clip(excesses, -1e100, 1e100))  # Optuna allows infinity
        return Observation(proposal, losses, constrained=constrained)


def _trials(study: Study) -> list[FrozenTrial]:
    """All the study's trials: under Hyperband, `study.get_trials` gives only one bracket's."""
    return Study.get_trials(study, deepcopy=False)


def _identity(trial: FrozenTrial) -> tuple[int, datetime | None]:
    return trial.number, trial.datetime_start


def _constraint_names(trials: Sequence[FrozenTrial]) -> list[str]:
    """Before version 5, Optuna's trials have no `constraints`."""
    return sorted({name for trial in trials for name in getattr(trial, "constraints", ())})
