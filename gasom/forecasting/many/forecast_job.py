"""Forecasting many series on workers, all for the same day."""

from collections import deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.many import Series
from gasom.engine.pools import open_pool
from gasom.engine.pools.base import Store, WorkerFailure
from gasom.engine.progress import watching
from gasom.engine.settings import Settings
from gasom.errors import describe
from gasom.forecasting.many.portfolio import Part, Portfolio
from gasom.forecasting.many.tasks import LOST, SeriesProgress, run_tasks
from gasom.forecasting.scoring.folds import LEAST_TRAINING
from gasom.forecasting.series_forecast import forecast_series
from gasom.forecasting.settings import ForecastOptions
from gasom.forecasting.tuned_model import TunedModel
from gasom.models.base import Forecaster

_WORTH_WORKERS = 16  # series; fewer take less time than workers need to start

# A series, and its own result.json, which is empty if it has no tuned model.
SeriesAndModel = tuple[Series, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class ForecastJob:
    model: type[Forecaster]
    run_summary: dict[str, Any]  # its horizon, lead and level also hold for untuned series
    options: ForecastOptions

    @property
    def code(self) -> object:
        return self

    def run(self, task: SeriesAndModel, store: Store) -> Part | str:
        """The series' forecast with the warnings of reading it, or why it has none."""
        series, summary = task
        try:
            days = series.days(summary["data"].get("layout") if summary else None)
            part = self._forecast(days, summary, store().folder)
        except (Exception, SystemExit) as error:
            return describe(error)
        return replace(part, notices=[*days.warnings, *part.notices])

    def _forecast(self, days: Days, summary: dict[str, Any], cache: Any) -> Part:
        if summary and (days.complete.sum() >= LEAST_TRAINING or not summary["folds"]):
            tuned = TunedModel.of(summary, self.model)
        else:
            tuned = TunedModel.untuned(days, self.run_summary)
        return Part.of(forecast_series(tuned, days, self.options, cache), days)

    def forecast_into(
        self, portfolio: Portfolio, tasks: Mapping[str, SeriesAndModel], settings: Settings
    ) -> dict[str, str]:
        """Add each series' forecast to the portfolio. Returns why the others have none."""
        failed: dict[str, str] = {}
        if not tasks:
            return failed
        if len(tasks) < _WORTH_WORKERS and settings.workers is None:
            settings = replace(settings, workers=0)
        with (
            Cache(settings.cache) as cache,
            closing(open_pool(settings, cache)) as pool,
            watching(settings) as show,
        ):
            answers = run_tasks(pool, self, deque(tasks.values()))
            for done, ((series, _), answer) in enumerate(answers, 1):
                if isinstance(answer, Part):
                    portfolio.add(series.name, answer)
                else:
                    is_lost = isinstance(answer, WorkerFailure)
                    failed[series.name] = f"{LOST}: {answer.reason}." if is_lost else answer
                    portfolio.parts.pop(series.name, None)
                show(SeriesProgress(done, len(tasks), len(failed)))
        return failed

    def align(
        self, portfolio: Portfolio, tasks: Mapping[str, SeriesAndModel], settings: Settings
    ) -> dict[str, str]:
        """Forecast the common day for each of these series that has no forecast for it yet.

        Returns why some of them still have none.
        """
        day, parts = portfolio.common_day(), portfolio.parts
        others = {n: task for n, task in tasks.items() if n not in parts or parts[n].day != day}
        job = replace(self, options=replace(self.options, day=day))
        return job.forecast_into(portfolio, others, settings)
