"""The schema of a tested forecaster's result.json, which is also its saved model."""

from typing import Any, NotRequired, TypedDict

from gasom.runs.search import SearchSummary

Scores = dict[str, float | None]


class StoredMember(TypedDict):
    params: dict[str, Any]
    seed: int
    weight: float


class DataSummary(TypedDict):
    name: str
    source: dict[str, Any]  # the data set, and the keywords that read it
    timezone: NotRequired[str | None]
    first_day: str
    last_day: str
    readings_a_day: int
    test_from: str
    test_days: int
    repairs: dict[str, int]
    notes: list[str]


class ForecasterSummary(SearchSummary):
    """Keys that are not required were added after version 0.1."""

    model: str
    metric: str
    horizon: str
    lead: NotRequired[float]  # hours
    refit: NotRequired[int]
    folds: int
    backend: str
    level: float
    members: list[StoredMember]
    test: Scores
    baselines: dict[str, Scores]
    data: DataSummary
