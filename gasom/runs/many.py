"""The schemas of a run of many series: its result.json, and a line of series.jsonl."""

from typing import Any, NotRequired, TypedDict

from gasom.runs.forecaster import Scores


class SeriesCounts(TypedDict):
    total: int
    succeeded: int
    failed: int
    unfinished: int
    beat_naive: int
    without_mape: int


class ManyData(TypedDict):
    source: dict[str, Any]  # the data set, and the keywords that read it


class NextDay(TypedDict):
    """A forecast as the report shows it, with a number for each reading."""

    day: str
    forecast: list[float]
    lower: list[float]
    upper: list[float]
    warnings: list[str]
    unit: NotRequired[str | None]
    missing: NotRequired[list[str]]  # of the total: the series that it lacks


class ManySummary(TypedDict):
    """result.json. An optional key may be absent from a run that version 0.2 saved."""

    format: int
    model: str
    series: SeriesCounts
    test: Scores  # the mean over the series
    median: Scores
    naive: Scores  # the mean of each series' best naive forecast
    trials: dict[str, int]
    stopped: str
    seconds: float
    metric: NotRequired[str]
    horizon: NotRequired[str]
    lead: NotRequired[float]
    refit: NotRequired[int]
    level: NotRequired[float]
    settings: NotRequired[dict[str, Any]]
    data: ManyData
    total_next_day: NotRequired[NextDay | None]


class SeriesLine(TypedDict):
    series: str
    place: dict[str, str]
    result: dict[str, Any]  # a ForecasterSummary, or empty if the series has no model
    warnings: list[str]
    warning_kinds: NotRequired[list[str]]
    error: str | None
    next_day: NotRequired[NextDay | None]
