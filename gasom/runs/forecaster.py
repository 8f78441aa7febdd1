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
    layout: NotRequired[dict[str, Any]]  # how the data and the weather were read
    unit: NotRequired[str | None]
    has_weather: NotRequired[bool]
    weather: NotRequired[dict[str, str | None]]  # sentences of "flattery" and "credit"
    timezone: NotRequired[str | None]
    first_day: str
    last_day: str
    readings_a_day: int
    test_from: str
    test_days: int
    repairs: dict[str, int]
    notes: list[str]


class ForecasterSummary(SearchSummary):
    """result.json. An optional key may be absent from a run that an earlier release saved."""

    model: str
    metric: str
    horizon: str
    lead: NotRequired[float]  # hours
    refit: NotRequired[int]
    folds: int
    backend: str
    level: float
    pipeline: NotRequired[int]  # the revision of the rules by which it forecasts
    members: list[StoredMember]
    test: Scores
    baselines: dict[str, Scores]
    left_out: NotRequired[dict[str, int]]  # test days that are not scored, by reason
    as_metered: NotRequired[Scores | None]
    warnings: NotRequired[list[str]]
    data: DataSummary
