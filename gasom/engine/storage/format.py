"""A trial as the cache holds it."""

from pathlib import Path
from typing import Any, NotRequired, TypedDict

from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord


class CachedTrial(TypedDict):
    values: list[float]
    error: str | None
    traceback: str | None
    seconds: float
    timeout: float | None
    details: NotRequired[dict[str, Any] | None]
    curve: NotRequired[list[float]]
    steps: NotRequired[list[float]]
    pruned: NotRequired[bool]
    inputs: NotRequired[Any]  # the files and variables that it read
    folder: NotRequired[str]  # relative to the cache's folder
    retry: NotRequired[bool]  # whether the next launch runs it again


def to_cache(record: TrialRecord, outcome: Outcome, root: Path | None) -> CachedTrial:
    stored: CachedTrial = {
        "values": list(outcome.values),
        "error": outcome.error,
        "traceback": outcome.traceback,
        "seconds": outcome.seconds,
        "timeout": outcome.timeout,
        "details": outcome.details,
        "curve": list(outcome.curve),
        "pruned": outcome.pruned,
    }
    if outcome.steps:
        stored["steps"] = list(outcome.steps)
    if outcome.inputs is not None:
        stored["inputs"] = outcome.inputs
    if record.folder and root:
        stored["folder"] = record.folder.relative_to(root).as_posix()
    if record.retry:
        stored["retry"] = True
    return stored


def cached_outcome(stored: CachedTrial) -> Outcome:
    return Outcome(
        values=tuple(stored["values"]),
        error=stored["error"],
        traceback=stored.get("traceback"),
        seconds=stored.get("seconds", 0.0),
        timeout=stored.get("timeout"),
        details=stored.get("details"),
        curve=tuple(stored.get("curve", ())),
        steps=tuple(stored.get("steps", ())),
        pruned=stored.get("pruned", False),
    )
