"""What a forecaster is. The built-in ones use nothing that a plug-in could not."""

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
    seed: int
    cache: ArrayCache
    backend: str = "compiled"
    lead: int = 0  # readings between an origin and its forecast day, if it `trains_for_lead`


@dataclass(frozen=True)
class Rule:
    text: str
    support: int  # the training samples that it speaks of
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
    """Subclass this with a `space`, `fit` and `predict`."""

    space: ClassVar[Dimensions]
    horizons: ClassVar[tuple[str, ...]] = ("day", "week")  # the first is the default
    metric: ClassVar[str] = "rmse"
    budget: ClassVar[dict[str, Any]] = {}  # its own default strategy, population or generations
    default_params: ClassVar[dict[str, Any]] = {}  # narrows the space until `params` says otherwise
    # Known good candidates that open the search, as far as they fit the space.
    first_guesses: ClassVar[tuple[Params, ...]] = ()
    # The model also works without these, and leaves them out when `params` sets all the others.
    optional_params: ClassVar[tuple[str, ...]] = ()
    # Whether it takes origins that lie before midnight. If not, gasom forecasts the hours between.
    trains_for_lead: ClassVar[bool] = False
    refit_days: ClassVar[int] = 0  # the default of `refit`
    # A backtest puts a refit off until the history has grown by this share.
    refit_growth: float = 0.0
    uses_covariates: ClassVar[bool] = False
    uses_learners: ClassVar[bool] = False  # gasom's maps or networks, so it has two back ends
    blend_of: ClassVar[int] = 1  # the forecast may blend this many of the best trials
    # Stored trials of a built-in model are reused until this is raised.
    revision: ClassVar[int] = 1

    def __init__(self, params: Params, context: Context) -> None:
        self.params = params
        self.context = context

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        """Called before any fit with parameters from `space`, to refuse if something is absent."""
        if cls.uses_learners and backend == "compiled":
            compile_kernels()

    @classmethod
    def revised_for(cls, history: Days) -> bool:
        """Like raising `revision`, for a change that alters the fits on some histories only."""
        return False

    def fit(self, history: Days) -> Self:
        raise NotImplementedError

    def catch_up(self, history: Days) -> Self:
        """Optional: what `fit` would give on a history that continues the last one, but quicker."""
        raise NotImplementedError

    def predict(self, origins: Origins) -> np.ndarray:
        """The next readings after each origin: one, a day's or a week's, as (origins, readings).

        Where the horizon is longer, gasom feeds these back in and asks again.
        """
        raise NotImplementedError

    def bounds(self, origins: Origins, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Optional: its own interval at `level` percent, over its longest horizon.

        Without this, gasom calibrates an interval on the model's errors.
        """
        raise NotImplementedError

    def size(self) -> int:
        """Optional: the number of learned values, for a search of error against size."""
        raise NotImplementedError

    def extra_scores(self, actual: np.ndarray, forecast: np.ndarray) -> dict[str, float]:
        """Further test scores, from two flat arrays of whole days."""
        return {}

    def explain(self) -> Explanation:
        return Explanation()

    @classmethod
    def offers(cls, method: str) -> bool:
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
