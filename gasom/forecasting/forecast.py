"""`forecast`: fit a run's tuned model on the newest data, and forecast a day or a week."""

import logging
import os
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any

import pandas as pd

from gasom.data.days import Days
from gasom.data.load import read_days
from gasom.data.options import LoadOptions, ManyReadOptions
from gasom.errors import InputError
from gasom.forecasting.guards import long_past
from gasom.forecasting.many.forecast import forecast_each
from gasom.forecasting.many.result import EachResult, read_each
from gasom.forecasting.newer_data import read_as_in_the_search
from gasom.forecasting.series_forecast import forecast_series
from gasom.forecasting.settings import ForecastSettings
from gasom.forecasting.tune_result import Run
from gasom.forecasting.tuned_model import TunedModel, model_of
from gasom.keywords import About, takes
from gasom.notices import Notice, log_notices
from gasom.runs.folder import holds_many

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Arguments(ManyReadOptions, ForecastSettings):
    run: Annotated[
        Run | EachResult | str | os.PathLike[str],
        About("The result of `tune` or `tune_each`, or a run folder."),
    ] = field(kw_only=False)
    data: Annotated[
        Any,
        About(
            "A newer copy of the whole history, as `load` takes it or returns it. It is read as "
            "the search's data were, unless a keyword says otherwise. The default is the search's "
            "own data: for a run folder, their file is read again."
        ),
    ] = field(default=None, kw_only=False)


@takes(_Arguments)
def forecast(run: Any, data: Any = None, **given: Any) -> pd.DataFrame:
    """Fit a run's tuned model on the newest data, and forecast a day or a week. It does not search.

    Returns:
        A table of `forecast`, `lower` and `upper` by timestamp. Its `attrs` hold the `day` that is
        forecast and the `warnings`, which are also logged. For many series the table is long, with
        `series` and `timestamp` as its first columns. Its `attrs["warnings"]` are then by series,
        `attrs["missing"]` says why a series has no forecast, and `attrs["untuned"]` lists those
        that were forecast without a search of their own.

    Example:
        >>> run = gasom.tune("meter.csv", "ridge", lead=14)
        >>> gasom.forecast(run, "meter_today.csv", day="tomorrow", quantiles=[10, 90])
    """
    names = {one.name for one in fields(ForecastSettings)} & given.keys()
    asked = ForecastSettings(**{name: given.pop(name) for name in names})
    reading = {k: v for k, v in given.items() if v is not None or k not in ("names", "places")}
    if isinstance(run, EachResult) or (not isinstance(run, Run) and holds_many(run)):
        if asked.latest:
            raise InputError("--latest is for an operator's data. Pass newer ones with --dataset.")
        return forecast_each(read_each(run), data, reading, asked)

    if asked.total or asked.workers is not None or reading.keys() & {"names", "places"}:
        raise InputError(
            "--names, --places, --total and --workers are for a run of many series. Leave them out."
        )
    if isinstance(run, Run):
        tuned = run.tuned_model
        tuned = replace(tuned, model=model_of(tuned.name, asked.model or tuned.model))
        data = run.days if data is None and not reading and not asked.latest else data
    else:
        tuned = TunedModel.read(run, asked.model)
    days, notices = _days(tuned, data, reading, asked)
    log_notices(log, notices)
    errors = run.tested.errors if isinstance(run, Run) and days is run.days else None
    made = forecast_series(tuned, days, asked, asked.cache, errors if not asked.model else None)
    table = made.for_user()
    if asked.day is None:
        table.attrs["warnings"] += long_past(made.day, days.source.get("dataset"))
    log_notices(log, table.attrs["warnings"])
    table.attrs["warnings"][:0] = dict.fromkeys([*notices, *days.warnings])
    return table


def _days(
    tuned: TunedModel, data: Any, reading: dict[str, Any], asked: ForecastSettings
) -> tuple[Days, list[Notice]]:
    """The series, and the warnings of reading it. For `Days`, `load` has logged them already."""
    if isinstance(data, Days):
        unused = ", ".join(f"{name}=" for name in [*reading, *["latest"] * asked.latest])
        text = (
            f"These data are read already, so {unused} changes nothing. "
            "Give it to gasom.load, or pass the file or table itself."
        )
        return data, [Notice("read already", text)] if unused else []

    def read(dataset: Any, options: dict[str, Any]) -> Days:
        options = options | {"latest": asked.latest, "cache": asked.cache}
        return read_days(LoadOptions(dataset, **options), tuned.layout)

    days, notices = read_as_in_the_search(read, tuned.source, data, reading)
    return days, [*notices, *days.warnings]
