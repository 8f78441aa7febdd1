"""What every search does with a trial.

A trial is *opened* when it is proposed, *arrives* from the cache or a worker, and is *settled*
when the search learns from it. Only the order of settling decides what comes next.
"""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gasom.cache import Cache
from gasom.engine.objective import Objective
from gasom.engine.pools.base import Task, WorkerFailure
from gasom.engine.pruning import Pruner, Thresholds
from gasom.engine.result import Progress, Result, Trial, TrialFailed
from gasom.engine.searches.goals import Goals
from gasom.engine.searches.warm_start import warm_start
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions, Space
from gasom.engine.storage import TrialStorage
from gasom.engine.strategies import STRATEGIES
from gasom.engine.strategies.base import Observation, Proposal, SearchContext
from gasom.engine.strategies.breeding import CandidateSource, Exhausted
from gasom.engine.trial.call import Outcome, TrialCall, TrialJob
from gasom.errors import InputError

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Entry:
    proposal: Proposal
    task: TrialCall
    outcome: Outcome | None = None
    cached: bool = False
    settled: bool = False


class Search(ABC):
    def __init__(
        self,
        objective: Objective,
        dimensions: Dimensions,
        settings: Settings,
        cache: Cache,
        show: Callable[[Progress], object] | None,
    ) -> None:
        self._space = space = Space(dimensions)
        self._settings = settings
        self._cache = cache
        self._show = show
        self._sign = -1 if objective.maximize else 1
        self._job = TrialJob(
            objective.function, objective.wants, space, objective.array_owner, settings.workers == 0
        )
        self._warm = warm_start(settings, space)
        self._source = CandidateSource(
            space, settings.population, settings.seed, self._warm.starts, settings.feasible
        )
        last = math.inf if settings.trials or settings.asynchronous else settings.generations
        context = SearchContext(
            self._warm.prior_trials, last, settings.prunes and "report" in self._job.wants
        )
        self._strategy = STRATEGIES[settings.strategy](self._source, context)
        self._storage = TrialStorage(objective, space, settings, cache)
        self._pruner = Pruner(self._sign)
        self._goals = Goals(settings, self._sign)
        self._entries: list[Entry] = []
        self._running: dict[Task, Entry] = {}
        self._objectives = 0  # unknown until a trial succeeds
        self._counts: Counter[str] = Counter()
        self._best_loss = math.inf
        self._started = time.monotonic()
        self._deadline = math.inf
        self._stopped: str | None = None
        if settings.prune and "report" not in self._job.wants:
            log.warning(
                "Nothing can be pruned, as the function reports nothing. Give it an argument "
                "`report`, and call report(value) after each epoch or fold."
            )

    @property
    def done(self) -> bool:
        return self._stopped is not None

    def ask(self, free: int, size: int) -> list[Task]:
        if self.done:
            return []
        wanted = self._advance(free, size)
        if wanted and self._deadline == math.inf:  # a long replay must not use up the time
            self._deadline = time.monotonic() + (self._settings.time_limit or math.inf)
        if not self.done and time.monotonic() > self._deadline:
            self.cut_short("time_limit")
        if self.done:
            return []
        if wanted and not self._counts["cached"]:
            self._storage.explain_miss(at_end=False)
        orders = {Task(self._job, e.task, self._settings.trial_timeout): e for e in wanted}
        self._running.update(orders)
        return list(orders)

    def tell(self, order: Task, answer: Outcome | WorkerFailure) -> None:
        entry = self._running.pop(order)
        if isinstance(answer, WorkerFailure):
            limit = order.timeout if answer.timed_out else None
            answer = Outcome(error=answer.reason, seconds=limit or 0.0, timeout=limit)
        if answer.misused:
            raise InputError(answer.error)
        if answer.error and self._settings.raise_errors:
            entry.outcome = answer
            raise self._failure("A trial failed,", entry) from self._job.last_error
        self._storage.record(entry.task.point, answer)
        self._arrive(entry, answer, cached=False)

    def cut_short(self, reason: str) -> None:
        """Keep what had arrived."""
        arrived = [entry for entry in self._entries if entry.outcome and not entry.settled]
        self._count_objectives(arrived)
        for entry in arrived:
            self._admit(entry)
        self._stopped = self._stopped or reason

    def result(self) -> Result:
        settled = (entry for entry in self._entries if entry.settled)
        trials = [self._trial(entry, number) for number, entry in enumerate(settled, 1)]
        seconds = time.monotonic() - self._started
        return Result(trials, self._space.dimensions, self._sign < 0, self._stopped or "", seconds)

    @abstractmethod
    def _advance(self, free: int, size: int) -> list[Entry]:
        """Settle what can be settled, and give the entries to run. Call `_finish` at the end."""

    def _propose(self, count: int | None) -> list[Proposal]:
        """So many, or a round. Raises `Exhausted`, and gives none once the budget is spent."""
        left = self._settings.planned - len(self._entries)
        if left <= 0:
            return []
        proposals = self._strategy.ask(count and min(count, left))
        # A round is cut after it is chosen, so that a larger budget extends the same search.
        return proposals[:left]

    def _thresholds(self) -> Thresholds:
        return (
            self._pruner.thresholds()
            if self._settings.prunes and self._objectives == 1
            else Thresholds()
        )

    def _open(self, proposal: Proposal, thresholds: Thresholds) -> Entry:
        entry = Entry(
            proposal, TrialCall(proposal.point, self._storage.seed(proposal.point), thresholds)
        )
        self._entries.append(entry)
        if outcome := self._storage.recall(entry.task):
            self._arrive(entry, outcome, cached=True)
        return entry

    def _arrive(self, entry: Entry, outcome: Outcome, cached: bool) -> None:
        entry.outcome, entry.cached = outcome, cached
        counts = self._counts
        counts["cached" if cached else "evaluated"] += 1
        counts["failed"] += outcome.error is not None
        counts["pruned"] += outcome.pruned
        if outcome.values:
            self._best_loss = min(self._best_loss, self._sign * outcome.values[0])
        if self._show is not None:
            settings = self._settings
            last = self._strategy.generations(settings.population, settings.planned)
            progress = Progress(
                generation=min(entry.proposal.generation, last),
                generations=last,
                planned=settings.planned,
                evaluated=counts["evaluated"],
                cached=counts["cached"],
                failed=counts["failed"],
                best=self._sign * self._best_loss if self._best_loss < math.inf else None,
                pruned=counts["pruned"],
            )
            self._show(progress)

    def _count_objectives(self, entries: Sequence[Entry]) -> None:
        sizes = Counter(len(e.outcome.values) for e in entries if e.outcome and e.outcome.values)
        if sizes and not self._objectives:
            self._objectives = min(sizes, key=lambda size: (-sizes[size], size))

    def _admit(self, entry: Entry) -> Outcome:
        assert entry.outcome is not None
        count = len(entry.outcome.values)
        if count and count != self._objectives:
            error = f"returned {count} values, where other trials return {self._objectives}"
            entry.outcome = entry.outcome._replace(values=(), error=error)
        entry.settled = True
        return entry.outcome

    def _settle(self, entry: Entry) -> Observation:
        outcome = self._admit(entry)
        self._counts["settled"] += 1
        if outcome.error and self._settings.raise_errors:
            raise self._failure("A trial failed,", entry)
        losses = tuple(self._sign * value for value in outcome.values)
        self._goals.hear(losses)
        self._pruner.learn(outcome.curve, losses[0] if losses else None)
        if outcome.pruned:
            losses = (self._pruner.estimate(outcome.curve),)
        return Observation(entry.proposal, losses, outcome.pruned)

    def _check_hope(self, at_end: bool = False) -> None:
        if self._objectives or not (at_end or self._counts["settled"] >= self._source.size):
            return
        # The cause is rarely the parameters, and may be mended outside the function: try afresh.
        for entry in self._entries:
            self._storage.forget(entry.task.point)
        first = next(entry for entry in self._entries if entry.settled)
        raise self._failure("Every trial of the first generation failed. The first,", first)

    def _finish(self, exhaustion: Exhausted | None = None) -> None:
        settings, tried = self._settings, len(self._entries)
        if exhaustion and not tried:
            raise InputError(str(exhaustion))
        self._check_hope(at_end=True)
        if exhaustion and str(exhaustion):
            log.warning("The search ends after %d trials. %s", tried, exhaustion)
        in_last_generation = not settings.trials and tried > settings.planned - settings.population
        exhausted = exhaustion is not None and not in_last_generation
        self._stopped = self._goals.met or ("exhausted" if exhausted else "finished")
        if not self._counts["cached"]:
            self._storage.explain_miss(at_end=True)

    def _failure(self, opening: str, entry: Entry) -> TrialFailed:
        trial = self._trial(entry, self._entries.index(entry) + 1)
        cause = (trial.traceback or trial.error or "").rstrip()
        return TrialFailed(f"{opening} with {trial.params}:\n{cause}", trial)

    def _trial(self, entry: Entry, number: int) -> Trial:
        assert entry.outcome is not None
        return Trial(
            number=number,
            generation=entry.proposal.generation,
            params=self._space.params(entry.task.point),
            values=entry.outcome.values,
            error=entry.outcome.error,
            seed=entry.task.seed,
            traceback=entry.outcome.traceback,
            seconds=entry.outcome.seconds,
            cached=entry.cached,
            details=entry.outcome.details,
            pruned=entry.outcome.pruned,
            curve=entry.outcome.curve,
        )
