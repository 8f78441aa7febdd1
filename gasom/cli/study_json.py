"""The JSON that `gasom ask` and `gasom tell` read and print."""

import json
import reprlib
import sys
from typing import TYPE_CHECKING, Any

from gasom.errors import InputError
from gasom.runs.schema import plain

if TYPE_CHECKING:
    from gasom.engine.records import Trial


def parse_json(text: str, what: str) -> Any:
    """Parse an argument, or the standard input if the argument is a dash."""
    text = sys.stdin.read() if text == "-" else text
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{what} must be JSON, and {reprlib.repr(text)} is not ({error}). Check its quotes."
        ) from None


def trial_json(trial: "Trial") -> dict[str, Any]:
    entry = {
        "trial": trial.number,
        "params": trial.params,
        "seed": trial.seed,
        "state": trial.state,
        "seconds": round(trial.seconds, 3),
    }
    if trial.values:
        entry |= {"value": trial.value, "values": trial.values, "feasible": trial.feasible}
        entry["details"] = trial.details or {}
    if trial.error:
        entry["error"] = trial.error
    return {key: plain(value) for key, value in entry.items()}
