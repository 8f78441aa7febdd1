"""The base class of all forecasters, built in or plugged in, and what they exchange with gasom."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from gasom.cache import ArrayCache
from gasom.data.days import Days
from gasom.engine.space import Dimensions, Params
from gasom.learners.backends import compile_kernels, fit_network
from gasom.learners.network import Inputs, Network, Targets, Training
from gasom.models.origins import Origins


@dataclass(frozen=True)
class Context:
    """What a forecaster is given besides its parameters."""

    seed: int
    cache: ArrayCache
    backend: str = "compiled"
    lead: int = 0  # readings between an origin and its forecast day, if it `trains_for_lead`


@dataclass(frozen=True)
class FixedMember:
    """A member of a blend whose parameters are not searched."""

    params: Params
    share: float  # its weight in the blend before the validation errors are seen, between 0 and 1


@dataclass(frozen=True)
class Rule:
    text: str
    support: int  # the number of training samples that meet its condition
    probability: float | None = None


@dataclass(frozen=True)
class PatternMap:
    shapes: np.ndarray  # (patterns, readings a day)
    positions: np.ndarray  # (patterns, 2) on a lattice whose neighbours are 1 apart
    counts: np.ndarray  # (patterns,) training days
    unit: str  # what the shapes measure


@dataclass(frozen=True)
class Explanation:
    """What the report can show of a fitted model."""

    patterns: PatternMap | None = None
    rules: list[Rule] = field(default_factory=list)
    facts: list[str] = field(default_factory=list)


class Forecaster:
    """The base class of load forecasting models. Subclass it to tune a model of your own.

    A subclass needs a `space`, `fit` and `predict`. For each trial and validation fold, gasom makes
    an instance with parameters from `space`, fits it on the days before the fold, and scores its
    forecasts. gasom also supplies the backtest, the prediction intervals and the report.

    An instance has `params`, the dict of the trial's parameters, and `context`, with the trial's
    `seed` and a `cache` for arrays that trials can share.

    Attributes:
        space: The parameters to search, as a dict of `Int`, `Float` and `Choice`.
        default_params: Values or ranges that narrow `space` unless the user sets them.
        first_guesses: Dicts of known good parameters. They are the first trials of a search.
        optional_params: Parameters that were added later. If the user sets all the others, these
            are left out, so that earlier calls and their stored trials stay valid.
        budget: The model's own defaults for `strategy`, `population` and `generations`.
        metric: The default metric.
        horizons: Which of "step", "day" and "week" it can forecast. The first is the default.
        uses_covariates: Whether it reads covariates. If not, data that have some are refused.
        trains_for_lead: Whether it can forecast from an origin `context.lead` readings before
            midnight. If not, gasom fills the readings in between with the model's own forecasts.
        refit_days: The default number of days between the fits of a backtest; 0 is one fit.
        refit_growth: The share by which the history must grow before a backtest fits it again.
        blend_of: The largest number of trials whose forecasts are averaged in the tuned model.
        calibration_days: For a slow model, how many of the latest validation days weigh the
            members of its blend and calibrate its intervals. None is all of them.
        uses_learners: Whether it trains gasom's maps or networks, so that `backend` applies.
        revision: For built-in models: raising it makes their stored trials outdated.

    Example:
        class WeeklyMix(gasom.Forecaster):
            space = {"share": gasom.Float(0, 1)}

            def fit(self, history):
                return self

            def predict(self, origins):
                week, share = origins.last_days(7), self.params["share"]
                return share * week[:, -1] + (1 - share) * week[:, 0]

        run = gasom.tune("load.csv", WeeklyMix)
    """

    space: ClassVar[Dimensions]
    default_params: ClassVar[dict[str, Any]] = {}
    first_guesses: ClassVar[tuple[Params, ...]] = ()
    optional_params: ClassVar[tuple[str, ...]] = ()
    budget: ClassVar[dict[str, Any]] = {}
    metric: ClassVar[str] = "rmse"
    horizons: ClassVar[tuple[str, ...]] = ("day", "week")
    uses_covariates: ClassVar[bool] = False
    trains_for_lead: ClassVar[bool] = False
    refit_days: ClassVar[int] = 0
    refit_growth: float = 0.0
    blend_of: ClassVar[int] = 1
    calibration_days: ClassVar[int | None] = None
    uses_learners: ClassVar[bool] = False
    revision: ClassVar[int] = 1

    def __init__(self, params: Params, context: Context) -> None:
        self.params = params
        self.context = context

    def fit(self, history: Days) -> Self:
        """Learn from the history, and return `self`.

        `history.values` is a read-only array of (days, readings a day), with NaN for missing load.
        `history.dates`, `history.holidays` and `history.covariates` describe the same days.
        """
        raise NotImplementedError

    def predict(self, origins: Origins) -> np.ndarray:
        """Forecast from a batch of origins, and return an array of (origins, readings).

        An origin is the moment at which a forecast is made. `origins.last_days(n)` and
        `origins.last_readings(n)` give the load before each, and no method gives later load.
        A row holds the next reading, the next day or the next week. If the horizon is longer,
        gasom appends the forecast to the known load and calls `predict` again.
        """
        raise NotImplementedError

    def predict_days(self, origins: Origins, count: int) -> np.ndarray:
        """Optional: forecast `count` days at once, for a model that needs no feeding back."""
        return self.predict(origins)

    def bounds(self, origins: Origins, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Optional: the lower and upper bounds at `level` percent, over its longest horizon.

        Without this method, gasom calibrates an interval on the model's validation errors.
        """
        raise NotImplementedError

    def catch_up(self, history: Days) -> Self:
        """Optional: update a fitted model with a history that continues the last one.

        The result must equal that of `fit`. Folds and refits then call this instead, to save time.
        """
        raise NotImplementedError

    def size(self) -> int:
        """Optional: the number of learned values, which `with_size` trades against the error."""
        raise NotImplementedError

    def extra_scores(self, actual: np.ndarray, forecast: np.ndarray) -> dict[str, float]:
        """Optional: further test scores by name, from two flat arrays of whole days."""
        return {}

    def explain(self) -> Explanation:
        """Optional: the patterns, rules and facts that the report shows of the fitted model."""
        return Explanation()

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        """Called once before a search of `space`, to compile code or refuse a missing library."""
        if cls.uses_learners and backend == "compiled":
            compile_kernels()

    @classmethod
    def fixed_members(cls, history: Days, space: Dimensions) -> list[FixedMember]:
        """Optional: parameters that are not searched, but join the blend for this history."""
        return []

    @classmethod
    def weights_checksum(cls) -> str:
        """For built-in models: identifies weights that are downloaded, and so may change."""
        return ""

    @classmethod
    def offers(cls, method: str) -> bool:
        """Whether the class implements this optional method."""
        return getattr(cls, method) is not getattr(Forecaster, method)


class NetworkForecaster(Forecaster):
    """A forecaster around one of gasom's networks."""

    uses_learners = True
    network_: Network

    def fit_network(self, inputs: Inputs, targets: Targets, training: Training) -> None:
        context = self.context
        self.network_ = fit_network(inputs, targets, training, context.seed, context.backend)

    def size(self) -> int:
        return self.network_.size
