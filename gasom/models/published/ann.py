"""The day-in, day-out network that Criado-Ramón et al. (2023) use as their black box."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Float, Int
from gasom.learners.network import Training
from gasom.models.base import NetworkForecaster
from gasom.models.origins import Origins, daily_examples
from gasom.models.scaling import Scale

EPOCHS = 150


class Ann(NetworkForecaster):
    space = {
        "window": Int(1, 10),
        "hidden": Int(5, 40),
        "learning_rate": Float(1e-4, 1e-2, log=True),
    }
    budget = {"generations": 10}

    def fit(self, history: Days) -> Self:
        self.scale_ = Scale.standard(history.values)
        origins, days = daily_examples(history, self.params["window"])
        rate, hidden = self.params["learning_rate"], self.params["hidden"]
        training = Training(hidden=hidden, epochs=EPOCHS, learning_rate=rate)
        self.fit_network(self._inputs(origins), self.scale_.apply(days), training)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.scale_.undo(self.network_.predict(self._inputs(origins)))

    def _inputs(self, origins: Origins) -> np.ndarray:
        return self.scale_.apply(origins.last_readings(self.params["window"] * origins.readings))
