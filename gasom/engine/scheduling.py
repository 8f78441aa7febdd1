"""Keeping workers busy in a search in rounds. Nothing here changes a result."""

import time
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from gasom.engine.state import SearchState
from gasom.engine.trial_record import TrialRecord
from gasom.notices import Notice

IDLE_SECONDS = 20  # summed over the workers
IDLE_SHARE = 0.4

_FULL_ROUND = 8  # smaller ones are brief, and leave workers idle on purpose
_WORTH_ORDERING_SECONDS = 0.01
_RECENT_TRIALS = 200


class RoundScheduler:
    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._idleness = Idleness(state.notify)
        self._round: list[TrialRecord] = []
        self._started = 0.0

    def start_round(self, records: list[TrialRecord], workers: int) -> list[TrialRecord]:
        """Begin timing a round, and return its trials in the order in which to run them."""
        if took := [record.outcome.seconds for record in self._round if record.outcome]:
            self._idleness.add(took, time.monotonic() - self._started, workers)
        self._round, self._started = records, time.monotonic()
        settings = self._state.settings
        # A target is met, and patience runs out, soonest in the order of asking.
        if not 1 < workers < len(records) or settings.target is not None or settings.patience:
            return records
        return self._slowest_first(records)

    def _slowest_first(self, records: list[TrialRecord]) -> list[TrialRecord]:
        """Order the trials by predicted time, so that workers finish a round together.

        The prediction is a linear fit of the logarithm of recent trials' times.
        """
        space, recent = self._state.space, reversed(self._state.records.values())
        timed = [r for r in islice(recent, _RECENT_TRIALS) if r.outcome and r.outcome.values]
        seconds = np.array([max(r.outcome.seconds, 1e-6) for r in timed if r.outcome])
        if len(timed) <= len(space) or seconds.mean() < _WORTH_ORDERING_SECONDS:
            return records
        genes = np.array([[1, *space.encode(record.point)] for record in timed + records])
        slopes = np.linalg.lstsq(genes[: len(timed)], np.log(seconds))[0]
        return [records[index] for index in np.argsort(-genes[len(timed) :] @ slopes)]


class Idleness:
    """Says once that workers wait long for the end of each round."""

    def __init__(self, notify: Callable[[Notice], object]) -> None:
        self._notify = notify
        self._rounds = 0
        self._offered = self._used = 0.0
        self._said = False

    def add(self, took: Sequence[float], seconds: float, size: int) -> None:
        """Count a round of `seconds` on `size` workers, whose trials `took` so long."""
        self._rounds += 1
        if self._rounds == 1 or size == 1 or self._said:  # the first includes the workers' start
            return
        if max(took) < seconds / 4:  # overhead, which no flag cures
            return
        self._offered += seconds * (size if len(took) >= _FULL_ROUND else min(size, len(took)))
        self._used += sum(took)
        idle = self._offered - self._used
        if idle > IDLE_SECONDS and idle > IDLE_SHARE * self._offered:
            self._said = True
            text = (
                f"The workers are idle {100 * idle / self._offered:.0f} % of the time, waiting for "
                "each round's slowest trial. --asynchronous (asynchronous=True) keeps them busy, "
                "but the answer then depends on timing."
            )
            self._notify(Notice("idle_workers", text))
