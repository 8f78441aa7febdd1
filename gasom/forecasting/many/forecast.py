"""`forecast` for the result of `tune_each`: one long table."""

import logging
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gasom.cache import Cache
from gasom.data.many import Series, open_many
from gasom.data.readings import listing
from gasom.engine.pools import open_pool
from gasom.engine.pools.base import Store, WorkerFailure
from gasom.engine.progress import watching
from gasom.engine.settings import Settings
from gasom.errors import InputError, describe
from gasom.forecasting.from_saved import Question, forecast_saved, model_of
from gasom.forecasting.many.notices import collected, condensed
from gasom.forecasting.many.result import EachResult
from gasom.forecasting.many.tasks import SeriesProgress, run_tasks
from gasom.forecasting.newer_data import LASTING_OPTIONS
from gasom.forecasting.saved import SavedModel
from gasom.models.base import Forecaster

_WORTH_WORKERS = 16  # series; fewer take less time than workers need to start

NEW = "It is new, and has no model. Run the search again, which tunes only what is new."
GONE = "It has gone from the data."
UNTUNED = "The search found no model for it; series.csv says why."

log = logging.getLogger(__name__)


def forecast_each(
    tuned: EachResult,
    data: Any,
    reading: dict[str, Any],
    question: Question,
    model: str | type[Forecaster] | None,
    settings: Settings,
) -> pd.DataFrame:
    """The table's `attrs` has all "warnings", and why a series is "missing", by series."""
    own = tuned.live.forecaster if tuned.live else None
    forecaster = model_of(tuned.summary["model"], model or own)
    series = _series(tuned, data, reading)
    missing = {name: GONE for name, one in tuned.outcomes.items() if name not in series}
    missing |= {name: NEW for name in series if name not in tuned.outcomes}
    missing |= {name: UNTUNED for name in tuned.errors if name in series}
    wanted = [name for name in series if name not in missing]
    if settings.workers is None and len(wanted) < _WORTH_WORKERS:
        settings = replace(settings, workers=0)
    answers: dict[str, tuple[pd.DataFrame, list[str]]] = {}
    failed: dict[str, str] = {}

    outcomes = (tuned.outcomes[name] for name in wanted)
    waiting = deque((replace(series[o.series], place=o.place), o.result) for o in outcomes)
    job = _Forecasting(forecaster, question)
    with (
        Cache(settings.cache) as cache,
        closing(open_pool(settings, cache)) as pool,
        watching(settings) as show,
    ):
        for (one, _), answer in run_tasks(pool, job, waiting):
            if isinstance(answer, WorkerFailure):
                failed[one.name] = f"The work on it was lost: {answer.reason}."
            elif isinstance(answer, str):
                failed[one.name] = answer
            else:
                answers[one.name] = answer
            show(SeriesProgress(len(answers) + len(failed), len(wanted), len(failed)))
    missing |= failed
    reasons = condensed({name: [reason] for name, reason in missing.items()})
    if not answers:
        raise InputError("\n  ".join(["No series could be forecast.", *reasons]))

    tables = {name: answers[name][0] for name in wanted if name in answers}
    warnings = {name: answers[name][1] for name in tables}
    for name, warning in _out_of_step(tables).items():
        warnings[name].append(warning)
    for line in [*condensed(warnings), *(f"No forecast for {reason}" for reason in reasons)]:
        log.warning("%s", line)
    parts = [table.reset_index().assign(series=name) for name, table in tables.items()]
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "series", table.pop("series"))
    table.attrs = {
        "warnings": {n: said for n, said in warnings.items() if said},
        "missing": missing,
    }
    return table


@dataclass(eq=False)
class _Forecasting:
    forecaster: type[Forecaster]
    question: Question

    @property
    def code(self) -> object:
        return self

    def run(self, task: Any, store: Store) -> tuple[pd.DataFrame, list[str]] | str:
        try:
            return self._forecast(task, store)
        except (Exception, SystemExit) as error:
            return describe(error)

    def _forecast(self, task: Any, store: Store) -> tuple[pd.DataFrame, list[str]]:
        series, summary = task
        saved, days = SavedModel.of(summary), series.days()
        members = saved.members_in(self.forecaster)
        with collected() as warnings:
            table = forecast_saved(
                saved, self.forecaster, members, days, self.question, store().folder
            )
        return table, [*days.warnings, *warnings]


def _series(tuned: EachResult, data: Any, reading: dict[str, Any]) -> Mapping[str, Series]:
    """The run's data anew, or newer ones, read as the search read them."""
    if data is None and tuned.live and not reading:
        return tuned.live.series
    source = dict(tuned.source)
    tuned_on = source.pop("dataset", None)
    if data is None:
        if tuned_on is None:
            raise InputError("This run was tuned on a pandas object. Pass the data, or --dataset.")
        return open_many(tuned_on, **source | reading)
    source.pop("end", None)  # it would cut off exactly what is new
    layout = [name for name in source if name not in LASTING_OPTIONS and name not in reading]
    try:
        return open_many(data, **source | reading)
    except InputError:
        if not layout:
            raise
    series = open_many(data, **{k: v for k, v in source.items() if k not in layout} | reading)
    log.warning(
        "These data do not fit the search's %s, and were read without. Check that they hold the "
        "same series.",
        listing(f"--{name.replace('_', '-')}" for name in layout),
    )
    return series


def _out_of_step(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    """A meter that stopped reporting would otherwise slip an old day into tomorrow's table."""
    firsts = {name: table.index[0].date() for name, table in tables.items()}
    counts = Counter(firsts.values())
    usual = max(counts, key=lambda day: (counts[day], day))
    return {
        name: f"Its data end on another day: its forecast starts on {day}, and most on {usual}."
        for name, day in firsts.items()
        if day != usual
    }
