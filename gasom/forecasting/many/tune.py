"""`tune_each`: what `tune` does, for every series of a table. Each series is one task."""

import logging
import math
import os
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any

import numpy as np

from gasom.cache import Cache
from gasom.data.many import Series, find_series
from gasom.data.options import ManyReadOptions
from gasom.engine.pools import open_pool
from gasom.engine.pools.base import Pool, WorkerFailure
from gasom.engine.progress import watching
from gasom.engine.result import Interrupted
from gasom.engine.settings import Searched, Settings, recorded_settings
from gasom.engine.signals import sigterm_as_ctrl_c
from gasom.engine.stored_result import read_result
from gasom.errors import GasomError, InputError, describe
from gasom.forecasting.many.forecast_job import ForecastJob
from gasom.forecasting.many.notices import condensed
from gasom.forecasting.many.portfolio import Part, Portfolio, is_called_total
from gasom.forecasting.many.result import UNFINISHED, EachResult, Live, SeriesResult, totals
from gasom.forecasting.many.result_cache import ResultCache
from gasom.forecasting.many.tasks import LOST, SeriesProgress, run_tasks
from gasom.forecasting.many.tune_job import SeriesAnswer, SeriesTask, TuneJob
from gasom.forecasting.settings import ForecastOptions, TuneSettings
from gasom.forecasting.tune import Model, TuneConfig
from gasom.forecasting.tune_result import Run
from gasom.keywords import About, takes
from gasom.models.base import Forecaster
from gasom.notices import log_notices
from gasom.runs.folder import FORMAT, holds_many
from gasom.runs.many import NextDay
from gasom.runs.schema import plain

_GRACE_SECONDS = 0.5  # after the time limit, for the searches to stop and report their trials

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Arguments(ManyReadOptions, TuneSettings):
    data: Annotated[
        Any, About("A wide or a long table, as a file or a DataFrame, or a folder of files.")
    ] = field(kw_only=False)
    model: Model = field(default="som-nnsf", kw_only=False)


@takes(_Arguments)
def tune_each(data: Any, model: str | type[Forecaster] = "som-nnsf", **options: Any) -> EachResult:
    """Tune a model for each series, as `tune` would for that series alone.

    A series that fails costs only itself. `time_limit` is for the whole run, the budget is for
    each series, and `progress` is called after each series. `value` picks the columns of a wide
    table that are tuned, and `zone` the series of a long one; neither adds them up there.

    Returns:
        A result with a `table` of the series' scores, and their `errors` and `warnings`.
        `gasom.forecast` takes it. After Ctrl-C it is the KeyboardInterrupt's `result`.

    Example:
        >>> result = gasom.tune_each("meters.csv", "ridge", lead=14, holidays="FR")
        >>> result.table[["series", "mape", "naive_mape"]]
        >>> gasom.forecast(result, total=True)
    """
    result = EachTuning(data, model, **options).tune()
    if result.stopped == "interrupted":
        raise Interrupted(result)  # type: ignore[arg-type]
    report_failures(result)
    return result


def report_failures(result: EachResult) -> None:
    """Log why series have no model, or raise if none has one."""
    reasons = condensed(result.errors)
    if not result.summary["series"]["succeeded"]:
        kind = InputError if result.stopped == "finished" else GasomError
        raise kind("\n  ".join(["No series could be tuned.", *reasons]))
    log_notices(log, (f"No model for {reason}" for reason in reasons))
    if count := sum(bool(one.error and one.next_day) for one in result.by_series.values()):
        log.info("new-meter, which needs no search, forecasts %d of those series.", count)


