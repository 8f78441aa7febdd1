"""Reading the value that a user tells a study."""

import math
from collections.abc import Mapping
from typing import Any

from gasom.engine.state import SearchState
from gasom.engine.trial.call import Outcome
from gasom.engine.trial.returned import as_numbers, read_returned
from gasom.engine.trial_record import with_objectives
from gasom.errors import LONGEST_REASON, InputError, describe


class _Nothing:
    def __repr__(self) -> str:
        return "..."


NOTHING: Any = _Nothing()  # None is a value: that of a trial which gave none


def told_outcome(value: Any, error: Any, state: SearchState) -> Outcome:
    """The outcome of a told value or error. A value that does not fit the study is refused."""
    if (value is NOTHING) == (error is None):
        raise InputError("Give either the trial's value, or the `error` with which it failed.")
    if isinstance(failure := value if error is None else error, BaseException):
        return Outcome(error=describe(failure))
    if error is not None:
        return Outcome(error=str(error)[:LONGEST_REASON] or "failed")
    numbers = value.get("value", ()) if isinstance(value, Mapping) else value
    if numbers is None or not all(map(math.isfinite, as_numbers(numbers))):
        return Outcome(error=f"returned {numbers!r}, not a finite number"[:LONGEST_REASON])
    try:
        outcome = state.criteria.judged(Outcome(**read_returned(value)))
        problem = with_objectives(outcome, state.objectives or len(outcome.values)).error
    except InputError as refusal:
        problem = str(refusal)
    if problem:
        raise InputError(f"Nothing was stored, as the trial {problem.rstrip('.')}.")
    return outcome
