"""`tune_each`: what `tune` does, for every series of a table, on one pool.

A series is read on a worker, searched like any other objective, and tested on a worker. The
coordinator only proposes candidates and keeps the records.
"""

import logging
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, ParamSpec, Protocol

import numpy as np

from gasom.cache import Cache
from gasom.data.calendars import public_holidays
from gasom.data.days import Days
from gasom.data.many import Series, open_many
from gasom.engine.keywords import with_keywords
from gasom.engine.loop import Work, drive
from gasom.engine.objective import Objective
from gasom.engine.pools.base import Store
from gasom.engine.result import Interrupted, Result
from gasom.engine.searches import begin
from gasom.engine.settings import Settings
from gasom.engine.summary import FORMAT, plain, summarise_search
from gasom.engine.works import Chore, Errand, Legs, Relay
from gasom.errors import GasomError, InputError, describe
from gasom.forecasting.each.memory import Memory, Tested
from gasom.forecasting.each.notices import collected, condensed
from gasom.forecasting.each.progress import SeriesProgress, watching
from gasom.forecasting.each.result import EachResult, Live, Outcome, holds_many, totals
from gasom.forecasting.each.running import one_pool, reading
from gasom.forecasting.each.settings import OPENING, EachSettings
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.tune import Recipe, Study
from gasom.forecasting.tune_result import Run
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
    check_any_succeeded(result)
    for line in condensed({name: [error] for name, error in result.errors.items()}):
        log.warning("No model for %s", line)
    return result


def check_any_succeeded(result: EachResult) -> None:
    if not result.summary["series"]["succeeded"]:
        reasons = condensed({name: [error] for name, error in result.errors.items()})
        kind = InputError if result.stopped == "finished" else GasomError
        raise kind("\n  ".join(["No series could be tuned.", *reasons]))


class Batch:
    """A checked request for `tune_each`."""

    def __init__(self, data: Any, model: str | type[Forecaster], **options: Any) -> None:
        opening = {name: options.pop(name) for name in OPENING if name in options}
        self.recipe = Recipe.of(model, **options)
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
            tuning = _Tuning(self.recipe, self.series, cache, memory, show)
            in_time = takewhile(lambda _: time.monotonic() < deadline, self.series.values())
            with suppress(KeyboardInterrupt):
                drive((Relay(tuning.legs(series), deadline) for series in in_time), pool)
                stopped = "finished" if tuning.ended.total() == len(self.series) else "time_limit"
        outcomes = tuning.outcomes
        for line in condensed({name: one.warnings for name, one in outcomes.items()}):
            log.warning("%s", line)
        first = next((one.result for one in outcomes.values() if one.result), {})
        shared = ("metric", "horizon", "lead", "refit", "level", "settings")
        summary = {
            "format": FORMAT,
            "model": self.recipe.name,
            **totals(list(outcomes.values()), tuning.trials),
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
        return study.conclude(study.search())


class _Tuning:
    def __init__(
        self,
        recipe: Recipe,
        series: Mapping[str, Series],
        cache: Cache,
        memory: Memory,
        show: Callable[[SeriesProgress], object],
    ) -> None:
        self._recipe = recipe
        self._settings = replace(recipe.settings, time_limit=None)  # that is for the whole run
        self._cache = cache
        self._show = show
        self._memory = memory
        self.outcomes = {name: Outcome(name, one.place) for name, one in series.items()}
        self.trials: Counter[str] = Counter()
        self.ended: Counter[str] = Counter()

    def legs(self, series: Series) -> Legs:
        outcome = self.outcomes[series.name]
        try:
            summary, warnings = yield from self._recalled_or_tuned(series)
        except Exception as error:
            if self._settings.raise_errors and not isinstance(error, InputError):
                error.add_note(f"In the series {series.name!r}.")
                raise
            outcome.error = describe(error)
        else:
            outcome.result, outcome.warnings, outcome.error = summary, warnings, None
            if failed := summary["trials"]["failed"]:
                outcome.warnings.append(f"{failed} of its trials failed; its own report says why.")
        self.ended["failed" if outcome.error else "tuned"] += 1
        self._report_progress()

    def _recalled_or_tuned(self, series: Series) -> Generator[Work, None, Tested]:
        memory = self._memory
        of_cells = memory.key_of_cells(series)
        if tested := self._recall(of_cells):
            return tested
        days = yield from reading(series, self._settings)
        # A file may have been replaced between the two looks at it.
        is_unchanged = series.shares or memory.key_of_cells(series) == of_cells
        self.outcomes[series.name].warnings = list(days.warnings)  # they may explain a failure
        of_days = memory.key_of_days(days)
        if tested := self._recall(of_days):
            labels = {"name": days.name, "source": days.source, "notes": list(days.notes)}
            tested.summary["data"] |= labels
        else:
            tested = yield from self._tuned(self._recipe.study(days))
            memory.keep(of_days, tested)
        tested = Tested(tested.summary, [*days.warnings, *tested.warnings])
        if is_unchanged:
            memory.keep(of_cells, tested)
        return tested

    def _recall(self, key: str) -> Tested | None:
        if tested := self._memory.recall(key):
            self.trials.update(tested.summary["trials"])
        return tested

    def _tuned(self, study: Study) -> Generator[Work, None, Tested]:
        objective = _labelled(study.problem.objective(), study.days.name)
        search = begin(objective, study.space, self._settings, self._cache)
        try:
            yield search
        finally:  # trials count even if their series does not finish
            search.cut_short("interrupted")
            result = search.result()
            self.trials.update(result.counts)
        yield (errand := Errand(_Testing(replace(study, settings=Settings()), result)))
        summary, warnings = errand.answer
        return Tested(summary | summarise_search(result, self._settings), warnings)

    def _report_progress(self) -> None:
        trials, ended = self.trials, self.ended
        counts = ended.total(), len(self.outcomes), ended["failed"]
        self._show(SeriesProgress(*counts, trials["evaluated"], trials["cached"]))


@dataclass(eq=False)
class _Testing(Chore):
    study: Study  # without its settings, which may hold what cannot travel
    result: Result

    @property
    def code(self) -> object:
        return self.study.problem

    def do(self, task: None, store: Store) -> Tested:
        study = replace(self.study, settings=Settings(cache=store().folder))
        with collected() as warnings:
            return Tested(summarise_run(study.conclude(self.result)), warnings)


def _sample_objective(recipe: Recipe) -> Objective:
    """That of a single reading: it identifies the model and the metric."""
    days = Days(np.zeros((1, 1)), _ANY_DAY)
    with collected():  # the first series' own objective gives any warning
        return Problem(recipe.forecaster, days, [], False, "", recipe.scorer).objective()


def _labelled(objective: Objective, name: str) -> Objective:
    """Or each series would be told that the stored trials of the one before are for other data."""
    code = (replace(one, label=f"{one.label} on {name!r}") for one in objective.code)
    return replace(objective, code=tuple(code))
