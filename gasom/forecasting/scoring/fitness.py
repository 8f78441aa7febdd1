"""The fitness of a forecaster: its mean validation error. It never holds a test day."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.engine.objective import Objective
from gasom.engine.space import Params
from gasom.fingerprint import fingerprint
from gasom.forecasting.scoring.fold_forecasts import own_bounds, predict
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.scoring.metrics import INTERVAL_SCORE, METRICS, Metric, interval_score
from gasom.models.base import Context, Forecaster
from gasom.models.registry import built_in_name
from gasom.models.release_0_1 import fit_has_changed
from gasom.usercode.identity import Identity, identify

# Raise this when a change to the folds, the metrics or the learners alters any fitness.
REVISION = 1
_CALENDAR_AHEAD = 31  # days of holidays past the history that a model might look at


@dataclass(frozen=True)
class Problem:
    """A model on a series' training days. Calling it gives one trial's mean validation error."""

    model: type[Forecaster]
    days: Days
    folds: list[Fold]
    stepwise: bool
    backend: str
    metric: str | Metric = "rmse"
    level: float = 80.0
    with_size: bool = False
    lead: int = 0  # in readings, as in the folds
    code: tuple[Identity, ...] = ()  # from `identify_plugins`

    def __call__(
        self, params: Params, seed: int, cache: ArrayCache, report: Callable[[float], object]
    ) -> float | tuple[float, int]:
        errors, model = [], None
        for fold in self.folds:
            model = self.fit(params, seed, cache, self.days.head(fold.cut), model)
            errors.append(self._error(model, fold))
            report(float(np.mean(errors)))
        error = float(np.mean(errors))
        return (error, model.size()) if model is not None and self.with_size else error

    def fit(
        self,
        params: Params,
        seed: int,
        cache: ArrayCache,
        history: Days,
        earlier: Forecaster | None = None,
    ) -> Forecaster:
        """A fitted model. `earlier` was fitted on the start of this history, and may be updated."""
        if earlier is not None and self.model.offers("catch_up"):
            earlier.catch_up(_read_only(history))
            return earlier
        lead = self.lead if self.model.trains_for_lead else 0
        model = self.model(dict(params), Context(seed, cache, self.backend, lead))
        model.fit(_read_only(history))
        return model

    def objective(self) -> Objective:
        identity, owner = self._identity([one.digest for one in self.code])
        named = zip(self.days.holiday_names.tolist(), self._near_holidays(), strict=False)
        if names := [name for name, is_near in named if is_near]:
            identity = fingerprint(identity, names)
        # Versions 0.1 and 0.2 left out the holidays' names, and had other digests of some code.
        digests = product(*((one.digest, *one.former) for one in self.code))
        former = [self._identity(list(own))[0] for own in digests]
        storable = all(one.digest for one in self.code)
        return Objective(
            self,
            identity,
            owner,
            storable,
            code=self.code,
            former_identities=tuple(own for own in former if own != identity),
            reports_folds=True,
        )

    def open_cache(self, folder: str | Path | None) -> Cache:
        """The cache for the model's arrays: in memory, if the user's code has no digest."""
        return Cache.or_memory(folder if all(one.digest for one in self.code) else None)

    def _identity(self, digests: list[str | None]) -> tuple[str, str]:
        """The identity of the trials, and that of the arrays which the model stores."""
        name = built_in_name(self.model)
        model = fingerprint(name, self.model.revision) if name else digests[0]
        metric = self.metric if isinstance(self.metric, str) else digests[-1]
        owner = fingerprint(model or uuid.uuid4().hex, REVISION)
        level = float(self.level) if self.metric == INTERVAL_SCORE else None
        return fingerprint(owner, self.data_key(), metric, level, self.with_size), owner

    def _near_holidays(self) -> np.ndarray:
        days = self.days
        return (days.holidays >= days.start) & (days.holidays <= days.dates[-1] + _CALENDAR_AHEAD)

    def data_key(self) -> str:
        """A digest of all that decides the forecasts, except the model and its parameters."""
        days = self.days
        dates = np.r_[days.start, days.holidays[self._near_holidays()]].astype(np.int64)
        folds = [(fold.cut, fold.length, fold.starts.tolist()) for fold in self.folds]
        # NaN has many bit patterns.
        series = [np.nan_to_num(x, nan=np.inf) for x in (days.values, *days.covariates.values())]
        parts = [series, list(days.covariates), dates, folds, self.stepwise, self.backend]
        # These join the key only where they apply, so that other trials keep theirs.
        if self.lead:
            mornings = [np.nan_to_num(np.asarray(b.mornings), nan=np.inf) for b in self.folds]
            parts.append(("lead", self.lead, mornings))
        if any(fit_has_changed(self.model, days.head(fold.cut)) for fold in self.folds):
            parts.append("revised")
        if days.weather:
            parts.append(days.weather.key())
        return fingerprint(*parts)

    def _error(self, model: Forecaster, fold: Fold) -> float:
        if self.metric == INTERVAL_SCORE:
            lower, upper = own_bounds(model, self.days, fold, self.level)
            return interval_score(fold.actual(self.days), lower, upper, self.level)
        forecast = predict(model, self.days, fold, self.stepwise)
        metric = METRICS[self.metric] if isinstance(self.metric, str) else self.metric
        return metric(fold.actual(self.days).ravel(), forecast.flatten())


def identify_plugins(model: type[Forecaster], metric: str | Metric = "") -> tuple[Identity, ...]:
    """The identities of the model and then the metric, as far as they are the user's code."""
    plugins = [model] * (not built_in_name(model)) + [metric] * (not isinstance(metric, str))
    # Its own attributes only: a name that it inherits from a parent would hide this class.
    declared = [(plugin, getattr(plugin, "__dict__", {})) for plugin in plugins]
    return tuple(identify(code, own.get("name"), own.get("version")) for code, own in declared)


def _read_only(days: Days) -> Days:
    """A read-only view, as a model that changed its history would change every later trial."""
    view = days.head(len(days))
    for array in (view.values, *view.covariates.values()):
        array.flags.writeable = False
    return view
