"""The way of each series through the pool.

It is read on a worker, searched like any other objective, and tested on a worker. The coordinator
only proposes candidates and keeps the records.
"""

from collections import Counter
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, replace

from gasom.cache import Cache
from gasom.data.many import Series
from gasom.engine.loop import Work
from gasom.engine.objective import Objective
from gasom.engine.pools.base import Store
from gasom.engine.result import Result
from gasom.engine.searches import begin
from gasom.engine.settings import Settings
from gasom.engine.views.summary import summarise_search
from gasom.engine.works import Chore, Errand, Legs
from gasom.errors import InputError, describe
from gasom.forecasting.many.memory import Memory, Tested
from gasom.forecasting.many.notices import collected
from gasom.forecasting.many.progress import SeriesProgress
from gasom.forecasting.many.result import Outcome
from gasom.forecasting.many.running import reading
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.tune import TuneConfig, Tuning


class Stages:
    def __init__(
        self,
        recipe: TuneConfig,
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

    def _tuned(self, study: Tuning) -> Generator[Work, None, Tested]:
        objective = _labelled(study.problem.objective(), study.days.name)
        search = begin(objective, study.space, self._settings, self._cache)
        try:
            yield search
        finally:  # trials count even if their series does not finish
            if not search.done:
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
    study: Tuning  # without its settings, which may hold what cannot travel
    result: Result

    @property
    def code(self) -> object:
        return self.study.problem

    def do(self, task: None, store: Store) -> Tested:
        study = replace(self.study, settings=Settings(cache=store().folder))
        with collected() as warnings:
            return Tested(summarise_run(study.evaluate(self.result)), warnings)


def _labelled(objective: Objective, name: str) -> Objective:
    """Or each series would be told that the stored trials of the one before are for other data."""
    code = (replace(one, label=f"{one.label} on {name!r}") for one in objective.code)
    return replace(objective, code=tuple(code))
