"""`tune_each`: what `tune` does, for every series of a table, on one pool."""

import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any, ParamSpec, Protocol

import numpy as np

from gasom.data.calendars import public_holidays
from gasom.data.days import Days
from gasom.data.many import Series, open_many
from gasom.engine.loop import drive
from gasom.engine.objective import Objective
from gasom.engine.result import Interrupted
from gasom.engine.views.summary import FORMAT, plain
from gasom.engine.works import Relay
from gasom.errors import GasomError, InputError
from gasom.forecasting.many.memory import Memory
from gasom.forecasting.many.notices import collected, condensed
from gasom.forecasting.many.progress import watching
from gasom.forecasting.many.result import EachResult, Live, holds_many, totals
from gasom.forecasting.many.running import one_pool
from gasom.forecasting.many.settings import OPENING, EachSettings
from gasom.forecasting.many.stages import Stages
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.tune import TuneConfig
from gasom.forecasting.tune_result import Run
from gasom.keywords import with_keywords
from gasom.models.base import Forecaster

Keywords = ParamSpec("Keywords")

_ANY_DAY = np.datetime64("2000-01-01")

log = logging.getLogger(__name__)


class EachTuner(Protocol[Keywords]):
    def __call__(
        self,
        data: Any,
        model: str | type[Forecaster] = "som-nnsf",
        *_: Keywords.args,
        **settings: Keywords.kwargs,
    ) -> EachResult: ...


def _taking(declared: Callable[Keywords, object]) -> Callable[[Any], EachTuner[Keywords]]:
    return lambda function: with_keywords(function, declared)


@_taking(EachSettings)
def tune_each(data: Any, model: str | type[Forecaster] = "som-nnsf", **options: Any) -> EachResult:
    """Tune `model` for each series of a wide table, a long table or a folder of files.

    It takes the keywords of `tune` and `load`. `names` is a long table's column of names, and
    `places` a table of `series`, `holidays` and `timezone`. A series that fails is listed in the
    result's `errors`. Ctrl-C raises a KeyboardInterrupt whose `result` has what had finished.
    """
    result = Batch(data, model, **options).tune()
    if result.stopped == "interrupted":
        raise Interrupted(result)  # type: ignore[arg-type]
    tell_failures(result)
    return result


def tell_failures(result: EachResult) -> None:
    """As warnings, or as an error if no series succeeded."""
    reasons = condensed({name: [error] for name, error in result.errors.items()})
    if not result.summary["series"]["succeeded"]:
        kind = InputError if result.stopped == "finished" else GasomError
        raise kind("\n  ".join(["No series could be tuned.", *reasons]))
    for reason in reasons:
        log.warning("No model for %s", reason)


class Batch:
    """A checked request for `tune_each`."""

    def __init__(self, data: Any, model: str | type[Forecaster], **options: Any) -> None:
        opening = {name: options.pop(name) for name in OPENING if name in options}
        self.recipe = TuneConfig.of(model, **options)
        start = self.recipe.settings.start_from
        if isinstance(start, str | os.PathLike) and holds_many(start):
            raise InputError(
                f"{start} holds many series, and a search starts from the run of one. Leave out "
                "--start-from: the cache already spares the trials that were made."
            )
        public_holidays(opening.get("holidays"), _ANY_DAY, _ANY_DAY)  # refuses an unknown code
        self.series = open_many(data, **opening)
        if not self.series:
            raise InputError("The data hold no series.")
        first = next(iter(self.series.values()))
        origin = None
        if isinstance(data, str | os.PathLike):  # the series of a folder name their own files
            origin = first.dataset if first.shares else os.path.abspath(os.path.expanduser(data))  # noqa: PTH100, PTH111
        names = {} if opening.get("names") is None else {"names": str(opening["names"])}
        self.source = first.request.source(origin) | names

    def tune(self) -> EachResult:
        """Ctrl-C and the time limit give what has finished."""
        started, settings = time.monotonic(), self.recipe.settings
        deadline = started + (settings.time_limit or math.inf)
        stopped = "interrupted"
        self.recipe.prepare()
        sample = _sample_objective(self.recipe)
        with one_pool(settings, sample.storable) as (pool, cache), watching(settings) as show:
            memory = Memory(cache, self.recipe, sample)
            stages = Stages(self.recipe, self.series, cache, memory, show)
            in_time = takewhile(lambda _: time.monotonic() < deadline, self.series.values())
            with suppress(KeyboardInterrupt):
                drive((Relay(stages.legs(series), deadline) for series in in_time), pool)
                stopped = "finished" if stages.ended.total() == len(self.series) else "time_limit"
        outcomes = stages.outcomes
        for line in condensed({name: one.warnings for name, one in outcomes.items()}):
            log.warning("%s", line)
        first = next((one.result for one in outcomes.values() if one.result), {})
        shared = ("metric", "horizon", "lead", "refit", "level", "settings")
        summary = {
            "format": FORMAT,
            "model": self.recipe.name,
            **totals(list(outcomes.values()), stages.trials),
            "stopped": stopped,
            "seconds": round(time.monotonic() - started, 3),
            **{key: first[key] for key in shared if key in first},
            "data": {"source": self.source},
        }
        live = Live(self.series, self.recipe.forecaster, self._in_full)
        return EachResult(plain(summary), outcomes, live)

    def _in_full(self, series: Series) -> Run:
        study = self.recipe.study(series.days())
        study = replace(study, settings=replace(study.settings, time_limit=None, progress=False))
        return study.evaluate(study.search())


def _sample_objective(recipe: TuneConfig) -> Objective:
    """That of a single reading: it identifies the model and the metric."""
    days = Days(np.zeros((1, 1)), _ANY_DAY)
    with collected():  # the first series' own objective gives any warning
        return Problem(recipe.forecaster, days, [], False, "", recipe.scorer).objective()