class EachTuning:
    """A call of `tune_each` with its arguments checked. `tune` runs it, once."""

    def __init__(self, data: Any, model: str | type[Forecaster], **options: Any) -> None:
        names = {one.name for one in fields(ManyReadOptions)} & options.keys()
        reading = ManyReadOptions(**{name: options.pop(name) for name in names})
        self.config = _with_start_read(TuneConfig.of(model, **options))
        found = find_series(data, reading, self.config.settings.cache)
        for note in found.notes:
            log.log(logging.WARNING if note in found.warnings else logging.INFO, "%s", note)
        self.series = found.series
        if not self.series:
            raise InputError("The data hold no series.")
        first, dataset_id = next(iter(self.series.values())), None
        if isinstance(data, str | os.PathLike):  # the series of a folder name their own files
            path = os.path.abspath(os.path.expanduser(data))  # noqa: PTH100, PTH111
            dataset_id = path if first.has_own_file else first.dataset
        self.source = reading.source(dataset_id)
        self.source |= {} if reading.names is None else {"names": str(reading.names)}
        self._results = ResultCache.of(self.config)
        self._tuned = {name: SeriesResult(name, one.place) for name, one in self.series.items()}
        self._portfolio = Portfolio()
        self._trials: Counter[str] = Counter()
        self._ended: Counter[str] = Counter()
        self._show: Callable[[SeriesProgress], object] = lambda _: None

    def tune(self) -> EachResult:
        """Tune all series. After Ctrl-C or the time limit, the result has those that finished."""
        started, settings = time.monotonic(), self.config.settings
        self.config.prepare()
        with Cache(settings.cache) as cache, watching(settings) as self._show:
            try:
                with sigterm_as_ctrl_c():
                    self._run(cache, started + (settings.time_limit or math.inf))
                    is_finished = self._ended.total() == len(self.series)
                    if is_finished:
                        self._align()
                stopped = "finished" if is_finished else "time_limit"
            except KeyboardInterrupt as interruption:
                if isinstance(interruption, Interrupted):  # of a search in this process
                    self._trials.update(interruption.result.counts)
                stopped = "interrupted"
        log_notices(log, condensed({name: one.warnings for name, one in self._tuned.items()}))
        summary = {
            "format": FORMAT,
            "model": self.config.name,
            **totals(list(self._tuned.values()), self._trials),
            "stopped": stopped,
            "seconds": round(time.monotonic() - started, 3),
            "metric": self.config.metric_name,
            "horizon": settings.horizon,
            "lead": float(settings.lead),
            "refit": settings.refit,
            "level": settings.level,
            "settings": recorded_settings(settings),
            "data": {"source": self.source},
            "total_next_day": self._note_next_days(),
        }
        live = Live(self.series, self.config.model, self._in_full)
        return EachResult(plain(summary), self._tuned, live)

    def _run(self, cache: Cache, deadline: float) -> None:
        """Take the stored results, then tune the other series on workers or in turn."""
        keys = {}  # of the series that have no stored result
        for name, series in self.series.items():
            key = self._results.key_of_cells(series)
            if stored := self._results.read(cache, key):
                self._end(SeriesAnswer(stored[0], stored[0].result["trials"], stored[1]))
            else:
                keys[name] = key
        if not keys:
            return None
        settings = replace(self.config.settings, progress=False, time_limit=None)
        in_one_process = replace(
            settings, workers=0, scheduler=None, devices=None, trial_timeout=None
        )
        with closing(open_pool(settings, cache)) as pool:
            if settings.workers != 0 and 2 * len(keys) > pool.count_workers():
                limit = settings.trial_timeout  # only another process can enforce it
                own = replace(in_one_process, workers=int(bool(limit)), trial_timeout=limit)
                job = TuneJob(replace(self.config, settings=own), self._results, False)
                return self._drive(pool, job, keys, cache, deadline)
        # Few series take turns, and each has all the workers for its trials.
        job = TuneJob(replace(self.config, settings=settings), self._results, True)
        with closing(open_pool(in_one_process, cache)) as pool:
            return self._drive(pool, job, keys, cache, deadline)

    def _drive(
        self, pool: Pool, job: TuneJob, keys: dict[str, str], cache: Cache, deadline: float
    ) -> None:
        """Run a task for each series in `keys`, and store each result under its key."""
        on_cluster = self.config.settings.scheduler is not None and not job.in_this_process
        sends_entries = on_cluster and self.config.is_stored
        stop_at = None if deadline == math.inf else time.time() + deadline - time.monotonic()
        waiting = deque(
            SeriesTask(
                self.series[name], stop_at, False, {} if sends_entries else None, sends_entries
            )
            for name in keys
        )

        def prepare(task: SeriesTask) -> SeriesTask | None:
            if time.monotonic() > deadline:
                return None
            if on_cluster and isinstance(task.series, Series) and task.series.has_own_file:
                try:
                    return replace(task, series=task.series.days())
                except Exception as error:
                    self._end(SeriesAnswer(SeriesResult(task.series.name, error=describe(error))))
                    return None
            return task

        for task, answer in run_tasks(pool, job, waiting, prepare, deadline + _GRACE_SECONDS):
            name = task.series.name
            if isinstance(answer, WorkerFailure):
                if not (task.isolated or job.code.settings.workers):
                    waiting.appendleft(replace(task, isolated=True))
                    continue
                error = f"{LOST}: {answer.reason}."
                answer = SeriesAnswer(SeriesResult(name, error=error))
            if answer.entries:
                cache.adopt(answer.entries)
            if answer.fatal:
                answer.fatal.add_note(f"In the series {name!r}.")
                raise answer.fatal
            if answer.days is not None:  # the worker replayed its entries, and lacks others
                found = cache.entries(answer.missed)
                entries = task.entries | found
                waiting.appendleft(
                    replace(task, series=answer.days, entries=entries, only_replay=bool(found))
                )
                continue
            series = self.series[name]
            # The file may have been replaced since its key was made.
            is_same = not series.has_own_file or self._results.key_of_cells(series) == keys[name]
            if answer.tuned.result and is_same:
                self._results.write(cache, keys[name], answer.tuned, answer.part)
            self._end(answer)

    def _end(self, answer: SeriesAnswer) -> None:
        """Record a series' result, and show the progress."""
        tuned, trials, ended = answer.tuned, self._trials, self._ended
        self._tuned[tuned.series] = replace(tuned, place=self.series[tuned.series].place)
        trials.update(answer.counts)
        if answer.part:
            self._portfolio.add(tuned.series, answer.part)
        if tuned.error != UNFINISHED:
            ended["failed" if tuned.error else "tuned"] += 1
            counts = ended.total(), len(self.series), ended["failed"]
            self._show(SeriesProgress(*counts, trials["evaluated"], trials["cached"]))

    def _align(self) -> None:
        """Forecast the common day for the series that are late, or have no tuned model."""
        if not self._portfolio.parts:
            return
        asked = self.config.settings
        common = {"horizon": asked.horizon, "lead": asked.lead, "level": asked.level}
        tasks = {name: (one, self._tuned[name].result) for name, one in self.series.items()}
        settings = Settings(workers=0 if asked.workers == 0 else None, cache=asked.cache)
        job = ForecastJob(self.config.model, common, ForecastOptions())
        job.align(self._portfolio, tasks, replace(settings, progress=False))

    def _note_next_days(self) -> NextDay | None:
        """Give each series' result its forecast for the common day, and return their total."""
        if not self._portfolio.parts:
            return None
        day = self._portfolio.common_day()
        parts = {name: part for name, part in self._portfolio.parts.items() if part.day == day}
        for name, part in parts.items():
            self._tuned[name].next_day = _next_day(part)
        try:
            total = self._portfolio.total(self.series, day, self.config.settings.level, ())
        except InputError:  # as for series in different units
            return None
        next_day = _next_day(total)
        next_day["missing"] = [n for n in self.series if n not in parts or is_called_total(n)]
        return next_day

    def _in_full(self, series: Series) -> Run:
        settings = replace(self.config.settings, time_limit=None, progress=False)
        return replace(self.config, settings=settings).for_days(series.days()).run()


def _next_day(part: Part) -> NextDay:
    """The forecast's first day for the report, rounded to six digits of its largest number."""
    bands = part.bands[:3, : part.readings]
    digits = 5 - math.floor(math.log10(np.abs(bands).max() or 1))
    forecast, lower, upper = bands.round(digits).tolist()
    return NextDay(
        day=str(part.day),
        forecast=forecast,
        lower=lower,
        upper=upper,
        warnings=list(map(str, part.notices)),
        unit=part.unit,
    )


def _with_start_read(config: TuneConfig) -> TuneConfig:
    """Replace `start_from` by the trials that it names, as a cluster cannot open its folder."""
    start = config.settings.start_from
    if isinstance(start, Searched):
        earlier = start.search
    elif not isinstance(start, str | os.PathLike):
        return config
    elif holds_many(start):
        raise InputError(
            f"{start} holds many series, and a search starts from the run of one. Leave out "
            "--start-from: the cache already spares the trials that were made."
        )
    else:
        earlier = read_result(start)
    return replace(config, settings=replace(config.settings, start_from=earlier))
