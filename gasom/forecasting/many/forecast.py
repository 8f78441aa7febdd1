"""`forecast` for the result of `tune_each`: one long table, for one day."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from gasom.data.many import Series, SeriesSet, find_series
from gasom.data.options import ManyReadOptions
from gasom.engine.settings import Settings
from gasom.errors import GasomError, InputError
from gasom.forecasting.guards import long_past
from gasom.forecasting.many.forecast_job import ForecastJob
from gasom.forecasting.many.notices import condensed
from gasom.forecasting.many.portfolio import TOTAL, Part, Portfolio, is_called_total
from gasom.forecasting.many.result import EachResult
from gasom.forecasting.many.tasks import LOST
from gasom.forecasting.newer_data import read_as_in_the_search
from gasom.forecasting.real_clock import on_real_clock
from gasom.forecasting.settings import NAMED_DAYS, ForecastSettings
from gasom.forecasting.timing import clock_of, date_of
from gasom.forecasting.tuned_model import model_of
from gasom.notices import log_notices

GONE = "It has gone from the data."

log = logging.getLogger(__name__)


def forecast_each(
    tuned: EachResult, data: Any, reading: dict[str, Any], asked: ForecastSettings
) -> pd.DataFrame:
    """The table that `forecast` returns for many series."""
    own = tuned.live.forecaster if tuned.live else None
    model = model_of(tuned.summary["model"], asked.model or own)
    if str(reading.get("zone")).lower() == "sum":
        log.warning("--zone sum changes nothing for many series. For their sum, use --total.")
        reading = {name: value for name, value in reading.items() if name != "zone"}
    series = _series(tuned, data, reading, asked.cache)
    if asked.total and (same := next(filter(is_called_total, series), None)):
        raise InputError(
            f"A series is itself called {same!r}. If it is the sum of the others, leave out "
            "--total, or pick the others with --value or --zone. If not, rename it in the data."
        )
    tasks = {}
    for name, one in series.items():
        earlier = tuned.by_series.get(name)
        place = one.place or (earlier.place if earlier else {})
        tasks[name] = replace(one, place=place), earlier.result if earlier else {}
    if str(asked.day).lower() in NAMED_DAYS:  # once, so that "tomorrow" is one day in every place
        asked = replace(asked, day=date_of(asked.day, _clock(one for one, _ in tasks.values())))
    job, portfolio = ForecastJob(model, _common_settings(tuned), asked), Portfolio()
    settings = Settings(workers=asked.workers, cache=asked.cache)
    is_selection = reading.get("value") or reading.get("zone")
    missing = {name: GONE for name in tuned.by_series if name not in series and not is_selection}
    failed = job.forecast_into(portfolio, tasks, settings)
    if portfolio.parts and asked.day is None:
        # A late series may have failed only for its own day, as for lack of that day's weather.
        failed = {name: why for name, why in failed.items() if why.startswith(LOST)}
        failed |= job.align(
            portfolio, {n: t for n, t in tasks.items() if n not in failed}, settings
        )
    missing |= failed
    reasons = condensed(missing)
    if not portfolio.parts:
        raise InputError("\n  ".join(["No series could be forecast.", *reasons]))

    parts = {name: portfolio.parts[name] for name in series if name in portfolio.parts}
    day = next(iter(parts.values())).day
    stale = [] if asked.day else long_past(day, None)
    warnings = {name: [*part.notices, *stale] for name, part in parts.items()}
    if asked.total:
        level, names = asked.level or job.run_summary["level"], dict.fromkeys([*series, *missing])
        parts[TOTAL] = portfolio.total(names, day, level, list(asked.quantiles))
        warnings[TOTAL] = parts[TOTAL].notices
    table = _long_table(parts, asked)
    table.attrs = {
        "day": str(day),
        "warnings": {name: said for name, said in warnings.items() if said},
        "missing": missing,
        "untuned": [name for name, part in parts.items() if part.is_untuned],
    }
    log_notices(log, [*condensed(warnings), *(f"No forecast for {why}" for why in reasons)])
    return table


def _clock(series: Iterable[Series]) -> str | None:
    """The time zone or UTC offset of the first series that can be read."""
    for one in series:
        with suppress(GasomError):
            return clock_of(one.days())
    return None


def _common_settings(tuned: EachResult) -> dict[str, Any]:
    defaults = {"horizon": "day", "lead": 0, "level": 80}  # 0.2 has none if no series succeeded
    return {name: tuned.summary.get(name, default) for name, default in defaults.items()}


def _long_table(parts: Mapping[str, Part], asked: ForecastSettings) -> pd.DataFrame:
    tables = {}
    for name, part in parts.items():
        tables[name] = pd.DataFrame(part.bands.T, part.stamps, asked.columns)
        if asked.real_clock:
            if part.timezone is None:  # only a total can lack one here
                raise InputError(
                    "The series are in several time zones, so their total has no real clock. "
                    "Leave out --total or --real-clock."
                )
            tables[name] = on_real_clock(tables[name], part.timezone)
    rows = [table.reset_index().assign(series=name) for name, table in tables.items()]
    return pd.concat(rows, ignore_index=True)[["series", "timestamp", *asked.columns]]


def _series(
    tuned: EachResult, data: Any, reading: dict[str, Any], cache: Any
) -> Mapping[str, Series]:
    """The run's data anew, or newer ones, read as the search read them."""
    if data is None and tuned.live and not reading:
        return tuned.live.series

    def read(dataset: Any, options: dict[str, Any]) -> SeriesSet:
        return find_series(dataset, ManyReadOptions(**options), cache)

    found, notices = read_as_in_the_search(read, tuned.source, data, reading)
    log_notices(log, [*notices, *found.warnings])
    return found.series
