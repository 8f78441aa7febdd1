"""The schemas of any search: its keys in result.json, and search.json."""

import json
import math
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from gasom.runs.schema import checked

_NOT_FINITE = "$float"  # JSON has no NaN or infinity, so they are stored as {"$float": "nan"}


class TrialSummary(TypedDict):
    params: dict[str, Any]
    value: float
    values: NotRequired[list[float]]  # with several objectives
    trial: int
    details: NotRequired[dict[str, Any]]


class ConfirmedSummary(TypedDict):
    values: list[float]
    mean: float | None
    standard_error: float | None


class SearchSummary(TypedDict):
    """The keys of result.json that every single run has."""

    format: int
    best: TrialSummary | None  # None if no trial meets the constraints
    trials: dict[str, int]  # evaluated, cached, failed and pruned, and any infeasible
    stopped: str
    seconds: float
    maximize: bool
    settings: NotRequired[dict[str, Any]]
    front: NotRequired[list[TrialSummary]]
    fitness: NotRequired[str]  # as named by --fitness
    directions: NotRequired[list[str]]
    constraints: NotRequired[dict[str, list[float | None]]]  # the lowest and highest of a detail
    nearest: NotRequired[TrialSummary]  # in place of a best
    confirmed: NotRequired[ConfirmedSummary]


class StoredDimension(TypedDict):
    kind: str  # "Choice" has options, "Int" and "Float" a range
    options: NotRequired[list[Any]]
    low: NotRequired[float]
    high: NotRequired[float]
    log: NotRequired[bool]
    step: NotRequired[float | None]
    when: NotRequired[dict[str, list[Any]]]


class StoredTrial(TypedDict):
    number: int
    generation: int
    params: dict[str, Any]
    values: list[float]
    error: str | None
    seed: int
    traceback: str | None
    seconds: float
    cached: bool
    details: dict[str, Any] | None
    pruned: bool
    curve: list[float]
    steps: NotRequired[list[float]]
    violation: NotRequired[float]
    folder: NotRequired[str]


class StoredNotice(TypedDict):
    kind: str
    text: str


class StoredSearch(TypedDict):
    """search.json."""

    space: dict[str, StoredDimension]
    trials: list[StoredTrial]
    confirmed: NotRequired[list[StoredTrial]]  # the best trial's repeats
    notices: NotRequired[list[StoredNotice]]


def search_json(search: StoredSearch) -> str:
    return json.dumps(_finite(search), allow_nan=False) + "\n"


def read_search_json(path: Path) -> StoredSearch:
    def restore(entry: dict[str, Any]) -> Any:
        is_tagged = len(entry) == 1 and entry.get(_NOT_FINITE) in ("nan", "inf", "-inf")
        return float(entry[_NOT_FINITE]) if is_tagged else entry

    text = path.read_text(encoding="utf-8-sig")
    return checked(json.loads(text, object_hook=restore), StoredSearch)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    is_tagged = isinstance(value, float) and not math.isfinite(value)
    return {_NOT_FINITE: str(value)} if is_tagged else value
