"""Storing a search's trials, and deciding whether a stored one may be reused."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from gasom.cache import Cache
from gasom.engine.criteria import Criteria
from gasom.engine.space import Params, Point
from gasom.engine.storage import release_0_2
from gasom.engine.storage.catalog import CatalogEntry
from gasom.engine.storage.folders import trial_folder
from gasom.engine.storage.format import CachedTrial, cached_outcome, to_cache
from gasom.engine.storage.keys import Keys
from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord, curve_of, pruned_after


class Inputs(Protocol):
    """The files and variables that trials read."""

    def seal(self, inputs: Any, params: Params, /) -> Any:
        """What to store of a trial's inputs."""

    def changed(self, sealed: Any, /) -> str | None:
        """A clause that names an input which has changed since `seal`, or None."""


class Reuse(NamedTuple):
    """Where else to look for a trial, and which stored ones to run again."""

    other_keys: Callable[[Point, int], list[str]] = lambda point, repeat: []
    inputs: Inputs | None = None
    retry_failed: bool = False
    timeout: float | None = None


class TrialStorage:
    """Stores and recalls one search's trials.

    A key holds a trial once for each state of its inputs, so a changed file destroys no work.
    """

    def __init__(
        self,
        cache: Cache,
        keys: Keys,
        identity: str,
        criteria: Criteria,
        entry: CatalogEntry | None,
        reuse: Reuse,
    ) -> None:
        self.changed_input: str | None = None  # the first reason found for not reusing a trial
        self._cache = cache
        self._keys = keys
        self._identity = identity
        self._criteria = criteria
        self._entry = entry
        self._reuse = reuse

    def recall(self, record: TrialRecord) -> bool:
        """Give the record its seed, and its outcome if the cache can tell what that would be."""
        point, repeat = record.point, record.repeat
        record.seed = self._keys.trial_seed(point, repeat)
        changed = None
        for key, stored in self._stored(point, repeat):
            if reason := self._changed(stored):
                changed = changed or reason
            elif outcome := self._reusable(stored, record):
                record.cached, record.folder = True, trial_folder(self._cache, stored.get("folder"))
                self._complete(record, outcome, key)
                return True
        self.changed_input = self.changed_input or changed
        return False

    def store(self, record: TrialRecord, outcome: Outcome) -> None:
        if inputs := self._reuse.inputs:
            sealed = inputs.seal(outcome.inputs, self._keys.space.params(record.point))
            outcome = outcome._replace(inputs=sealed)
        record.retry = record.retry or outcome.misused
        for key in _variants(self._keys.trial(self._identity, record.point, record.repeat)):
            if (stored := self._cache.read_trial(key)) is None or not self._changed(stored):
                break
        with self._cache.transaction():
            self._cache.write_trial(key, to_cache(record, outcome, self._cache.folder))
            self._complete(record, outcome, key)
            self.flush()

    def flush(self) -> None:
        """Add the recalled trials to the search's entry in the catalog."""
        if self._entry:
            self._entry.flush()

    def retry_later(self, records: Iterable[TrialRecord]) -> None:
        for record in records:
            record.retry = True
            if stored := self._cache.read_trial(record.key):
                self._cache.write_trial(record.key, stored | {"retry": True})

    def is_outdated(self, point: Point) -> bool:
        """Whether this trial is stored, but only for inputs that have changed."""
        reasons = [self._changed(stored) for _, stored in self._stored(point, 0)]
        if outdated := bool(reasons) and all(reasons):
            self.changed_input = self.changed_input or reasons[0]
        return outdated

    def _stored(self, point: Point, repeat: int) -> Iterator[tuple[str, CachedTrial]]:
        own = self._keys.trial(self._identity, point, repeat)
        yield from self._stored_under(own)
        for other in self._reuse.other_keys(point, repeat):
            yield from self._stored_under(other)

    def _stored_under(self, first: str) -> Iterator[tuple[str, CachedTrial]]:
        for key in _variants(first):
            if (stored := self._cache.read_trial(key)) is None:
                return
            yield key, stored

    def _changed(self, stored: CachedTrial) -> str | None:
        return self._reuse.inputs.changed(stored.get("inputs")) if self._reuse.inputs else None

    def _reusable(self, stored: CachedTrial, record: TrialRecord) -> Outcome | None:
        outcome, limit = cached_outcome(stored), self._reuse.timeout
        if reports := record.thresholds.first_stop(curve_of(outcome)):
            return pruned_after(outcome, reports)
        has_more_time = outcome.timeout is not None and (limit is None or limit > outcome.timeout)
        was_bad_luck = stored.get("retry") or release_0_2.was_killed(outcome)
        is_retried = self._reuse.retry_failed or has_more_time or was_bad_luck
        return None if outcome.pruned or (outcome.error and is_retried) else outcome

    def _complete(self, record: TrialRecord, outcome: Outcome, key: str) -> None:
        record.outcome, record.key = self._criteria.judged(outcome), key
        if self._entry and not record.repeat:
            self._entry.add(record)


def _variants(key: str) -> Iterator[str]:
    return itertools.chain([key], (f"{key}:{number}" for number in itertools.count(1)))
