"""`tune`: search a forecaster's parameters on the training days, then test the winner once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ParamSpec, Protocol

from gasom.data.days import Days
from gasom.data.load import load
from gasom.engine.optimize import search
from gasom.engine.result import Result
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions
from gasom.errors import InputError, check_choice
from gasom.forecasting.scoring.backtest import backtest
from gasom.forecasting.scoring.blend import refitting
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import (
    HORIZON_DAYS,
    Fold,
    first_test_day,
    lead_days,
    lead_readings,
    test_block,
    validation_blocks,
    with_lead,
)
from gasom.forecasting.scoring.members import choose_members
from gasom.forecasting.scoring.metrics import INTERVAL_SCORE, METRICS, Metric
from gasom.forecasting.search_space import space_of, with_first_guesses
from gasom.forecasting.settings import TuneSettings
from gasom.forecasting.tune_result import Run
from gasom.keywords import with_keywords
from gasom.models.base import Forecaster
from gasom.models.registry import MODELS, built_in_name, find_model
from gasom.usercode.plugins import load_plugin

Keywords = ParamSpec("Keywords")


class Tuner(Protocol[Keywords]):
    def __call__(
        self,
        data: Any,
        model: str | type[Forecaster] = "som-nnsf",
        *_: Keywords.args,
        **settings: Keywords.kwargs,
    ) -> Run: ...


def _taking(declared: Callable[Keywords, object]) -> Callable[[Any], Tuner[Keywords]]:
    return lambda function: with_keywords(function, declared)


@_taking(TuneSettings)
def tune(data: Any, model: str | type[Forecaster] = "som-nnsf", **options: Any) -> Run:
    """Tune `model` on `data`, which is the result of `gasom.load` or anything that it takes.

    `params` narrows or fixes parameters, `lead` is in hours and `refit` in days. The defaults of
    `metric`, `horizon`, `refit`, `strategy`, `population` and `generations` are the model's own.
    """
    study = plan(data, model, **options)
    return study.evaluate(study.search())


@dataclass(frozen=True)
class Tuning:
    """A checked request for `tune`, in two steps, so that a stopped search can still be tested."""

    model_name: str
    metric_name: str
    horizon: str
    lead: float
    refit: int
    days: Days
    problem: Problem
    test: Fold
    space: Dimensions
    settings: Settings

    def search(self) -> Result:
        return search(self.problem.objective(), self.space, self.settings)

    def evaluate(self, result: Result) -> Run:
        members = choose_members(result, self.problem)
        with refitting(self.problem, self.settings.cache) as refitter:
            tested = backtest(refitter, members, self.days, self.test, self.refit)
        asked = self.model_name, self.metric_name, self.horizon, self.lead, self.refit
        return Run(*asked, self.days, self.problem, self.settings, result, members, tested)


@dataclass(frozen=True)
class TuneConfig:
    """The half of a request that needs no data, checked, so that it can serve many series."""

    name: str
    forecaster: type[Forecaster]
    scorer: str | Metric
    metric_name: str
    horizon: str
    refit: int
    space: Dimensions
    settings: TuneSettings

    @classmethod
    def of(cls, model: str | type[Forecaster], **options: Any) -> "TuneConfig":
        """`options` are the fields of `TuneSettings`."""
        forecaster = find_model(model)
        name = built_in_name(forecaster) or (model if isinstance(model, str) else model.__name__)
        asked = TuneSettings(**forecaster.budget | options)
        horizon = asked.horizon or default_horizon(forecaster.horizons, asked.lead)
        refit = forecaster.refit_days if asked.refit is None else int(asked.refit)
        metric = asked.metric or forecaster.metric
        metric_name = metric if isinstance(metric, str) else getattr(metric, "__name__", "metric")
        space = space_of(forecaster, asked.params or {})
        _check_horizon(forecaster, name, horizon)
        if asked.lead and horizon == "step":
            raise InputError("A step ahead has no lead. Leave out --lead, or use --horizon day.")
        if asked.backend != "compiled" and not forecaster.uses_learners:
            raise InputError(f"{name} has only one implementation. Leave out --backend.")
        if asked.with_size and not forecaster.offers("size"):
            raise InputError(
                f"{name} has no size to trade against its error. Leave out --with-size."
            )
        scorer = _find_metric(metric, forecaster)
        settings = with_first_guesses(asked, forecaster, space)
        return cls(name, forecaster, scorer, metric_name, horizon, refit, space, settings)

    def prepare(self) -> None:
        """Compile kernels, and refuse if an extra is absent. It can take a while the first time."""
        self.forecaster.prepare(self.settings.backend, self.space)

    def study(self, days: Days) -> Tuning:
        asked = self.settings
        check_fit(self.forecaster, self.name, days, self.horizon)
        cut, length = first_test_day(days, asked.test_from), HORIZON_DAYS[self.horizon]
        lead = lead_readings(asked.lead, days.readings)
        # The first test day's forecast must not depend on a search that saw past its origin.
        training = days.head(max(cut - lead_days(lead, days.readings), 0))
        scored = [*validation_blocks(training, asked.folds, length), test_block(days, cut, length)]
        *blocks, test = with_lead(scored, days, lead)
        if self.scorer == "mape" and not all(block.actual(days).all() for block in blocks):
            raise InputError("The load is zero at times, so MAPE is undefined. Use --metric mae.")

        scoring = asked.backend, self.scorer, asked.level, asked.with_size, lead
        problem = Problem(self.forecaster, training, blocks, self.horizon == "step", *scoring)
        question = self.name, self.metric_name, self.horizon, float(asked.lead), self.refit
        return Tuning(*question, days, problem, test, self.space, asked)


def plan(data: Any, model: str | type[Forecaster], **options: Any) -> Tuning:
    recipe = TuneConfig.of(model, **options)
    study = recipe.study(as_days(data, recipe.settings.cache))
    recipe.prepare()  # last, so that no mistake waits for a compilation
    return study


def default_horizon(offered: Sequence[str], lead: float) -> str:
    return next((each for each in offered if not (lead and each == "step")), "day")


def as_days(data: Any, cache: Any) -> Days:
    return data if isinstance(data, Days) else load(data, cache=cache or "cache")


def check_fit(model: type[Forecaster], name: str, days: Days, horizon: str) -> None:
    """Refuse a horizon or covariates that the model cannot handle."""
    _check_horizon(model, name, horizon)
    if days.covariates and not model.uses_covariates:
        able = [other for other in MODELS if find_model(other).uses_covariates]
        raise InputError(
            f"{name} cannot use covariates. Leave out --covariates, or choose one of these "
            f"models: {', '.join(able)}."
        )


def _check_horizon(model: type[Forecaster], name: str, horizon: str) -> None:
    check_choice("horizon", horizon, HORIZON_DAYS)
    if horizon not in model.horizons:
        raise InputError(
            f"{name} does not forecast one {horizon} ahead. "
            f"Use --horizon {' or '.join(model.horizons)}."
        )


def _find_metric(metric: str | Metric, model: type[Forecaster]) -> str | Metric:
    if isinstance(metric, str) and ":" not in metric:
        own = [INTERVAL_SCORE] if model.offers("bounds") else []
        check_choice("metric", metric, [*METRICS, *own, "file.py:function"])
        return metric
    function = load_plugin(metric) if isinstance(metric, str) else metric
    if not callable(function):
        raise InputError(f"The metric {metric} must be a function of (actual, forecast).")
    return function
