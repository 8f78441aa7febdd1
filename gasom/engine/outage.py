"""Telling an outage from parameters that fail.

After a streak of failures that the search's earlier ones do not explain, a trial that succeeded
before is run again as a control. If that fails too, the parameters are not the cause.
"""

from collections.abc import Iterable
from dataclasses import replace

from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord

SHORTEST_STREAK = 8
UNLIKELY = 1e-5  # the chance of the streak, at the rate of failure before it


class OutageWatch:
    """Counts failures in a row, and says when to run a control trial."""

    def __init__(self) -> None:
        self.control: TrialRecord | None = None  # while it runs
        self.streak: list[TrialRecord] = []  # of failures in this launch, in the order of ending
        self._failed_earlier: list[TrialRecord] = []
        self._trials = self._failures = 0  # before the streak
        self._quickest: TrialRecord | None = None

    def count(self, record: TrialRecord) -> None:
        outcome = record.outcome
        assert outcome is not None
        if outcome.error and not record.cached:
            self.streak.append(record)
            return
        if not record.cached and self.control is None:
            self._end_streak()
        self._trials += 1
        self._failures += outcome.error is not None
        quickest = self._quickest and self._quickest.outcome
        if outcome.values and (not quickest or outcome.seconds < quickest.seconds):
            self._quickest = record

    def new_control(self) -> TrialRecord | None:
        """The trial to run as a control, if one is due."""
        rate, length = (self._failures + 1) / (self._trials + 2), len(self.streak)
        if (
            self.control
            or not self._quickest
            or length < SHORTEST_STREAK
            or rate**length > UNLIKELY
        ):
            return None
        self.control = replace(self._quickest, thresholds=Thresholds(), outcome=None, folder=None)
        return self.control

    def victims(self, control: Outcome) -> list[TrialRecord]:
        """The trials that an outage failed. There are none if the control succeeded."""
        self.control = None
        if control.error is None:
            self._end_streak()
            return []
        return [*_failed_with(control.error, self._failed_earlier), *self.streak]

    def _end_streak(self) -> None:
        self._trials += len(self.streak)
        self._failures += len(self.streak)
        self._failed_earlier += self.streak
        self.streak = []


def _failed_with(error: str, records: Iterable[TrialRecord]) -> list[TrialRecord]:
    """The trials with this error. A long trial that succeeded may have split their streak."""
    return [record for record in records if record.outcome and record.outcome.error == error]
