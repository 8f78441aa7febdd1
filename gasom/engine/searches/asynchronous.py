"""A search without rounds: a free worker gets a candidate at once.

Its course depends on timing, so it cannot be worked out again. A journal in the cache holds what
was asked and told, in order, and a repeat follows that before it asks for anything new.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gasom.cache import Cache
from gasom.engine.pruning import Thresholds
from gasom.engine.searches.base import Entry, Search
from gasom.engine.space import Point
from gasom.engine.strategies.base import Proposal
from gasom.engine.strategies.breeding import Exhausted

# A few candidates are chosen ahead, so that no worker waits while the next is chosen.
WORKERS_FOR_A_SPARE = 6
_REGION_SAMPLE = 2000


class AsynchronousSearch(Search):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        settings = self._settings
        decisive = settings.strategy, int(settings.population), settings.prunes, self._sign
        given = self._source.starts, self._warm.prior_trials, self._feasible_region()
        key = self._storage.question(*decisive, *given)
        self._journal = _Journal(self._cache, key)
        self._open_entries: dict[Point, Entry] = {}  # those not yet settled
        self._replayed = False
        self._spent = False
        self._exhaustion: Exhausted | None = None

    def _feasible_region(self) -> list[bool]:
        """Known by a fixed sample, so that rewording the test keeps the journal."""
        if self._settings.feasible is None:
            return []
        sample = np.random.default_rng(0).random((_REGION_SAMPLE, len(self._space)))
        return [self._source.allows(self._space.decode(genes)) for genes in sample]

    def _advance(self, free: int, size: int) -> list[Entry]:
        free += size // WORKERS_FOR_A_SPARE
        wanted = [] if self._replayed else self._replay()
        while True:
            for entry in [entry for entry in self._open_entries.values() if entry.outcome]:
                self._journal.append({"told": entry.task.point})
                self._hear(entry)
            self._check_hope()
            if self._spent or self._goals.met or len(wanted) >= free:
                break
            wanted += self._open_more(free - len(wanted))
        if not self._open_entries and (self._spent or self._goals.met):
            self._finish(self._exhaustion)
        return wanted

    def _open_more(self, count: int) -> list[Entry]:
        try:
            proposals = self._propose(count)
        except Exhausted as exhaustion:
            self._exhaustion, proposals = exhaustion, []
        self._spent = not proposals
        thresholds = self._thresholds()
        for point, genes, generation in proposals:
            event = {"asked": point, "genes": genes.tolist(), "generation": generation}
            self._journal.append(event | {"bars": thresholds})
        entries = [self._open(proposal, thresholds) for proposal in proposals]
        self._open_entries.update((entry.task.point, entry) for entry in entries)
        return [entry for entry in entries if entry.outcome is None]

    def _hear(self, entry: Entry) -> None:
        del self._open_entries[entry.task.point]
        self._count_objectives([entry])
        self._strategy.tell([self._settle(entry)])

    def _replay(self) -> list[Entry]:
        """Gives the trials that had not finished. An event that no longer fits is passed over,
        as the budget may have shrunk, or two searches may have written at once."""
        self._replayed, settings = True, self._settings
        for event in self._journal.read():
            if "told" in event:
                entry = self._open_entries.get(tuple(event["told"]))
                if entry and entry.outcome:
                    self._hear(entry)
                continue
            proposal = Proposal(
                tuple(event["asked"]), np.array(event["genes"]), event["generation"]
            )
            has_room = len(self._entries) < settings.planned and not self._goals.met
            if has_room and self._strategy.adopt(proposal):
                steps, losses, *scale = event["bars"]
                thresholds = Thresholds(tuple(steps), tuple(losses), *scale)
                self._open_entries[proposal.point] = self._open(proposal, thresholds)
        if self._entries:  # or it would draw what it drew the first time
            self._source.rng = np.random.default_rng([settings.seed, len(self._entries)])
        return [entry for entry in self._open_entries.values() if entry.outcome is None]


class _Journal:
    def __init__(self, cache: Cache, key: str) -> None:
        self._cache = cache
        self._key = key
        self._length = 0

    def read(self) -> Iterator[dict[str, Any]]:
        while (event := self._cache.read_note(self._next_key)) is not None:
            self._length += 1
            yield event

    def append(self, event: dict[str, Any]) -> None:
        for _ in self.read():  # another search's
            pass
        self._cache.write_note(self._next_key, event)
        self._length += 1

    @property
    def _next_key(self) -> str:
        return f"journal:{self._key}:{self._length}"
