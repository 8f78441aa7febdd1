"""One launch of a function's search: its study, joined to the cache and the progress display."""

import math
import os
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from itertools import count
from typing import Self

import numpy as np

from gasom.cache import Cache
from gasom.engine.criteria import Criteria
from gasom.engine.objective import Objective
from gasom.engine.outage import OutageWatch
from gasom.engine.pools import open_pool
from gasom.engine.result import Progress
from gasom.engine.runner import TrialRunner
from gasom.engine.settings import FunctionSettings, Settings, changed_settings
from gasom.engine.space import Point, Space
from gasom.engine.state import SearchState
from gasom.engine.storage import release_0_1, release_0_2
from gasom.engine.storage.catalog import CatalogEntry
from gasom.engine.storage.folders import TrialFolders
from gasom.engine.storage.journal import Journal
from gasom.engine.storage.keys import Keys
from gasom.engine.storage.trials import Reuse, TrialStorage
from gasom.engine.storage.versions import FunctionVersions
from gasom.engine.study import AsynchronousStudy, BaseStudy, RoundStudy
from gasom.engine.trial_record import TrialRecord
from gasom.engine.warm_start import pinned_warm_start
from gasom.keywords import Role
from gasom.notices import Notice

_REGION_SAMPLE = 2000


class Launch:
    def __init__(
        self,
        objective: Objective,
        space: Space,
        settings: Settings,
        cache: Cache,
        label: str | None,
        notify: Callable[[Notice], object],
        show: Callable[[Progress], object],
    ) -> None:
        """`label` is the search's name in the cache's list. Without one, it is not listed."""
        self.settings = settings
        self.outages = OutageWatch()
        self._objective, self._cache, self._show = objective, cache, show
        self._counts: Counter[str] = Counter()
        self._best_loss = math.inf
        self._stack = ExitStack()
        self._owner = f"launch-{os.urandom(8).hex()}"
        self._keys = keys = Keys(space, settings.seed)
        self._job = objective.job(space, settings.workers == 0, stores=cache.folder is not None)
        self._keeps_trials = isinstance(settings, FunctionSettings) and settings.keep_trials

        self.state, self._settings_text = self._initial_state(label or "", notify)
        self._key = key = keys.search(objective.identity, self._settings_text)
        self._folders = TrialFolders(cache, label or "", key)
        self._entry = self._versions = None
        if label and cache.folder:
            source = objective.code[0].source if objective.code else ""
            self._entry = CatalogEntry(cache, key, label, source, space, self.state.criteria)
            if objective.code:
                self._versions = FunctionVersions(cache, objective, settings, keys)
        self._identities = [objective.identity, *objective.former_identities, *self._kept()]
        self.storage = self._open_storage()
        shared = self.state, self.storage, self._on_complete, settings.raise_errors
        self.study: BaseStudy = (
            AsynchronousStudy(*shared, self._journal())
            if settings.asynchronous
            else RoundStudy(*shared)
        )

    def __enter__(self) -> Self:
        if self.settings.asynchronous:
            self._stack.enter_context(self._cache.presence(self._owner))
        if self._entry:
            self._stack.enter_context(self._entry)
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            if self._entry and self._counts:
                self._entry.flush()
                self._entry.write_header(self.study.stopped or "unfinished")

    def runner(self) -> TrialRunner:
        """Open a pool, and a runner of trials on it."""
        pool = open_pool(self.settings, self._cache)
        return TrialRunner(pool, self._job, self._folders, self.settings.trial_timeout)

    def alone(self) -> AbstractContextManager[None]:
        """Wait until no launch that shares this search's trials is inside the same block."""
        is_shared = self.settings.asynchronous
        return self._cache.lock(f"alone-{self._key}") if is_shared else nullcontext()

    def explain_miss(self, at_end: bool = False) -> None:
        """Warn, once, if trials that are stored for this function are not reused."""
        if self._versions:
            changed, none_reused = self.storage.changed_input, not self._counts["cached"]
            if notice := self._versions.explain_miss(changed, none_reused, at_end):
                self.state.notify(notice)

    def _initial_state(
        self, label: str, notify: Callable[[Notice], object]
    ) -> tuple[SearchState, str]:
        """The search before its first trial, and a text of the settings that decide its answer."""
        settings, space = self.settings, self._keys.space
        criteria = Criteria.of(settings, self._objective.maximize)
        given = changed_settings(settings, Role.ANSWER)
        for name in "start_from", "feasible", "prune":  # these count by what they lead to
            given.pop(name, None)
        settings_text = repr((given, settings.prunes, criteria.sign, settings.feasible is None))
        key = self._keys.search(self._objective.identity, settings_text)
        warm = pinned_warm_start(settings, space, self._cache, key, label)
        in_rounds, reports = not settings.asynchronous, "report" in self._job.wants
        if settings.prune and not reports:
            notify(_NOTHING_TO_PRUNE)
        state = SearchState(
            space,
            settings,
            criteria,
            warm,
            notify,
            in_rounds=in_rounds,
            reports=reports,
            of_folds=self._objective.reports_folds,
        )
        return state, repr(
            (settings_text, state.source.starts, list(map(tuple, warm.prior_trials)))
        )

    def _kept(self) -> list[str]:
        """The identities of the function's earlier versions whose trials `keep_trials` kept."""
        if self._versions is None:
            return []
        if self._keeps_trials and (notice := self._versions.keep_earlier()):
            self.state.notify(notice)
        return self._versions.kept

    def _open_storage(self) -> TrialStorage:
        settings, objective, cache = self.settings, self._objective, self._cache
        inputs = objective.input_checker(cache, keep_code=self._keeps_trials)
        retries = settings.retry_failed or settings.raise_errors
        reuse = Reuse(self._other_keys, inputs, retries, settings.trial_timeout)
        criteria = self.state.criteria
        return TrialStorage(cache, self._keys, objective.identity, criteria, self._entry, reuse)

    def _other_keys(self, point: Point, repeat: int) -> list[str]:
        """A trial's keys in earlier releases, and under the kept versions of the function."""
        keys, has_starts = self._keys, bool(self.settings.start_from)
        in_order = any(code.reads_in_order for code in self._objective.code)
        found = []
        for identity in self._identities:
            if identity != self._objective.identity:
                found.append(keys.trial(identity, point, repeat))
            if not repeat:
                found += release_0_1.unordered_keys(keys, identity, point, in_order, has_starts)
        return found

    def _journal(self) -> Journal:
        """The longest journal of this search, under any of its function's identities. Candidates
        were chosen for the values of their time, so changed inputs begin a new journal."""
        keys, cache, region = self._keys, self._cache, self._feasible_region()
        settings_text = repr((self._settings_text, region))
        candidates = []
        for identity in self._identities:
            candidates.append(keys.search(identity, settings_text))
            candidates += release_0_2.journal_keys(keys, identity, self.state, region)
        first = max(candidates, key=lambda key: sum(1 for _ in Journal(cache, key).read()))
        for key in (f"{first}-{number}" if number else first for number in count()):
            told = (event["told"] for event in Journal(cache, key).read() if "told" in event)
            if not any(self.storage.is_outdated(tuple(point)) for point in told):
                break
        return Journal(cache, key, self._owner)

    def _feasible_region(self) -> list[bool]:
        """What `feasible` says of a fixed sample, so that rewording it keeps the journal."""
        if self.settings.feasible is None:
            return []
        space, source = self.state.space, self.state.source
        sample = np.random.default_rng(0).random((_REGION_SAMPLE, len(space)))
        return [source.allows(space.decode(genes)) for genes in sample]

    def _on_complete(self, record: TrialRecord) -> None:
        state, counts = self.state, self._counts
        trial, sign = state.trial(record), state.criteria.sign
        self.outages.count(record)
        for notice in record.outcome.notices if record.outcome else ():
            state.notify(notice)
        is_remote = self.settings.scheduler and trial.values and not trial.cached
        if is_remote and record.folder and not trial.folder:
            state.notify(_NO_SHARED_DISK)
        if trial.values and self._versions:
            self._versions.save()
        counts["cached" if trial.cached else "evaluated"] += 1
        counts[trial.state] += 1
        if trial.values and trial.feasible:
            self._best_loss = min(self._best_loss, sign * trial.values[0])
        generations = state.strategy.generations(state.settings.population, state.budget)
        progress = Progress(
            generation=min(trial.generation, generations),
            generations=generations,
            planned=state.budget,
            evaluated=counts["evaluated"],
            cached=counts["cached"],
            failed=counts["failed"],
            best=sign * self._best_loss if self._best_loss < math.inf else None,
            pruned=counts["pruned"],
            trial=trial,
        )
        self._show(progress)


_NOTHING_TO_PRUNE = Notice(
    "nothing_to_prune",
    "Nothing can be pruned, as the function reports nothing. Give it an argument `report`, and "
    "call report(value) after each epoch or fold.",
)
_NO_SHARED_DISK = Notice(
    "no_shared_disk",
    "The trials' folders are on the workers' own disks, so `trial.folder` is None here. Put the "
    "cache on a disk that all machines see under the same path.",
)
