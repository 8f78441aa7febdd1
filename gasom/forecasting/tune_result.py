"""A finished search of a forecaster."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from gasom.data.days import Days
from gasom.engine.result import Result, Trial
from gasom.forecasting.backtest import Backtest
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import lead_days
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.scoring.metrics import Scores
from gasom.forecasting.series_forecast import SeriesForecast, forecast_series
from gasom.forecasting.settings import ForecastOptions, TuneSettings
from gasom.forecasting.timing import sound_stop
from gasom.forecasting.tuned_model import TunedModel
from gasom.notices import Notice


@dataclass(frozen=True, repr=False)
class Run:
    """What `tune` returns. Its stable names are the properties."""

    model_name: str
    metric_name: str
    days: Days
    problem: Problem
    settings: TuneSettings
    search: Result
    members: list[Member]
    tested: Backtest

    @property
    def horizon(self) -> str:
        return str(self.settings.horizon)

    @property
    def lead(self) -> float:
        """In hours."""
        return float(self.settings.lead)

    @property
    def refit(self) -> int:
        """The days between the backtest's fits; 0 for one fit."""
        return self.settings.refit or 0

    @property
    def best(self) -> Trial:
        return self.search.best

    @property
    def trials(self) -> list[Trial]:
        return self.search.trials

    @property
    def front(self) -> list[Trial]:
        return self.search.front

    @property
    def table(self) -> pd.DataFrame:
        return self.search.table

    @property
    def importances(self) -> dict[str, float]:
        return self.search.importances

    @property
    def counts(self) -> dict[str, int]:
        return self.search.counts

    @property
    def stopped(self) -> str:
        return self.search.stopped

    @property
    def test(self) -> Scores:
        """The scores on the test days, such as `mape`, `mae`, `rmse`, `bias` and `picp`."""
        return self.tested.scores

    @property
    def baselines(self) -> dict[str, Scores]:
        """The naive forecasts' errors on the same days."""
        return self.tested.baselines

    @property
    def backtest(self) -> pd.DataFrame:
        """`actual`, `forecast`, `lower` and `upper` by timestamp."""
        return self.tested.table

    @property
    def left_out(self) -> dict[str, int]:
        """How many test days are not scored, by reason."""
        return self.tested.left_out

    @property
    def as_metered(self) -> Scores | None:
        """The errors on all test days against the unrepaired readings; None if those are `test`."""
        return self.tested.as_metered

    @property
    def warnings(self) -> list[Notice]:
        """What may make the scores or a forecast wrong: of the data, the search and the test."""
        return [*self.days.warnings, *self.search.notices, *self.tested.notices]

    @property
    def weather_statements(self) -> dict[str, str | None]:
        """Why the test flatters, if it does, and the credit that a weather service asks for."""
        return self.tested.weather_statements

    @cached_property
    def next_day(self) -> pd.DataFrame:
        """What `gasom.forecast(run)` gives. Its warnings are in its `attrs`, and are not logged."""
        return self.forecast(ForecastOptions()).for_user()

    @property
    def tuned_model(self) -> TunedModel:
        days, problem = self.days, self.problem
        return TunedModel(
            name=self.model_name,
            model=problem.model,
            members=self.members,
            horizon=self.horizon,
            lead_hours=self.lead,
            level=problem.level,
            refit=self.refit,
            folds=len(problem.folds),
            backend=problem.backend,
            first_day=days.start,
            last_day=days.start + (sound_stop(days) - 1) // days.readings,  # weather goes further
            test_from=days.start + len(problem.days) + lead_days(problem.lead, days.readings),
            readings=days.readings,
            timezone=days.timezone,
            source=days.source,
            layout=days.layout,
            has_weather=days.weather is not None,
        )

    def forecast(self, options: ForecastOptions) -> SeriesForecast:
        """A forecast from the run's own data, which reuses the errors of its backtest."""
        cache = self.settings.cache
        return forecast_series(self.tuned_model, self.days, options, cache, self.tested.errors)

    def __repr__(self) -> str:
        return f"<Run of {self.model_name} on {self.days.name}: test RMSE {self.test['rmse']:.6g}>"
