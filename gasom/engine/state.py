"""A search in memory: its strategy, pruner, stopping criteria and trials.

A trial is *asked* for, is *complete* once it has an outcome, and is *told* when the search learns
from it. Only the order of asking and telling decides what comes next.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from gasom.engine.criteria import Criteria
from gasom.engine.pruning.pruner import FoldPruner, Pruner
from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.records import Trial
from gasom.engine.result import TrialFailed
from gasom.engine.settings import StrategySettings
from gasom.engine.space import Point, Space
from gasom.engine.stopping import StoppingCriteria
from gasom.engine.strategies import STRATEGIES
from gasom.engine.strategies.base import Observation, PriorTrial, Proposal, SearchContext
from gasom.engine.strategies.breeding import CandidateSource, Exhausted
from gasom.engine.trial_record import TrialRecord, curve_of, usual_objectives, with_objectives
from gasom.notices import Notice


class WarmStart(NamedTuple):
    starts: Sequence[Mapping[str, Any]] = ()  # parameters to try first
    prior_trials: Sequence[PriorTrial] = ()


class SearchState:
    def __init__(
        self,
        space: Space,
        settings: StrategySettings,
        criteria: Criteria,
        warm: WarmStart,
        notify: Callable[[Notice], object],
        *,
        in_rounds: bool,
        reports: bool,
        of_folds: bool = False,
    ) -> None:
        """`reports` says whether trials can report values on their way, and so be pruned.
        `of_folds` says that those values are means over the folds so far."""
        self.space, self.settings, self.criteria, self.notify = space, settings, criteria, notify
        self.source = CandidateSource(
            space, settings.population, settings.seed, warm.starts, settings.feasible
        )
        last = settings.generations if in_rounds and not settings.trials else math.inf
        self._prunes = settings.prunes and reports
        context = SearchContext(warm.prior_trials, last, self._prunes, criteria.bounds)
        self.strategy = STRATEGIES[settings.strategy](self.source, context)
        self._pruner = (FoldPruner if of_folds else Pruner)(criteria.sign, space, settings.warm_up)
        self.stopping = StoppingCriteria(settings, criteria.sign)
        self.budget = settings.planned
        self.records: dict[Point, TrialRecord] = {}  # in the order of asking
        self.proposals: dict[Point, Proposal] = {}  # those that the strategy waits to be told
        self.objectives = 0  # unknown until a trial succeeds
        self.exhausted: Exhausted | None = None
        self._observations: list[Observation] = []
        self._last_number = 0
        if settings.cost is not None and not self.strategy.uses_cost:
            text = f"The strategy {settings.strategy} ignores `cost`. Only guided uses it."
            notify(Notice("cost_ignored", text))

    @property
    def has_room(self) -> bool:
        """Whether the budget and the stopping criteria allow another trial."""
        return len(self.records) < self.budget and not self.stopping.met

    def ask(self, count: int | None) -> list[TrialRecord]:
        """Propose up to `count` trials, or with None a round. An empty list means none is left."""
        self.update_strategy()
        while self.has_room and (proposals := self._propose(count)):
            # A strategy may have had a candidate in store that another process has asked for.
            for proposal in [one for one in proposals if one.point in self.records]:
                proposals.remove(proposal)
                self.proposals[proposal.point] = proposal
                if self.records[proposal.point].told:
                    self._observe(self.records[proposal.point])
            self.proposals.update((proposal.point, proposal) for proposal in proposals)
            asked = [self._record(one, self._thresholds(one.point)) for one in proposals]
            self._pass_on_notices()
            if asked:
                return asked
            self.update_strategy()
        return []

    def adopt(self, proposal: Proposal, thresholds: Thresholds, number: int = 0) -> TrialRecord:
        """Count a trial that was asked for elsewhere, or by an earlier launch."""
        if self.strategy.adopt(proposal):
            self.proposals[proposal.point] = proposal
        return self._record(proposal, thresholds, number)

    def count_objectives(self, records: Iterable[TrialRecord]) -> None:
        """The first trials that succeed decide, by majority, how many values a trial has."""
        self.objectives = self.objectives or usual_objectives(records)

    def tell(self, record: TrialRecord) -> None:
        self.count_objectives([record])
        assert record.outcome is not None
        outcome = record.outcome = with_objectives(record.outcome, self.objectives)
        record.told = True
        losses = self.criteria.losses(outcome.values)
        is_feasible = not self.criteria.violation(outcome)
        self.stopping.update(losses if is_feasible else ())
        if is_feasible:
            self._pruner.learn(record.point, curve_of(outcome), losses[0] if losses else None)
        if record.point in self.proposals:
            self._observe(record)

    def abandon(self, record: TrialRecord) -> None:
        """Close a trial that says nothing about its parameters."""
        record.told = True
        if proposal := self.proposals.pop(record.point, None):
            self.strategy.abandon(proposal)

    def update_strategy(self) -> None:
        if self._observations:
            observations, self._observations = self._observations, []
            self.strategy.tell(observations)
        self._pass_on_notices()

    def trial(self, record: TrialRecord) -> Trial:
        return record.trial(self.space, self.criteria)

    def failure(self, prefix: str, record: TrialRecord) -> TrialFailed:
        trial = self.trial(record)
        cause = (trial.traceback or trial.error or "").rstrip()
        return TrialFailed(f"{prefix} with {trial.params}:\n{cause}", trial)

    def _propose(self, count: int | None) -> list[Proposal]:
        left = self.budget - len(self.records)
        try:
            # A round is cut after it is chosen, so that a larger budget extends the same search.
            return self.strategy.ask(count and min(count, left))[:left]
        except Exhausted as exhausted:
            self.exhausted = exhausted
            return []

    def _thresholds(self, point: Point) -> Thresholds:
        prunes = self._prunes and self.objectives == 1
        return self._pruner.thresholds(point) if prunes else Thresholds()

    def _record(self, proposal: Proposal, thresholds: Thresholds, number: int = 0) -> TrialRecord:
        self._last_number = number or self._last_number + 1
        record = TrialRecord(self._last_number, proposal.point, proposal.generation, thresholds)
        self.records[record.point] = record
        return record

    def _observe(self, record: TrialRecord) -> None:
        outcome, criteria = record.outcome, self.criteria
        assert outcome is not None
        losses = criteria.losses(outcome.values)
        if outcome.pruned:
            losses = (self._pruner.estimate(record.point, curve_of(outcome)),)
        proposal = self.proposals.pop(record.point)
        cost, constrained = criteria.cost_of(outcome), criteria.constrained(outcome)
        self._observations.append(Observation(proposal, losses, outcome.pruned, cost, constrained))

    def _pass_on_notices(self) -> None:
        for notices in self.source.notices, self._pruner.notices:
            while notices:
                self.notify(notices.pop(0))
