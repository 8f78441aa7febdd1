"""The keywords of `tune` and `compare`."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gasom.engine.settings import Settings
from gasom.errors import check_whole
from gasom.forecasting.scoring.folds import check_lead, parse_date
from gasom.forecasting.scoring.intervals import check_level
from gasom.forecasting.scoring.metrics import Metric
from gasom.learners.backends import check_backend

MOST_FOLDS = 100
LONGEST_REFIT = 36_500  # days


@dataclass(frozen=True, kw_only=True)
class TuneSettings(Settings):
    """None stands for the model's own default. Its `budget` replaces those of the search."""

    params: Mapping[str, Any] | None = None  # narrows or fixes parameters
    metric: str | Metric | None = None
    horizon: str | None = None
    lead: float = 0  # hours between an origin and its forecast
    refit: int | None = None  # days between the backtest's fits; 0 fits once
    folds: int = 5
    test_from: str | datetime.date | np.datetime64 | None = None
    backend: str = "compiled"
    level: float = 80  # of the intervals, in percent
    with_size: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_lead(self.lead)
        if self.refit is not None:
            check_whole("refit", self.refit, 0, LONGEST_REFIT)
        check_whole("folds", self.folds, 1, MOST_FOLDS)
        if self.test_from is not None:
            parse_date(self.test_from)
        check_level(self.level)
        check_backend(self.backend)
