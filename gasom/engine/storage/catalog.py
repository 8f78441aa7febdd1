"""The searches in a cache, which can be listed and read without their code.

Each has a header, and a journal that names the keys of its trials as they complete.
"""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple, Self, TypedDict

from gasom.cache import Cache
from gasom.engine.criteria import Criteria
from gasom.engine.result import Result
from gasom.engine.space import Point, Space
from gasom.engine.space_json import space_from_json, space_to_json
from gasom.engine.storage.folders import trial_folder
from gasom.engine.storage.format import cached_outcome
from gasom.engine.storage.journal import Journal
from gasom.engine.trial_record import TrialRecord, pruned_after, usual_objectives, with_objectives
from gasom.fingerprint import fingerprint
from gasom.runs.search import StoredDimension

ID_LENGTH = 8
_TOUCH_SECONDS = 10  # between updates of a running search's last use


class Header(TypedDict):
    id: str
    key: str  # of the search; it gets a new id when its trials' inputs change
    function: str  # or the name of a study
    source: str  # the file that defines the function
    space: dict[str, StoredDimension]
    maximize: bool
    directions: list[str]
    constraints: dict[str, Any]
    stopped: str
    last_use: float


class ListedTrial(NamedTuple):
    """A trial in a search's list. It is stored as a JSON list, in this order."""

    point: Point
    number: int
    generation: int
    seed: int
    key: str
    pruned_after: int  # reports, or 0


class CatalogEntry:
    """Keeps one search listed while it runs."""

    def __init__(
        self, cache: Cache, key: str, function: str, source: str, space: Space, criteria: Criteria
    ) -> None:
        self._cache = cache
        self._header: Header = {
            "id": cache.read_note(f"search-id:{key}") or key[:ID_LENGTH],
            "key": key,
            "function": function,
            "source": source,
            "space": space_to_json(space),
            "maximize": criteria.maximize,
            "directions": list(criteria.directions),
            "constraints": dict(criteria.constraints),
            "stopped": "unfinished",
            "last_use": 0.0,
        }
        self._journal = _journal(cache, self._header["id"])
        self._listed: dict[Point, ListedTrial] = {}
        self._used: list[ListedTrial] = []  # by this launch
        self._flushed = 0
        self._presence = ExitStack()

    def __enter__(self) -> Self:
        """Show the search as running."""
        name = f"search-{self._header['key'][:ID_LENGTH]}-{os.urandom(8).hex()}"
        self._presence.enter_context(self._cache.presence(name))
        if not self.is_listed:
            self.write_header("unfinished")
        return self

    def __exit__(self, *_: object) -> None:
        with self._presence:
            self.flush()

    @property
    def is_listed(self) -> bool:
        return self._cache.read_note(f"search:{self._header['id']}") is not None

    def add(self, record: TrialRecord) -> None:
        assert record.outcome is not None
        reports = len(record.outcome.curve) if record.outcome.pruned else 0
        self._used.append(
            ListedTrial(
                record.point, record.number, record.generation, record.seed, record.key, reports
            )
        )

    def flush(self) -> None:
        """Write the trials that were added and are not listed yet."""
        if self._flushed == len(self._used):
            return
        with self._cache.transaction():
            listed = self._listed
            listed.update((trial.point, trial) for trial in _listed_trials(self._journal))
            new = [one for one in self._used[self._flushed :] if listed.get(one.point) != one]
            if any(listed.get(trial.point, trial).key != trial.key for trial in new):
                new = self._start_again()
            if new:
                self._journal.append(new)
                listed.update((trial.point, trial) for trial in new)
            self._flushed = len(self._used)
            if time.time() - self._header["last_use"] > _TOUCH_SECONDS:
                self.write_header(self._header["stopped"])

    def write_header(self, stopped: str) -> None:
        self._header["stopped"], self._header["last_use"] = stopped, time.time()
        self._cache.write_note(f"search:{self._header['id']}", self._header)

    def _start_again(self) -> list[ListedTrial]:
        """List the search under a new id, as its inputs changed. The old id keeps the old
        trials."""
        header = self._header
        header["id"], header["last_use"] = fingerprint(header["id"])[:ID_LENGTH], 0.0
        self._cache.write_note(f"search-id:{header['key']}", header["id"])
        self._journal = _journal(self._cache, header["id"])
        self._listed.clear()
        self._listed.update((trial.point, trial) for trial in _listed_trials(self._journal))
        return list(self._used)


def headers(cache: Cache) -> list[Header]:
    """The headers of all searches, the last used first."""
    found = filter(None, map(cache.read_note, cache.note_keys("search:")))
    return sorted(found, key=lambda header: -header["last_use"])


def is_running(cache: Cache, header: Header) -> bool:
    is_current = cache.read_note(f"search-id:{header['key']}") in (None, header["id"])
    return is_current and cache.is_present(f"search-{header['key'][:ID_LENGTH]}-")


def read_search(cache: Cache, header: Header) -> Result:
    """A listed search as a result. An option that is an object comes back as its description."""
    space = Space(space_from_json(header["space"]))
    constraints = {name: (low, high) for name, (low, high) in header["constraints"].items()}
    criteria = Criteria(header["maximize"], header["directions"], constraints)
    records = []
    for listed in {
        one.point: one for one in _listed_trials(_journal(cache, header["id"]))
    }.values():
        if (stored := cache.read_trial(listed.key)) is None:
            continue
        outcome = cached_outcome(stored)
        if 0 < listed.pruned_after <= len(outcome.curve):
            outcome = pruned_after(outcome, listed.pruned_after)
        record = TrialRecord(listed.number, listed.point, listed.generation, seed=listed.seed)
        record.outcome, record.cached = criteria.judged(outcome), True
        record.folder = trial_folder(cache, stored.get("folder"))
        records.append(record)
    objectives = usual_objectives(records)
    trials, number = [], 0
    for record in sorted(records, key=lambda record: record.number):
        assert record.outcome is not None
        record.outcome = with_objectives(record.outcome, objectives)
        number = max(record.number, number + 1)  # two launches may have taken different courses
        trials.append(record.trial(space, criteria, number))
    stopped = "running" if is_running(cache, header) else header["stopped"]
    return criteria.result(trials, space.dimensions, stopped, sum(t.seconds for t in trials))


def _journal(cache: Cache, search: str) -> Journal:
    return Journal(cache, f"trials-{search}")


def _listed_trials(journal: Journal) -> Iterator[ListedTrial]:
    for batch in journal.read():
        for point, *rest in batch:
            yield ListedTrial(tuple(point), *rest)
