"""A search's state, kept level with a journal that any number of processes write to."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.space import Point
from gasom.engine.state import SearchState
from gasom.engine.storage.journal import Journal
from gasom.engine.storage.trials import TrialStorage
from gasom.engine.strategies.base import Proposal
from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord


@dataclass
class OpenTrial:
    record: TrialRecord
    owner: str | None  # the launch that runs it
    since: float  # when it was last handed out, by the wall clock
    curve: list[float] = field(default_factory=list)
    steps: list[float] = field(default_factory=list)

    @property
    def so_far(self) -> Outcome:
        seconds = max(0.0, time.time() - self.since)  # another machine's clock may be ahead
        return Outcome(seconds=seconds, curve=tuple(self.curve), steps=tuple(self.steps))


class JournalState:
    """A `SearchState` that follows a journal, and writes its own steps there.

    Each event names a point under one of the keys "asked", "claimed", "reported" and "told". Call
    the other methods inside `up_to_date`.
    """

    def __init__(
        self,
        state: SearchState,
        storage: TrialStorage,
        journal: Journal,
        within_budget: bool,
        on_complete: Callable[[TrialRecord], object] = lambda record: None,
    ) -> None:
        """`within_budget` passes over trials that a search with a larger budget asked for."""
        self.state = state
        self.open: dict[Point, OpenTrial] = {}
        self._storage = storage
        self._journal = journal
        self._on_complete = on_complete
        self._within_budget = within_budget

    @contextmanager
    def up_to_date(self, atomic: bool = False) -> Iterator[None]:
        """Follow what others have written, and keep them from writing more meanwhile.

        With `atomic`, an exception takes back all that was written inside.
        """
        state, known = self.state, len(self.state.records)
        with self._journal.locked(), self._journal.transaction() if atomic else nullcontext():
            for event in self._journal.read():
                self._follow(event)
            self._tell_stored()
            if len(state.records) > known:  # or it would draw what another process has drawn
                state.source.rng = np.random.default_rng([state.settings.seed, len(state.records)])
            yield

    def ask(self, count: int) -> list[TrialRecord]:
        """Propose and record new trials. Those that the cache can answer are told at once."""
        records = self.state.ask(count)
        for record in records:
            self._open(record, self._write_asked(record))
        self._tell_stored()
        return records

    def add(self, point: Point, outcome: Outcome) -> TrialRecord:
        """Record a finished trial that the strategy did not propose."""
        state = self.state
        generation = len(state.records) // state.settings.population + 1
        record = state.adopt(Proposal(point, state.space.encode(point), generation), Thresholds())
        with self._journal.transaction():
            self._open(record, self._write_asked(record))
            self.tell(record, outcome)
        return record

    def claim_orphans(self, count: int) -> list[TrialRecord]:
        """Take over open trials whose launch has ended."""
        owners = {trial.owner for trial in self.open.values()}
        ended = {owner for owner in owners if not self._journal.is_running(owner)}
        orphans = [trial.record for trial in self.open.values() if trial.owner in ended]
        return [self.claim(record) for record in orphans[: max(count, 0)]]

    def claim(self, record: TrialRecord) -> TrialRecord:
        self._write({"claimed": record.point, "owner": self._journal.owner, "at": time.time()})
        return record

    def report(self, record: TrialRecord, value: float, step: float | None) -> None:
        self._write({"reported": record.point, "value": value, "step": step})

    def tell(self, record: TrialRecord, outcome: Outcome, abandoned: bool = False) -> None:
        event = {"told": record.point} | ({"abandoned": True} if abandoned else {})
        with self._journal.transaction():
            self._storage.store(record, outcome)
            self._write(event)
        self._on_complete(record)

    def _write_asked(self, record: TrialRecord) -> dict[str, Any]:
        proposal = self.state.proposals.get(record.point)
        genes = self.state.space.encode(record.point) if proposal is None else proposal.genes
        event = {
            "asked": record.point,
            "genes": genes.tolist(),
            "generation": record.generation,
            "bars": list(record.thresholds),  # the key that version 0.2 stored
            "number": record.number,
            "owner": self._journal.owner,
            "at": time.time(),
        }
        self._journal.append(event)
        return event

    def _write(self, event: dict[str, Any]) -> None:
        self._journal.append(event)
        self._follow(event)

    def _follow(self, event: dict[str, Any]) -> None:
        kind, point = next(iter(event.items()))
        point = tuple(point)
        if kind == "asked":
            self._follow_asked(point, event)
        elif (trial := self.open.get(point)) is None:
            return
        elif kind == "claimed":
            self.open[point] = OpenTrial(trial.record, event["owner"], event["at"])
        elif kind == "reported":
            trial.curve.append(event["value"])
            trial.steps += [] if event["step"] is None else [event["step"]]
        elif trial.record.outcome or self._recall(trial.record):
            del self.open[point]
            (self.state.abandon if event.get("abandoned") else self.state.tell)(trial.record)
        else:  # its outcome does not serve this launch, which must run it again
            trial.owner = None

    def _follow_asked(self, point: Point, event: dict[str, Any]) -> None:
        state = self.state
        if point in state.records:
            return
        if self._within_budget and not (state.has_room and state.source.allows(point)):
            return
        proposal = Proposal(point, np.array(event["genes"]), event["generation"])
        number = 0 if self._within_budget else event["number"]
        self._open(state.adopt(proposal, Thresholds.from_json(event["bars"]), number), event)

    def _open(self, record: TrialRecord, asked: dict[str, Any]) -> None:
        self.open[record.point] = OpenTrial(record, asked.get("owner"), asked.get("at", 0))
        self._recall(record)

    def _recall(self, record: TrialRecord) -> bool:
        if found := self._storage.recall(record):
            self._on_complete(record)
        return found

    def _tell_stored(self) -> None:
        for point in [point for point, trial in self.open.items() if trial.record.outcome]:
            self._write({"told": point})
