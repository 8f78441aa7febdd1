"""Runs a search: a strategy proposes, the cache or a worker answers.

There is no checkpoint. A search is a pure function of its settings and the fitness values, so
running it again replays the strategy against the stored trials and reaches the same state.
"""

import time
from collections import Counter
from contextlib import ExitStack

import numpy as np

from gasom.cache import Cache
from gasom.engine.ledger import Ledger
from gasom.engine.objective import Objective
from gasom.engine.pools.job import Job, Outcome, Pool
from gasom.engine.pools.local import LocalPool
from gasom.engine.result import Interrupted, Progress, Result
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions, Point, Space
from gasom.engine.strategies import STRATEGIES
from gasom.engine.strategies.breeding import Breeder, Candidate, Exhausted
from gasom.engine.usercode.shipping import pack
from gasom.errors import GasomError, check_extra

_WORTH_ORDERING_SECONDS = 0.01
_RECENT_TRIALS = 200


class _TimeUp(Exception):
    pass


def search(objective: Objective, dimensions: Dimensions, settings: Settings) -> Result:
    """Search until the budget, the space or the time runs out. Ctrl-C raises `Interrupted`."""
    space = Space(dimensions)
    if settings.scheduler:
        check_extra("dask", "--scheduler", "distributed")
    job = Job(objective.function, objective.wants, space, objective.array_owner)
    breeder = Breeder(space, settings.population, settings.seed, settings.start_from)
    started = time.monotonic()
    with ExitStack() as resources:
        cache = resources.enter_context(Cache(settings.cache if objective.storable else None))
        evaluate = _Evaluator(objective, job, settings, cache, resources)
        try:
            STRATEGIES[settings.strategy].run(breeder, settings.generations, evaluate)
            stopped = "finished"
        except Exhausted:
            stopped = "exhausted"
        except _TimeUp:
            stopped = "time_limit"
        except KeyboardInterrupt:
            stopped = "interrupted"
    trials = list(evaluate.ledger.trials.values())
    seconds = time.monotonic() - started
    result = Result(trials, space.dimensions, objective.maximize, stopped, seconds)
    if stopped == "interrupted":
        raise Interrupted(result)
    return result


class _Evaluator:
    """The function that a strategy calls: candidates in, a row of losses for each out."""

    def __init__(
        self, objective: Objective, job: Job, settings: Settings, cache: Cache, resources: ExitStack
    ) -> None:
        self.ledger = Ledger(objective.identity, job.space, settings, cache)
        self._job = job
        self._settings = settings
        self._cache_folder = cache.folder
        self._resources = resources
        self._sign = -1 if objective.maximize else 1
        self._deadline = time.monotonic() + (settings.time_limit or np.inf)
        self._pool: Pool | None = None
        self._counts: Counter[str] = Counter()
        self._best_loss = np.inf
        self._timings: list[tuple[Point, float]] = []

    def __call__(self, candidates: list[Candidate], generation: int) -> np.ndarray:
        points = [candidate.point for candidate in candidates]
        new = [point for point in dict.fromkeys(points) if point not in self.ledger.trials]
        try:
            self._obtain(new, generation)
        finally:  # a stop keeps what had arrived
            self.ledger.settle(new, generation)
        if not self.ledger.objectives:
            self._give_up()
        failed = (self._sign * np.inf,) * self.ledger.objectives
        return self._sign * np.array([self.ledger.trials[p].values or failed for p in points])

    def _obtain(self, points: list[Point], generation: int) -> None:
        unknown = []
        for point in points:
            outcome = self.ledger.recall(point)
            if outcome is None:
                unknown.append(point)
            else:
                self._tally(point, outcome, "cached", generation)
        if not unknown:
            return
        self._check_time()
        unknown = self._slowest_first(unknown)
        tasks = [self.ledger.task(point) for point in unknown]
        for index, outcome in self._workers().run(tasks, self._check_time):
            self.ledger.record(unknown[index], outcome)
            self._tally(unknown[index], outcome, "evaluated", generation)

    def _workers(self) -> Pool:
        """They start at the first trial that the cache lacks, so a repeat needs none."""
        if self._pool is None:
            settings, job, folder = self._settings, self._packed(), self._cache_folder
            if settings.scheduler:
                from gasom.engine.pools.cluster import DaskPool

                self._pool = DaskPool(job, settings.scheduler, bool(folder), settings.trial_timeout)
            else:
                self._pool = LocalPool(job, settings.workers, folder, settings.trial_timeout)
            self._resources.callback(self._pool.close)
        return self._pool

    def _packed(self) -> bytes:
        parcel = pack(self._job, self._job.function, local=not self._settings.scheduler)
        self._resources.callback(parcel.close)
        return parcel.data

    def _slowest_first(self, points: list[Point]) -> list[Point]:
        """Workers then finish a generation together. The order changes no result."""
        timings = self._timings[-_RECENT_TRIALS:]
        seconds = np.array([took for _, took in timings])
        if len(timings) <= len(self._job.space) or seconds.mean() < _WORTH_ORDERING_SECONDS:
            return points
        timed = [point for point, _ in timings]
        genes = np.array([[1, *self._job.space.encode(point)] for point in timed + points])
        slopes = np.linalg.lstsq(genes[: len(timed)], np.log(seconds))[0]
        return [points[index] for index in np.argsort(-genes[len(timed) :] @ slopes)]

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise _TimeUp

    def _tally(self, point: Point, outcome: Outcome, source: str, generation: int) -> None:
        self._counts[source] += 1
        if outcome.values:
            self._best_loss = min(self._best_loss, self._sign * outcome.values[0])
            self._timings.append((point, max(outcome.seconds, 1e-6)))
        else:
            self._counts["failed"] += 1
        settings = self._settings
        if settings.progress is not None:
            strategy = STRATEGIES[settings.strategy]
            progress = Progress(
                generation=generation,
                generations=settings.generations,
                planned=strategy.trials(settings.population, settings.generations),
                evaluated=self._counts["evaluated"],
                cached=self._counts["cached"],
                failed=self._counts["failed"],
                best=self._sign * self._best_loss if self._best_loss < np.inf else None,
            )
            settings.progress(progress)

    def _give_up(self) -> None:
        # The cause is rarely the parameters, and may be mended outside the function: try afresh.
        for point in self.ledger.trials:
            self.ledger.forget(point)
        first = next(iter(self.ledger.trials.values()))
        raise GasomError(
            f"Every trial of the first generation failed. The first, with {first.params}:\n"
            f"{(first.traceback or first.error or '').rstrip()}"
        )
