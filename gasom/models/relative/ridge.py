"""Ridge regression on relative days. Recent days weigh more, and outlying days less."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Dimensions, Float
from gasom.models.origins import Origins
from gasom.models.relative import relative_days
from gasom.models.relative.forms import fit_relative_days
from gasom.models.relative.hourly_ridge import HourlyRidge
from gasom.models.relative.relative_days import GUESS, Examples, RelativeForecaster

SPACE: Dimensions = {"penalty": Float(1e-2, 1e3, log=True), "half_life": Float(180, 7300, log=True)}
_USUAL_ERROR_DAYS = 365
_LEAST_ERROR = 1e-9


class Ridge(RelativeForecaster):
    space = {**relative_days.SPACE, **SPACE}
    budget = {"population": 8, "generations": 2}
    first_guesses = (
        GUESS | {"penalty": 3.0, "half_life": 1500.0},  # a grid
        GUESS | {"penalty": 30.0, "half_life": 1500.0, "anchor": "last-reading"},  # a building
        GUESS | {"penalty": 300.0, "half_life": 1500.0, "share": 0.0, "fade": 2.0},  # a house
        GUESS | {"penalty": 1.0, "half_life": 1500.0, "interactions": False},
        # A few months of history.
        GUESS | {"penalty": 2.0, "half_life": 7000.0, "anchor": "last-reading", "window": 1},
    )
    uses_covariates = True
    refit_days = 7

    def fit(self, history: Days) -> Self:
        self.days_ = days = fit_relative_days(self.params, self.context.lead, history)
        # An unweighted pilot fit finds the outlying days. In spiky load, bursts are normal.
        self.pilot_, self.log_errors_ = None, np.empty(0)
        if days.has_outlier_weights and not days.basis_.spiky:
            first = NormalEquations(self.params["half_life"])
            first.add(Examples(*(part[: days.settled_] for part in days.examples_)))
            self.pilot_ = first.solve(self.params["penalty"])
        self.hourly_ = HourlyRidge(self.context.lead, self.context.cache).fit(history)
        self.equations_ = NormalEquations(self.params["half_life"])
        return self._learn(days.examples_)

    def catch_up(self, history: Days) -> Self:
        if not self.days_.has_same_basis(history):
            return self.fit(history)
        self.hourly_.fit(history)
        examples = self.days_.examples_after(self.equations_.last_day, history)
        return self if examples is None else self._learn(examples)

    def predict(self, origins: Origins) -> np.ndarray:
        inputs, anchors = self.days_.inputs(origins)
        forecast = self.days_.load(_outputs(self.coefficients_, inputs), anchors)
        return self.hourly_.blend(forecast, origins)

    def size(self) -> int:
        return self.coefficients_.size

    def _learn(self, examples: Examples) -> Self:
        self.equations_.add(examples, self._outlier_weights(examples))
        self.coefficients_ = self.equations_.solve(self.params["penalty"])
        return self

    def _outlier_weights(self, examples: Examples) -> np.ndarray | float:
        """Huber's weights, from each day's error in the pilot fit against the past year's mean.

        Special days keep their full weight, as there are so few to learn from.
        """
        if self.pilot_ is None:
            return 1.0
        misses = _outputs(self.pilot_, examples.inputs) - examples.targets
        errors = np.sqrt((misses**2).mean(axis=1)) + _LEAST_ERROR
        self.log_errors_ = np.r_[self.log_errors_, np.log(errors)]
        sums = np.r_[0, np.cumsum(self.log_errors_)]
        ends = np.arange(len(sums) - len(errors), len(sums))
        counts = np.minimum(ends, _USUAL_ERROR_DAYS)
        usual = np.exp((sums[ends] - sums[ends - counts]) / counts)
        return np.where(self.days_.is_special(examples.days), 1, np.minimum(usual / errors, 1))


class NormalEquations:
    """Weighted least squares with an intercept, to which later days can be added."""

    def __init__(self, half_life: float) -> None:
        self._half_life = half_life
        self._gram = self._moments = np.zeros(())
        self._summed_recency, self._count, self.last_day = 0.0, 0, 0

    def add(self, examples: Examples, weights: np.ndarray | float = 1.0) -> None:
        days, inputs, targets = examples
        kept = 0.5 ** ((days[-1] - self.last_day) / self._half_life)
        recency = 0.5 ** ((days[-1] - days) / self._half_life)
        root = np.sqrt(recency * weights)[:, None]
        rows = np.hstack([root, inputs * root])
        self._gram = kept * self._gram + rows.T @ rows
        self._moments = kept * self._moments + rows.T @ (targets * root)
        self._summed_recency = kept * self._summed_recency + recency.sum()
        self._count, self.last_day = self._count + len(days), int(days[-1])

    def solve(self, penalty: float) -> np.ndarray:
        """The intercepts, then the slopes. `penalty` is scaled as if the weights averaged 1."""
        gram, slopes = self._gram.copy(), np.arange(1, len(self._gram))
        gram[slopes, slopes] += penalty * self._summed_recency / self._count
        return np.linalg.solve(gram, self._moments)


def _outputs(coefficients: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    return coefficients[0] + inputs @ coefficients[1:]
