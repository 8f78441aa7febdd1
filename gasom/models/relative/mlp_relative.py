"""A network on relative days."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Float, Int
from gasom.learners.network import Training
from gasom.models.base import NetworkForecaster
from gasom.models.origins import Origins
from gasom.models.relative import relative_days
from gasom.models.relative.relative_days import RelativeDays

SPACE: Dimensions = {
    "hidden": Int(16, 128, log=True),
    "activation": Choice(["relu", "tanh"]),
    "learning_rate": Float(1e-4, 3e-3, log=True),
    "weight_decay": Float(1e-2, 1, log=True),
    "epochs": Int(30, 200, log=True),
}
# In standard deviations of load. A storm or a blackout then pulls no harder than a poor day.
HUBER = 0.2


class MlpRelative(NetworkForecaster):
    space = {**relative_days.SPACE, **SPACE}
    budget = {"generations": 8}
    uses_covariates = True

    def fit(self, history: Days) -> Self:
        self.days_ = RelativeDays(self.params).fit(history)
        training = Training(huber=HUBER, **{name: self.params[name] for name in SPACE})
        self.fit_network(self.days_.inputs_, self.days_.targets_, training)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.days_.load(self.network_.predict(self.days_.inputs(origins)), origins)
