"""A finished search of a forecaster."""

from dataclasses import dataclass

import pandas as pd

from gasom.data.days import Days
from gasom.engine.result import Result, Trial
from gasom.forecasting.scoring.backtest import Backtest, Scores
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.settings import TuneSettings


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
        """`mape`, `mae`, `rmse` and the interval's scores on the test days."""
        return self.tested.scores

    @property
    def baselines(self) -> dict[str, Scores]:
        """The naive forecasts' errors on the same days."""
        return self.tested.baselines

    @property
    def backtest(self) -> pd.DataFrame:
        """`actual`, `forecast`, `lower` and `upper` by timestamp."""
        return self.tested.table

    def __repr__(self) -> str:
        return f"<Run of {self.model_name} on {self.days.name}: test RMSE {self.test['rmse']:.6g}>"
