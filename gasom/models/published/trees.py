"""The tree baselines of Criado-Ramón et al. (2022): a day's readings in, the next one out."""

from typing import Any, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Float, Int
from gasom.models.base import Forecaster
from gasom.models.origins import Origins, examples

# Each of a forest's trees sees a share of the windows, and each split a share of the readings.
FOREST_SHARES = {"max_samples": 0.2, "max_features": 0.2}


class Trees(Forecaster):
    space = {
        "learner": Choice(["tree", "forest", "boosting"]),
        "target": Choice(["level", "change"]),  # the papers learn the level
        "depth": Int(10, 30),
        "trees": Int(50, 200, when={"learner": ["forest", "boosting"]}),
        "learning_rate": Float(0.05, 0.3, when={"learner": "boosting"}),
        "samples": Int(20_000, 20_000),  # the most windows to learn from; raise it with --param
    }
    horizons = ("day", "step", "week")
    budget = {"population": 6, "generations": 2}

    def fit(self, history: Days) -> Self:
        origins, following = examples(history, past=history.readings, ahead=1, every=1)
        kept = np.random.default_rng(self.context.seed).permutation(len(origins))
        kept = kept[: self.params["samples"]]
        inputs, base = self._inputs(Origins.at(history, origins.positions[kept]))
        self.regressor_ = self._regressor().fit(inputs, following[kept, 0] - base)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        inputs, base = self._inputs(origins)
        return self.regressor_.predict(inputs) + base

    def _inputs(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """The features, and the load from which the target is measured."""
        day = origins.last_readings(origins.readings)
        if self.params["target"] == "level":
            return day, np.zeros(len(day))
        return np.column_stack([np.diff(day), day[:, -1]]), day[:, -1]

    def _regressor(self) -> Any:
        from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
        from sklearn.tree import DecisionTreeRegressor

        params = self.params
        common = {"max_depth": params["depth"], "random_state": self.context.seed}
        if params["learner"] == "tree":
            return DecisionTreeRegressor(**common)
        if params["learner"] == "forest":
            return RandomForestRegressor(params["trees"], **FOREST_SHARES, **common)
        rounds = {"max_iter": params["trees"], "learning_rate": params["learning_rate"]}
        return HistGradientBoostingRegressor(early_stopping=False, **rounds, **common)
