"""`tune`: search a forecaster's parameters on the training days, then test the winner once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.load import load
from gasom.engine.loop import search
from gasom.engine.narrow import check_reach, narrow
from gasom.engine.result import Result
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions
from gasom.engine.usercode.plugins import load_plugin
from gasom.errors import InputError, check_choice, check_whole
from gasom.forecasting.scoring.backtest import backtest
from gasom.forecasting.scoring.blend import Refitter
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import (
    HORIZON_DAYS,
    Block,
    first_test_day,
    test_block,
    validation_blocks,
)
from gasom.forecasting.scoring.intervals import check_level
from gasom.forecasting.scoring.metrics import INTERVAL_SCORE, METRICS, Metric
from gasom.forecasting.tune_result import Run
from gasom.learners.backends import check_backend
from gasom.models.base import Forecaster
from gasom.models.registry import MODELS, built_in_name, find_model

MOST_FOLDS = 100


def tune(data: Any, model: str | type[Forecaster] = "som-nnsf", **options: Any) -> Run:
    """Tune `model` on `data`, which is the result of `gasom.load` or anything that it takes.

    The options are `metric`, `horizon`, `folds`, `test_from`, `backend`, `level`, `with_size`,
    `params` (a dict that narrows or fixes parameters) and the settings of `gasom.minimize`.
    """
    study = plan(data, model, **options)
    return study.conclude(study.search())


@dataclass(frozen=True)
class Study:
    """A checked request for `tune`, in two steps, so that a stopped search can still be tested."""

    model_name: str
    metric_name: str
    horizon: str
    days: Days
    problem: Problem
    test: Block
    space: Dimensions
    settings: Settings

    def search(self) -> Result:
        return search(self.problem.objective(), self.space, self.settings)

    def conclude(self, result: Result) -> Run:
        result.best  # noqa: B018  # raises if no trial succeeded
        stored = self.problem.objective().storable
        with Cache.or_memory(self.settings.cache if stored else None) as cache:
            refitter = Refitter(self.problem, cache)
            members = refitter.choose(result)
            tested = backtest(refitter, members, self.days, self.test)
        names = self.model_name, self.metric_name, self.horizon
        return Run(*names, self.days, self.problem, self.settings, result, members, tested)


def plan(
    data: Any,
    model: str | type[Forecaster],
    *,
    metric: str | Metric | None = None,
    horizon: str | None = None,
    folds: int = 5,
    test_from: object = None,
    backend: str = "compiled",
    level: float = 80,
    with_size: bool = False,
    params: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Study:
    forecaster = find_model(model)
    name = built_in_name(forecaster) or (model if isinstance(model, str) else forecaster.__name__)
    horizon = horizon or forecaster.horizons[0]
    metric = metric or forecaster.metric
    checked_settings = Settings(**forecaster.budget | settings)
    space = narrow(forecaster.space, {**forecaster.default_params, **(params or {})})
    if built_in_name(forecaster):
        check_reach(forecaster.space, space)
    check_whole("folds", folds, 1, MOST_FOLDS)
    check_level(level)
    check_backend(backend)
    if backend != "compiled" and not forecaster.uses_learners:
        raise InputError(f"{name} has only one implementation. Leave out --backend.")
    if with_size and not forecaster.offers("size"):
        raise InputError(f"{name} has no size to trade against its error. Leave out --with-size.")

    days = as_days(data, checked_settings.cache)
    check_fit(forecaster, name, days, horizon)
    cut, length = first_test_day(days, test_from), HORIZON_DAYS[horizon]
    training = days.head(cut)
    blocks = validation_blocks(training, folds, length)
    test = test_block(days, cut, length)
    scorer = _find_metric(metric, forecaster)
    if scorer == "mape" and not all(block.actual(days).all() for block in blocks):
        raise InputError("The load is zero at times, so MAPE is undefined. Use --metric mae.")

    forecaster.prepare(backend, space)
    stepwise = horizon == "step"
    problem = Problem(forecaster, training, blocks, stepwise, backend, scorer, level, with_size)
    metric_name = metric if isinstance(metric, str) else getattr(metric, "__name__", "metric")
    return Study(name, metric_name, horizon, days, problem, test, space, checked_settings)


def as_days(data: Any, cache: Any) -> Days:
    return data if isinstance(data, Days) else load(data, cache=cache or "cache")


def check_fit(model: type[Forecaster], name: str, days: Days, horizon: str) -> None:
    """Refuse a horizon or covariates that the model cannot handle."""
    check_choice("horizon", horizon, HORIZON_DAYS)
    if horizon not in model.horizons:
        raise InputError(
            f"{name} does not forecast one {horizon} ahead. "
            f"Use --horizon {' or '.join(model.horizons)}."
        )
    if days.covariates and not model.uses_covariates:
        able = [other for other in MODELS if find_model(other).uses_covariates]
        raise InputError(
            f"{name} cannot use covariates. Leave out --covariates, or choose one of these "
            f"models: {', '.join(able)}."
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
