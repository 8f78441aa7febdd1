"""Ridge regression on relative days, with recent days weighing more."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Dimensions, Float
from gasom.models.base import Forecaster
from gasom.models.origins import Origins
from gasom.models.relative import relative_days
from gasom.models.relative.relative_days import RelativeDays

SPACE: Dimensions = {"penalty": Float(1e-2, 1e2, log=True), "half_life": Float(180, 7300, log=True)}


class Ridge(Forecaster):
    space = {**relative_days.SPACE, **SPACE}
    budget = {"generations": 8}
    uses_covariates = True

    def fit(self, history: Days) -> Self:
        self.days_ = days = RelativeDays(self.params).fit(history)
        age = (days.origins_.dates[-1] - days.origins_.dates).astype(int)
        weights = 0.5 ** (age / self.params["half_life"])
        weights /= weights.mean()
        self.input_centre_ = weights @ days.inputs_ / len(weights)
        self.intercept_ = weights @ days.targets_ / len(weights)
        root = np.sqrt(weights)[:, None]
        x, y = (days.inputs_ - self.input_centre_) * root, (days.targets_ - self.intercept_) * root
        gram = x.T @ x + self.params["penalty"] * np.eye(x.shape[1])
        self.coefficients_ = np.linalg.solve(gram, x.T @ y)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        inputs = self.days_.inputs(origins) - self.input_centre_
        return self.days_.load(inputs @ self.coefficients_ + self.intercept_, origins)

    def size(self) -> int:
        return self.coefficients_.size + self.intercept_.size
