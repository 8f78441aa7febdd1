"""The default search. A round is chosen from the rounds before it, and settled in the order of
proposal, so that neither timing nor the number of workers leaves a trace."""

import logging
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from gasom.engine.searches.base import Entry, Search
from gasom.engine.strategies.base import Observation
from gasom.engine.strategies.breeding import Exhausted

IDLE_SECONDS = 20  # summed over the workers
IDLE_SHARE = 0.4

_FULL_ROUND = 8  # smaller ones are brief, and leave workers idle on purpose
_WORTH_ORDERING_SECONDS = 0.01
_RECENT_TRIALS = 200

log = logging.getLogger(__name__)


class SearchInRounds(Search):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._unsettled: deque[Entry] = deque()
        self._observations: list[Observation] = []
        self._sent: list[Entry] = []
        self._sent_at = 0.0
        self._idleness = Idleness()

    def _advance(self, free: int, size: int) -> list[Entry]:
        while self._settle_arrivals():
            if self._goals.met:
                self._finish()
                return []
            if self._sent and free >= size:  # else the pool had other searches to serve
                took = [entry.outcome.seconds for entry in self._sent if entry.outcome]
                self._idleness.add(took, time.monotonic() - self._sent_at, size)
            self._sent = []
            try:
                proposals = self._propose(None)
            except Exhausted as exhaustion:
                self._finish(exhaustion)
                return []
            if not proposals:
                self._finish()
                return []
            thresholds = self._thresholds()
            self._unsettled.extend(self._open(proposal, thresholds) for proposal in proposals)
        if self._sent:
            return []
        self._sent = self._slowest_first([e for e in self._unsettled if e.outcome is None], size)
        self._sent_at = time.monotonic()
        return self._sent

    def _settle_arrivals(self) -> bool:
        """Whether the round is over."""
        unsettled = self._unsettled
        if not self._objectives:  # a majority of the round decides how many there are
            if any(entry.outcome is None for entry in unsettled):
                return False
            self._count_objectives(unsettled)
        while unsettled and unsettled[0].outcome and not self._goals.met:
            self._observations.append(self._settle(unsettled.popleft()))
        if unsettled or self._goals.met:
            return self._goals.met is not None
        self._check_hope()
        self._strategy.tell(self._observations)
        self._observations = []
        return True

    def _slowest_first(self, entries: list[Entry], size: int) -> list[Entry]:
        """Workers then finish a round together. The order changes no result, but a goal is met
        soonest in the order of proposal."""
        settings = self._settings
        if not 1 < size < len(entries) or settings.target is not None or settings.patience:
            return entries
        timed = [e for e in self._entries[-_RECENT_TRIALS:] if e.outcome and e.outcome.values]
        seconds = np.array([max(e.outcome.seconds, 1e-6) for e in timed if e.outcome])
        if len(timed) <= len(self._space) or seconds.mean() < _WORTH_ORDERING_SECONDS:
            return entries
        genes = np.array([[1, *self._space.encode(e.task.point)] for e in timed + entries])
        slopes = np.linalg.lstsq(genes[: len(timed)], np.log(seconds))[0]
        return [entries[index] for index in np.argsort(-genes[len(timed) :] @ slopes)]


class Idleness:
    """Says once that workers wait long for the end of each round."""

    def __init__(self) -> None:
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
            log.warning(
                "The workers are idle %.0f %% of the time, waiting for each round's slowest trial. "
                "--asynchronous (asynchronous=True) keeps them busy, but the answer then depends "
                "on timing.",
                100 * idle / self._offered,
            )
