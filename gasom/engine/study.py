"""Ask and tell, in rounds or by journal. A study knows no pool and no function.

There is no checkpoint. A search in rounds is a pure function of its settings and of the values,
so asking again replays the strategy against the stored trials. Any other search depends on timing,
and replays a journal of what was asked and told.
"""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from gasom.engine.journal_state import JournalState
from gasom.engine.result import Result
from gasom.engine.state import SearchState
from gasom.engine.storage.journal import Journal
from gasom.engine.storage.trials import TrialStorage
from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord, with_objectives
from gasom.errors import InputError
from gasom.notices import Notice


class BaseStudy(ABC):
    """A search that is driven by `ask` and `tell`, until `stopped` names why it has ended."""

    def __init__(
        self,
        state: SearchState,
        storage: TrialStorage,
        on_complete: Callable[[TrialRecord], object],
        raise_errors: bool,
    ) -> None:
        self.state = state
        self.stopped: str | None = None
        self._storage = storage
        self._on_complete = on_complete
        self._raise_errors = raise_errors
        self._started = time.monotonic()

    @abstractmethod
    def ask(self, free: int) -> list[TrialRecord]:
        """The trials to run next, when so many workers are free. Stored trials are told at once."""

    def tell(self, record: TrialRecord, outcome: Outcome) -> None:
        self._storage.store(record, outcome)
        self._on_complete(record)

    def stop(self, reason: str) -> None:
        """End early, and keep the trials that are complete."""
        complete = [r for r in self.state.records.values() if r.outcome and not r.told]
        self.state.count_objectives(complete)
        for record in complete:
            assert record.outcome is not None
            record.outcome = with_objectives(record.outcome, self.state.objectives)
            record.told = True
        self.stopped = self.stopped or reason

    def result(self) -> Result:
        state = self.state
        told = enumerate((record for record in state.records.values() if record.told), 1)
        trials = [record.trial(state.space, state.criteria, number) for number, record in told]
        seconds = time.monotonic() - self._started
        return state.criteria.result(trials, state.space.dimensions, self.stopped or "", seconds)

    def _check_misuse(self) -> None:
        """End the search if its first trial had an error that any parameters would cause."""
        for record in () if self.state.objectives else self.state.records.values():
            if record.outcome is None or record.outcome.values:
                return
            if (error := record.outcome.error or "") and record.outcome.misused:
                is_sentence = error[0].isupper()
                raise InputError(error if is_sentence else f"The function {error.rstrip('.')}.")

    def _check_told(self, record: TrialRecord) -> None:
        if self._raise_errors and record.outcome and record.outcome.error:
            raise self.state.failure("A trial failed,", record)

    def _check_first_generation(self, at_end: bool = False) -> None:
        state = self.state
        if state.objectives:
            return
        told = [record for record in state.records.values() if record.told]
        if at_end or len(told) >= state.source.size:
            # The cause is rarely the parameters, and may be mended outside the function.
            self._storage.retry_later(told)
            raise state.failure("Every trial of the first generation failed. The first,", told[0])

    def _finish(self) -> None:
        state, settings = self.state, self.state.settings
        state.update_strategy()
        tried, exhausted = len(state.records), state.exhausted
        if not tried:
            raise InputError(str(exhausted))
        self._check_first_generation(at_end=True)
        if exhausted and str(exhausted):
            state.notify(Notice("ends_early", f"The search ends after {tried} trials. {exhausted}"))
        in_last_generation = not settings.trials and tried > state.budget - settings.population
        ends_early = exhausted is not None and not in_last_generation
        self.stopped = state.stopping.met or ("exhausted" if ends_early else "finished")


class RoundStudy(BaseStudy):
    """A round is chosen from the rounds before it, and told in the order of asking, so that
    neither timing nor the number of workers leaves a trace."""

    _round: deque[TrialRecord] | None = None  # its trials that are not yet told

    def ask(self, free: int) -> list[TrialRecord]:
        wanted: list[TrialRecord] = []
        while self._tell_round():
            self._round = deque(self.state.ask(None))
            if not self._round:
                self._finish()
                return []
            for record in self._round:
                if self._storage.recall(record):
                    self._on_complete(record)
            wanted = [record for record in self._round if record.outcome is None]
        return wanted

    def _tell_round(self) -> bool:
        """Tell the strategy what is complete, in order. Return whether the round is over."""
        state, untold = self.state, self._round or deque()
        self._check_misuse()
        if not state.objectives:
            if any(record.outcome is None for record in untold):
                return False
            state.count_objectives(untold)
        while untold and untold[0].outcome and not state.stopping.met:
            state.tell(record := untold.popleft())
            self._check_told(record)
        if untold and not state.stopping.met:
            return False
        self._check_first_generation()
        return True


class AsynchronousStudy(BaseStudy):
    """A free worker gets a candidate at once. Identical searches share one journal, and so their
    trials: each runs its own, and takes over those of a launch that has ended."""

    def __init__(
        self,
        state: SearchState,
        storage: TrialStorage,
        on_complete: Callable[[TrialRecord], object],
        raise_errors: bool,
        journal: Journal,
    ) -> None:
        super().__init__(state, storage, on_complete, raise_errors)
        self._shared = JournalState(
            state, storage, journal, within_budget=True, on_complete=on_complete
        )
        self._has_candidates = True

    def ask(self, free: int) -> list[TrialRecord]:
        shared = self._shared
        with shared.up_to_date():
            wanted = shared.claim_orphans(free)
            while self._has_candidates and len(wanted) < free:
                self._check_misuse()
                self._check_first_generation()
                asked = shared.ask(free - len(wanted))
                self._has_candidates = bool(asked)
                wanted += [record for record in asked if not record.told]
        self._check_misuse()
        if not shared.open and not (self._has_candidates and self.state.has_room):
            self._finish()
        return wanted

    def tell(self, record: TrialRecord, outcome: Outcome) -> None:
        with self._shared.up_to_date():
            if not record.told:  # as it is if another search took this one for ended
                self._shared.tell(record, outcome)
                self._check_told(record)
