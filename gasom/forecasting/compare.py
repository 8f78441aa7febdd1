"""`compare`: tune several forecasters on the same days, and test which differences are real."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
import pandas as pd

from gasom.errors import InputError
from gasom.forecasting.scoring.metrics import METRICS
from gasom.forecasting.settings import HORIZON_DAYS, TuneSettings
from gasom.forecasting.tune import Data, Tuning, as_days, default_horizon, plan
from gasom.forecasting.tune_result import Run
from gasom.keywords import About, takes
from gasom.models.base import Forecaster
from gasom.models.registry import find_model


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns."""

    runs: dict[str, Run]
    # By model or naive forecast, best first: mape, mae, rmse, trials, trial_seconds and p_value.
    table: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class _Arguments(TuneSettings):
    data: Data = field(kw_only=False)
    models: Annotated[
        Sequence[str | type[Forecaster]], About("The models, each as `tune` takes it.")
    ] = field(kw_only=False)


@takes(_Arguments)
def compare(data: Any, models: Sequence[str | type[Forecaster]], **options: Any) -> Comparison:
    """Tune several models with the same settings, and test them on the same days.

    For holidays, weather or any other reading option, pass what `gasom.load` returns.

    Returns:
        The `runs` by model, and a `table` of the models and the naive forecasts, best first. Its
        `p_value` is from a Wilcoxon signed-rank test of each day's RMSE against the best row's.

    Example:
        >>> gasom.compare("portugal", ["ridge", "profile"], lead=14).table
    """
    return tabulate([tuning.run() for tuning in plan_all(data, models, **options)])


def plan_all(data: Any, models: Sequence[str | type[Forecaster]], **options: Any) -> list[Tuning]:
    """A checked plan for each model, so that no mistake waits for an earlier model's search."""
    if isinstance(models, str) or not models:
        raise InputError("Name the models to compare, such as --models som-nnsf,ann,auto.")
    offered = [find_model(model).horizons for model in models]
    shared = [
        horizon for horizon in (*offered[0], *HORIZON_DAYS) if all(horizon in o for o in offered)
    ]
    options = {"horizon": default_horizon(shared, options.get("lead", 0))} | options
    days = as_days(data, options.get("cache", TuneSettings.cache))
    tunings = [plan(days, model, **options) for model in models]
    if len({tuning.model_name for tuning in tunings}) < len(tunings):
        raise InputError("A model is named twice. Name each once.")
    return tunings


def tabulate(runs: list[Run]) -> Comparison:
    first = runs[0]
    forecasts = {run.model_name: run.backtest["forecast"] for run in runs}
    rows: dict[str, dict[str, Any]] = {
        run.model_name: {name: run.test[name] for name in METRICS}
        # Summed over the stored trials, so a resumed comparison still shows what each one cost.
        | {"trials": len(run.trials), "trial_seconds": sum(t.seconds for t in run.trials)}
        for run in runs
    }
    for name, scores in first.baselines.items():
        label = f"naive_{name}" if name in rows else name  # `profile` is a model too
        rows[label], forecasts[label] = dict(scores), first.tested.naive[name]
    table = pd.DataFrame.from_dict(rows, orient="index").astype(float)
    table = table.sort_values("rmse", kind="stable").rename_axis("model")

    daily = {name: daily_rmse(first.backtest["actual"], f) for name, f in forecasts.items()}
    best, *others = table.index
    table["p_value"] = [np.nan, *(wilcoxon_p(daily[name] - daily[best]) for name in others)]
    return Comparison({run.model_name: run for run in runs}, table)


def daily_rmse(actual: pd.Series, forecast: pd.Series) -> pd.Series:
    return ((forecast - actual) ** 2).groupby(
        pd.DatetimeIndex(actual.index).normalize()
    ).mean() ** 0.5


def wilcoxon_p(differences: pd.Series) -> float:
    """The two-sided signed-rank test that paired differences centre on zero."""
    from scipy.stats import wilcoxon

    return float(wilcoxon(differences).pvalue) if differences.any() else 1.0
