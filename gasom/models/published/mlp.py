"""The perceptron of Alaoui et al. (2017): the last readings in, the next one out."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Int
from gasom.learners.network import Training
from gasom.models.base import NetworkForecaster
from gasom.models.origins import Origins, examples
from gasom.models.scaling import Scale

EPOCHS = 100
PATIENCE = 4


class Mlp(NetworkForecaster):
    space = {"lags": Int(1, 100), "hidden": Int(1, 100)}
    horizons = ("step", "day", "week")
    budget = {"population": 20}

    def fit(self, history: Days) -> Self:
        self.scale_ = Scale.standard(history.values)
        self.range_ = Scale.to_range(history.values)
        origins, following = examples(history, past=self.params["lags"], ahead=1, every=1)
        hidden = self.params["hidden"]
        training = Training(hidden=hidden, epochs=EPOCHS, activation="relu", patience=PATIENCE)
        self.fit_network(self._inputs(origins), self.scale_.apply(following), training)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.scale_.undo(self.network_.predict(self._inputs(origins)))

    def extra_scores(self, actual: np.ndarray, forecast: np.ndarray) -> dict[str, float]:
        """The fitness of Alaoui et al., 1 / (1 + MSE), on load scaled from 0 to 1."""
        errors = self.range_.apply(forecast) - self.range_.apply(actual)
        return {"scaled_fitness": float(1 / (1 + np.mean(errors**2)))}

    def _inputs(self, origins: Origins) -> np.ndarray:
        return self.scale_.apply(origins.last_readings(self.params["lags"]))
