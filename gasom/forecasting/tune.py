"""`tune`: search a forecaster's parameters on the training days, then test the winner once."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np

from gasom.data.days import WEEK, Days
from gasom.data.load import load
from gasom.engine.optimize import search
from gasom.engine.result import Result
from gasom.engine.space import Choice, Dimensions
from gasom.errors import InputError, check_choice
from gasom.forecasting.backtest import QUANTILES, backtest
from gasom.forecasting.pipeline import UNTUNED, Pipeline
from gasom.forecasting.scoring.fitness import Problem, identify_plugins
from gasom.forecasting.scoring.folds import (
    FEWEST_DAYS,
    LEAST_TRAINING,
    Fold,
    first_test_day,
    lead_readings,
    test_fold,
    training_days,
    validation_folds,
    with_lead,
)
from gasom.forecasting.scoring.members import Member, choose_members
from gasom.forecasting.scoring.metrics import INTERVAL_SCORE, METRICS, Metric, has_mape
from gasom.forecasting.search_space import fit_to_history, space_of, with_first_guesses
from gasom.forecasting.settings import HORIZON_DAYS, TuneSettings
from gasom.forecasting.tune_result import Run
from gasom.forecasting.tuned_model import check_covariates, check_horizon
from gasom.keywords import About, takes
from gasom.models.base import Forecaster
from gasom.models.new_meter.forecaster import NewMeter
from gasom.models.registry import built_in_name, find_model
from gasom.notices import log_notices
from gasom.usercode.identity import Identity
from gasom.usercode.plugins import load_plugin

log = logging.getLogger(__name__)

Data = Annotated[Any, About("What `gasom.load` returns, or a name, path or table that it takes.")]
Model = Annotated[
    str | type[Forecaster],
    About(
        'A built-in model such as "auto", "ridge" or "profile", a subclass of `gasom.Forecaster`, '
        'or "file.py:Class". The default is a published method; "auto" is far more accurate.'
    ),
]


@dataclass(frozen=True, kw_only=True)
class _Arguments(TuneSettings):
    data: Data = field(kw_only=False)
    model: Model = field(default="som-nnsf", kw_only=False)


@takes(_Arguments)
def tune(data: Any, model: str | type[Forecaster] = "som-nnsf", **options: Any) -> Run:
    """Search a model's parameters on the training days, then test the winner on the test days.

    Trials are stored as they end, so the same call goes on after a kill. For holidays, weather or
    any other reading option, pass what `gasom.load` returns.

    Returns:
        The run, with the `best` trial, the `test` scores beside the naive `baselines`, and the
        `backtest` table. `gasom.forecast` and `gasom.save` take it.

    Example:
        >>> run = gasom.tune(gasom.load("meter.csv", holidays="FR"), "auto", lead=14)
        >>> run.test["mape"], run.baselines["profile"]["mape"]
        >>> gasom.forecast(run, day="tomorrow")
    """
    return plan(data, model, **options).run()


@dataclass(frozen=True)
class TuneConfig:
    """A model and its checked settings. It holds no data, so it serves any number of series."""

    name: str
    model: type[Forecaster]
    metric: str | Metric
    space: Dimensions
    settings: TuneSettings  # with the model's defaults filled in
    code: tuple[Identity, ...]  # of the model and the metric, where they are the user's

    @classmethod
    def of(cls, given: str | type[Forecaster], **options: Any) -> "TuneConfig":
        """`options` are the fields of `TuneSettings`."""
        model = find_model(given)
        name = built_in_name(model) or (given if isinstance(given, str) else given.__name__)
        asked = TuneSettings(**model.budget | options)
        horizon = asked.horizon or default_horizon(model.horizons, asked.lead)
        refit = model.refit_days if asked.refit is None else int(asked.refit)
        settings = replace(asked, horizon=horizon, refit=refit, metric=asked.metric or model.metric)
        space = space_of(model, asked.params or {})
        check_horizon(model, name, horizon)
        if asked.lead and horizon == "step":
            raise InputError("A step ahead has no lead. Leave out --lead, or use --horizon day.")
        if asked.backend != "compiled" and not model.uses_learners:
            raise InputError(f"{name} has only one implementation. Leave out --backend.")
        if asked.with_size and not model.offers("size"):
            raise InputError(
                f"{name} has no size to trade against its error. Leave out --with-size."
            )
        metric = _find_metric(asked.metric or model.metric, model)
        return cls(name, model, metric, space, settings, identify_plugins(model, metric))

    @property
    def metric_name(self) -> str:
        given = self.settings.metric
        return given if isinstance(given, str) else getattr(given, "__name__", "metric")

    @property
    def is_stored(self) -> bool:
        """Whether its trials go into a cache on disk."""
        return self.settings.cache is not None and all(one.digest for one in self.code)

    def prepare(self) -> None:
        """Compile kernels, and refuse if an extra is absent. It can take a while the first time."""
        self.model.prepare(self.settings.backend, self.space)

    def for_days(self, days: Days) -> "Tuning":
        asked, horizon = self.settings, str(self.settings.horizon)
        check_covariates(self.model, self.name, days)
        cut, length = first_test_day(days, asked.test_from), HORIZON_DAYS[horizon]
        lead = lead_readings(asked.lead, days.readings)
        # The first test day's forecast must not depend on a search that saw past its origin.
        training = training_days(days, cut, lead)
        if untuned := self._untuned_members(training, days):
            # One trial on the last day gives the run a search to show. It chooses nothing.
            last = np.flatnonzero(training.complete)[-1:]
            folds = [Fold(int(last[0]), last, 1)]
        else:
            folds = validation_folds(training, asked.folds, length)
        *folds, test = with_lead([*folds, test_fold(days, cut, length)], days, lead)
        if self.metric == "mape" and not has_mape(np.vstack([f.actual(days) for f in folds])):
            raise InputError(
                "The load is zero at times or changes sign, so MAPE is undefined. Use --metric mae."
            )
        problem = Problem(
            self.model,
            training,
            folds,
            stepwise=horizon == "step",
            backend=asked.backend,
            metric=self.metric,
            level=asked.level,
            with_size=asked.with_size,
            lead=lead,
            code=self.code,
        )
        names = self.name, self.metric_name
        if untuned:
            point = {name: Choice([value]) for name, value in untuned[0].params.items()}
            return Tuning(
                *names, days, problem, test, point, replace(asked, start_from=()), untuned
            )
        space = fit_to_history(self.space, self.model, training.head(folds[0].cut), lead)
        settings = with_first_guesses(asked, self.model, space)
        return Tuning(*names, days, problem, test, space, settings)

    def _untuned_members(self, training: Days, days: Days) -> list[Member]:
        """The members that need no search, if the training days are too few for one."""
        can_be_tested = days.complete.sum() >= WEEK + HORIZON_DAYS[str(self.settings.horizon)]
        if not (can_be_tested and FEWEST_DAYS <= training.complete.sum() < LEAST_TRAINING):
            return []
        members = list(UNTUNED) if self.model is NewMeter else []
        for fixed in self.model.fixed_members(training, self.space):
            share = fixed.share if members else 1.0
            members = [replace(one, weight=one.weight * (1 - share)) for one in members]
            members.append(Member(fixed.params, 0, share))
        return members


@dataclass(frozen=True)
class Tuning:
    """`tune` on one series, in two steps, so that a stopped search can still be tested."""

    model_name: str
    metric_name: str
    days: Days
    problem: Problem
    test: Fold
    space: Dimensions
    settings: TuneSettings
    untuned: list[Member] = field(default_factory=list)  # if the days are too few for a search

    def run(self) -> Run:
        run = self.evaluate(self.search())
        log_notices(log, run.tested.notices)
        return run

    def search(self, **how: Any) -> Result:
        """`how` is passed on to the engine's `search`."""
        label = f"{self.model_name} on {self.days.name}"
        return search(self.problem.objective(), self.space, self.settings, label=label, **how)

    def evaluate(self, result: Result) -> Run:
        """Choose the members from a search's trials, and test them."""
        problem = replace(self.problem, folds=[]) if self.untuned else self.problem
        with problem.open_cache(self.settings.cache) as cache:
            pipeline = Pipeline(problem, self.days, cache, QUANTILES)
            members = self.untuned or choose_members(result, problem, pipeline.validation_forecasts)
            tested = backtest(pipeline, members, self.test, self.settings.refit or 0)
        names = self.model_name, self.metric_name
        return Run(*names, self.days, problem, self.settings, result, members, tested)


def plan(data: Any, model: str | type[Forecaster], **options: Any) -> Tuning:
    config = TuneConfig.of(model, **options)
    tuning = config.for_days(as_days(data, config.settings.cache))
    config.prepare()  # last, so that no mistake waits for a compilation
    return tuning


def default_horizon(offered: Sequence[str], lead: float) -> str:
    return next((each for each in offered if not (lead and each == "step")), "day")


def as_days(data: Any, cache: Any) -> Days:
    return data if isinstance(data, Days) else load(data, cache=cache)


def _find_metric(metric: str | Metric, model: type[Forecaster]) -> str | Metric:
    if isinstance(metric, str) and ":" not in metric:
        own = [INTERVAL_SCORE] if model.offers("bounds") else []
        check_choice("metric", metric, [*METRICS, *own, "file.py:function"])
        return metric
    function = load_plugin(metric) if isinstance(metric, str) else metric
    if not callable(function):
        raise InputError(f"The metric {metric} must be a function of (actual, forecast).")
    return function
