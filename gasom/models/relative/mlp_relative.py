"""A network on relative days."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Float, Int
from gasom.learners.network import Training
from gasom.models.base import NetworkForecaster
from gasom.models.origins import Origins
from gasom.models.relative import relative_days
from gasom.models.relative.forms import fit_relative_days
from gasom.models.relative.relative_days import GUESS, RelativeForecaster

SPACE: Dimensions = {
    "hidden": Int(16, 128, log=True),
    "activation": Choice(["relu", "tanh"]),
    "learning_rate": Float(1e-4, 3e-3, log=True),
    "weight_decay": Float(1e-2, 3, log=True),
    "epochs": Int(30, 200, log=True),
}
# Where Huber's loss turns linear, in standard deviations of load. A storm or a blackout then moves
# the weights no more than a poorly forecast day.
HUBER = 0.2


class MlpRelative(RelativeForecaster, NetworkForecaster):
    space = {**relative_days.SPACE, **SPACE}
    budget = {"population": 10, "generations": 6}
    first_guesses = (
        GUESS
        | {"hidden": 64, "activation": "tanh", "learning_rate": 4e-4}
        | {"weight_decay": 1.0, "epochs": 120, "interactions": False},
    )
    uses_covariates = True

    def fit(self, history: Days) -> Self:
        self.days_ = days = fit_relative_days(self.params, self.context.lead, history)
        huber = np.inf if days.basis_.spiky else HUBER  # bursts are not outliers
        training = Training(huber=huber, **{name: self.params[name] for name in SPACE})
        self.fit_network(days.examples_.inputs, days.examples_.targets, training)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        inputs, anchors = self.days_.inputs(origins)
        return self.days_.load(self.network_.predict(inputs), anchors)
