"""The keywords of `tune_each`."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields

import pandas as pd

from gasom.forecasting.settings import TuneSettings


@dataclass(frozen=True, kw_only=True)
class Opening:
    """Those of `open_many`: two of its own, and then those of `load`."""

    names: str | None = None
    places: str | os.PathLike[str] | pd.DataFrame | None = None
    value: str | Sequence[str | int] | None = None
    time: str | None = None
    zone: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    stamps: str | None = None
    start: str | datetime.date | None = None
    end: str | datetime.date | None = None
    holidays: str | None = None
    covariates: Sequence[str] = ()
    running_total: bool = False
    keep_outliers: bool = False


@dataclass(frozen=True, kw_only=True)
class EachSettings(Opening, TuneSettings):
    pass


OPENING = tuple(field.name for field in fields(Opening))
