"""The fitness of a forecaster: its mean validation error. It never holds a test day."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gasom.cache import ArrayCache
from gasom.data.days import Days
from gasom.engine.objective import Objective
from gasom.engine.space import Params
from gasom.fingerprint import fingerprint
from gasom.forecasting.scoring.block_forecasts import own_bounds, predict
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.scoring.metrics import INTERVAL_SCORE, METRICS, Metric, interval_score
from gasom.models.base import Context, Forecaster
from gasom.models.registry import built_in_name
from gasom.usercode.identity import Identity, identify

# Raise this when a change to the folds, the metrics or the learners alters any fitness.
REVISION = 1
_CALENDAR_AHEAD = 31  # days of holidays past the history that a model might look at


@dataclass(frozen=True)
class Problem:
    model: type[Forecaster]
    days: Days
    blocks: list[Fold]
    stepwise: bool
    backend: str
    metric: str | Metric = "rmse"
    level: float = 80.0
    with_size: bool = False
    lead: int = 0  # in readings, as in the blocks

    def __call__(
        self, params: Params, seed: int, cache: ArrayCache, report: Callable[[float], object]
    ) -> float | tuple[float, int]:
        errors, model = [], None
        for block in self.blocks:
            model = self.fit(params, seed, cache, self.days.head(block.cut), model)
            errors.append(self._error(model, block))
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
        """`earlier` was fitted on the start of this history, and may be brought up to date."""
        if earlier is not None and self.model.offers("catch_up"):
            earlier.catch_up(_read_only(history))
            return earlier
        lead = self.lead if self.model.trains_for_lead else 0
        model = self.model(dict(params), Context(seed, cache, self.backend, lead))
        model.fit(_read_only(history))
        return model

    def objective(self) -> Objective:
        name, own_metric = built_in_name(self.model), not isinstance(self.metric, str)
        code = [_identify_plugin(x) for x in [self.model] * (not name) + [self.metric] * own_metric]
        model = fingerprint(name, self.model.revision) if name else code[0].digest
        metric = code[-1].digest if own_metric else self.metric
        owner = fingerprint(model or uuid.uuid4().hex, REVISION)
        level = float(self.level) if self.metric == INTERVAL_SCORE else None
        identity = fingerprint(owner, self.data_key(), metric, level, self.with_size)
        return Objective(self, identity, owner, None not in (model, metric), code=tuple(code))

    def data_key(self) -> str:
        """Covers everything but the model and its parameters that decides the forecasts."""
        days = self.days
        near = (days.holidays >= days.start) & (days.holidays <= days.dates[-1] + _CALENDAR_AHEAD)
        dates = np.r_[days.start, days.holidays[near]].astype(np.int64)
        blocks = [(block.cut, block.length, block.starts.tolist()) for block in self.blocks]
        # NaN has many bit patterns.
        series = [np.nan_to_num(x, nan=np.inf) for x in (days.values, *days.covariates.values())]
        parts = [series, list(days.covariates), dates, blocks, self.stepwise, self.backend]
        # These join the key only where they apply, so that other trials keep theirs.
        if self.lead:
            mornings = [np.nan_to_num(np.asarray(b.mornings), nan=np.inf) for b in self.blocks]
            parts.append(("lead", self.lead, mornings))
        if any(self.model.revised_for(days.head(block.cut)) for block in self.blocks):
            parts.append("revised")
        return fingerprint(*parts)

    def _error(self, model: Forecaster, block: Fold) -> float:
        if self.metric == INTERVAL_SCORE:
            lower, upper = own_bounds(model, self.days, block, self.level)
            return interval_score(block.actual(self.days), lower, upper, self.level)
        forecast = predict(model, self.days, block, self.stepwise)
        metric = METRICS[self.metric] if isinstance(self.metric, str) else self.metric
        return metric(block.actual(self.days).ravel(), forecast.flatten())


def _identify_plugin(plugin: object) -> Identity:
    own = getattr(plugin, "__dict__", {})  # a name inherited from a parent would hide this class
    return identify(plugin, own.get("name"), own.get("version"))


def _read_only(days: Days) -> Days:
    """A model that changed its history in place would change every later trial in its worker."""
    view = days.head(len(days))
    for array in (view.values, *view.covariates.values()):
        array.flags.writeable = False
    return view
