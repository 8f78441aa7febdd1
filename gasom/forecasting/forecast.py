"""`forecast`: refit a search's winner on the newest data, and forecast the days after them."""

import inspect
import os
from collections.abc import Callable, Iterable
from dataclasses import make_dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol

import pandas as pd

from gasom.data.days import Days
from gasom.data.load import load
from gasom.engine.settings import Settings
from gasom.errors import InputError
from gasom.forecasting.from_saved import Question, forecast_saved, model_of
from gasom.forecasting.many.forecast import forecast_each
from gasom.forecasting.many.result import EachResult, holds_many, read_each
from gasom.forecasting.newer_data import read_newer
from gasom.forecasting.saved import SavedModel, summarise_run
from gasom.forecasting.scoring.intervals import checked_quantiles
from gasom.forecasting.tune_result import Run
from gasom.keywords import with_keywords
from gasom.models.base import Forecaster

Keywords = ParamSpec("Keywords")


class Forecasting(Protocol[Keywords]):
    def __call__(
        self,
        run: Run | EachResult | str | os.PathLike[str],
        data: Any = None,
        horizon: str | None = None,
        lead: float | None = None,
        level: float | None = None,
        quantiles: Iterable[float] = (),
        real_clock: bool = False,
        model: str | type[Forecaster] | None = None,
        names: str | None = None,
        workers: int | None = None,
        *_: Keywords.args,
        **reading: Keywords.kwargs,
    ) -> pd.DataFrame: ...


def _taking_keywords_of(
    reader: Callable[Concatenate[Any, Keywords], Days],
) -> Callable[[Any], Forecasting[Keywords]]:
    _, *keywords = inspect.signature(reader).parameters.values()
    declared = make_dataclass("Reading", [(k.name, k.annotation, k.default) for k in keywords])
    return lambda function: with_keywords(function, declared)


@_taking_keywords_of(load)
def forecast(
    run: Run | EachResult | str | os.PathLike[str],
    data: Any = None,
    *,
    horizon: str | None = None,
    lead: float | None = None,
    level: float | None = None,
    quantiles: Iterable[float] = (),
    real_clock: bool = False,
    latest: bool = False,
    model: str | type[Forecaster] | None = None,
    cache: str | Path | None = "cache",
    names: str | None = None,
    workers: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Return `forecast`, `lower` and `upper` by timestamp, for the day or week after the data.

    For many series, the table is long: `series` and `timestamp` are its first columns.

    Args:
        run: the result of `tune` or `tune_each`, or a run folder.
        data: by default what it was tuned on, read anew for a folder.
        horizon: "day" or "week"; like `lead` and `level`, by default as in the search.
        lead: the hours between the last reading that is used and the first that is forecast.
        level: of the interval, in percent.
        quantiles: percentages, each of which adds a column such as `q10`.
        real_clock: give the stamps their time zone, and a day of a clock change 23 or 25 hours.
        latest: fetch an operator's data set up to now.
        model: a plug-in must be named again, as gasom never loads code on the word of a file.
        cache: the folder of stored results and downloads.
        names: for many series, the column of names in a long table.
        workers: for many series, how many processes share them.
        reading: keywords of `gasom.load`.
    """
    question = Question(horizon, lead, level, checked_quantiles(quantiles), real_clock)
    if isinstance(run, EachResult) or (not isinstance(run, Run) and holds_many(run)):
        if latest:
            raise InputError("--latest is for an operator's data. Pass newer ones with --dataset.")
        reading |= {} if names is None else {"names": names}
        settings = Settings(workers=workers, cache=cache)
        return forecast_each(read_each(run), data, reading, question, model, settings)
    if (names, workers) != (None, None):
        raise InputError("--names and --workers are for a run of many series. Leave them out.")
    if latest:
        if isinstance(data, Days):
            raise InputError("`latest` fetches the data itself. Pass a data set's name, or none.")
        reading["latest"] = True
    if isinstance(run, Run):
        saved, model = SavedModel.of(summarise_run(run)), model or run.problem.model
        data = run.days if data is None and not reading else data
    else:
        saved = SavedModel.read(run)
    forecaster = model_of(saved.model_name, model)
    members = run.members if isinstance(run, Run) else saved.members_in(forecaster)
    days = data if isinstance(data, Days) else read_newer(saved, data, reading | {"cache": cache})
    return forecast_saved(saved, forecaster, members, days, question, cache)
