"""Elman, LSTM and GRU networks on plain load, the papers' baselines. They read either a whole day
at each step (Serrano-Guerrero et al., 2021) or yesterday's readings one by one (Criado-Ramón et
al., 2022), and give the next day."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Float, Int
from gasom.errors import check_extra
from gasom.learners.network import Training
from gasom.learners.recurrent import ACTIVATIONS, LAYERS, fit_recurrent
from gasom.models.base import Forecaster
from gasom.models.origins import Origins, examples
from gasom.models.scaling import Scale

EPOCHS = 75
PATIENCE = 10


class Recurrent(Forecaster):
    space = {
        "network": Choice(list(LAYERS)),
        "sequence": Choice(["days", "readings"]),
        "window": Int(1, 7, when={"sequence": "days"}),
        "windows": Choice(["daily", "step"]),
        "hidden": Int(10, 100),
        "activation": Choice(list(ACTIVATIONS)),
        "learning_rate": Float(1e-3, 1e-2, log=True),
    }
    default_params = {"sequence": "days", "windows": "daily"}  # the others are far slower
    budget = {"population": 4, "generations": 2}

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        check_extra("tensorflow", "The model recurrent", "tensorflow", "keras")

    def fit(self, history: Days) -> Self:
        self.scale_ = Scale.standard(history.values)
        day = history.readings
        every = day if self.params["windows"] == "daily" else 1
        origins, days = examples(history, self.params.get("window", 1) * day, day, every)
        chosen = {name: self.params[name] for name in ("hidden", "activation", "learning_rate")}
        self.network_ = fit_recurrent(
            self.params["network"],
            self._sequences(origins),
            self.scale_.apply(days),
            Training(epochs=EPOCHS, patience=PATIENCE, **chosen),
            self.context.seed,
        )
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.scale_.undo(self.network_.predict(self._sequences(origins)))

    def size(self) -> int:
        return self.network_.size

    def _sequences(self, origins: Origins) -> np.ndarray:
        days = self.scale_.apply(origins.last_days(self.params.get("window", 1)))
        return days if self.params["sequence"] == "days" else days.transpose(0, 2, 1)
