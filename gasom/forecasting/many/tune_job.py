"""What a worker does with one series: read it, and run the ordinary `tune` on it."""

import time
import traceback
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.many import Series
from gasom.engine.pools.base import Store
from gasom.engine.result import TrialFailed
from gasom.errors import GasomError, InputError, describe
from gasom.forecasting.many.portfolio import Part
from gasom.forecasting.many.result import SeriesResult
from gasom.forecasting.many.result_cache import ResultCache
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.settings import ForecastOptions
from gasom.forecasting.tune import TuneConfig
from gasom.runs.schema import plain

_NO_TIME = 1e-9  # a search with this time limit replays its stored trials, and runs no new one


@dataclass(frozen=True)
class SeriesTask:
    series: Series | Days
    stop_at: float | None = None  # the end of the time limit, as a time of `time.time`
    isolated: bool = False  # run the trials in a process of their own, as one of them crashes
    # On a cluster, which cannot reach the user's cache: the entries that the series needs.
    entries: dict[str, bytes] | None = None
    only_replay: bool = False  # stop before the first new trial, to ask for more entries


@dataclass
class SeriesAnswer:
    tuned: SeriesResult  # UNFINISHED, if the search was stopped
    counts: dict[str, int] = field(default_factory=dict)  # of its trials
    part: Part | None = None  # its forecast for the day after its own data
    fatal: Exception | None = None  # with `raise_errors`, it ends the whole run
    # On a cluster: the cache's new entries, the keys that it lacked, and the days for a next task.
    entries: dict[str, bytes] = field(default_factory=dict)
    missed: set[str] = field(default_factory=set)
    days: Days | None = None


@dataclass(frozen=True, eq=False)
class TuneJob:
    code: TuneConfig  # its settings are those of one series' search
    results: ResultCache
    in_this_process: bool

    def run(self, task: SeriesTask, store: Store) -> SeriesAnswer:
        is_shared = task.entries is None and self.code.is_stored
        cache = store() if is_shared else Cache(None)
        if task.entries:
            cache.adopt(task.entries)
        answer = SeriesAnswer(SeriesResult(task.series.name))
        try:
            self._tune(task, cache, answer)
        except (Exception, SystemExit) as error:
            answer.tuned.error = describe(error)
            if self.code.settings.raise_errors and not isinstance(error, InputError):
                answer.fatal = self._to_raise(error)
        if task.entries is not None:
            answer.entries = {k: v for k, v in cache.entries().items() if task.entries.get(k) != v}
            answer.missed = cache.missed
        return answer

    def _tune(self, task: SeriesTask, cache: Cache, answer: SeriesAnswer) -> None:
        days = task.series if isinstance(task.series, Days) else task.series.days()
        answer.tuned.warnings = list(days.warnings)  # they may explain a failure
        key = self.results.key_of_days(days)
        if stored := self.results.read(cache, key):
            tuned, part = stored
            labels = {name: getattr(days, name) for name in ("name", "source", "notes", "layout")}
            tuned.result["data"] |= plain(labels)
        else:
            tuning = self._config_for(task).for_days(days)
            carried = None if task.entries is None else cache
            search = tuning.search(cache=carried, on_notice=None)
            answer.counts = search.counts
            if search.stopped == "time_limit":
                answer.days = days if task.only_replay else None
                return
            run, part = tuning.evaluate(search), None
            with suppress(GasomError):  # such as weather that has yet to come
                part = Part.of(run.forecast(ForecastOptions()), days)
            notices: list[str] = [*search.notices, *run.tested.notices]
            tuned = SeriesResult(days.name, {}, summarise_run(run), notices, None)
            self.results.write(cache, key, tuned, part)
        warnings = tuned.result["warnings"] = [*days.warnings, *tuned.warnings]
        answer.tuned = replace(tuned, series=days.name, warnings=warnings)
        answer.counts, answer.part = tuned.result["trials"], part

    def _config_for(self, task: SeriesTask) -> TuneConfig:
        config, changes = self.code, dict[str, Any]()
        if task.stop_at is not None:
            changes["time_limit"] = max(task.stop_at - time.time(), _NO_TIME)
        if task.only_replay:
            changes["time_limit"] = _NO_TIME
        if task.isolated:
            changes["workers"] = 1
        # With one label for all, each series would hear that the stored trials are for other data.
        code = tuple(replace(c, label=f"{c.label} on {task.series.name!r}") for c in config.code)
        return replace(config, code=code, settings=replace(config.settings, **changes))

    def _to_raise(self, error: BaseException) -> Exception:
        """The error for the coordinator to raise, without user objects, which may not pickle."""
        if self.in_this_process and isinstance(error, Exception):
            return error
        if isinstance(error, TrialFailed) and error.trial:
            return TrialFailed(str(error), replace(error.trial, params=plain(error.trial.params)))
        return GasomError("".join(traceback.format_exception(error)).rstrip())
