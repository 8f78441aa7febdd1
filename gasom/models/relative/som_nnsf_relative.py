"""GA-SOM-NNSF on relative days. A pattern then fixes only a day's shape, and the level comes from
the last reading. It also knows holidays, and weighs the patterns by their probabilities."""

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Float, Int
from gasom.models.origins import Origins
from gasom.models.published.som_nnsf import SomNnsf
from gasom.models.scaling import Level


class SomNnsfRelative(SomNnsf):
    space = {
        "rows": Int(5, 14),
        "columns": Int(5, 14),
        "window": Int(1, 7),
        "hidden": Int(5, 64),
        "learning_rate": Float(1e-4, 1e-2, log=True),
    }
    budget = {"generations": 10}

    final_radius = 0.3
    days_before_pattern = 1

    def _fit_scale(self, history: Days) -> None:
        self.level_ = Level.of(history.values)

    def _shapes(self, days: np.ndarray, reading_before: np.ndarray) -> np.ndarray:
        return self.level_.apply(days) - self.level_.apply(reading_before)

    def _calendar(self, origins: Origins) -> list[tuple[np.ndarray, int]]:
        holidays = [(origins.holiday(offset).astype(int), 2) for offset in (-1, 0, 1)]
        return super()._calendar(origins) + holidays

    def _load(self, probabilities: np.ndarray, reading_before: np.ndarray) -> np.ndarray:
        return self.level_.undo(self.level_.apply(reading_before) + probabilities @ self.patterns_)

    def _shown_patterns(self) -> tuple[np.ndarray, str]:
        change = self.patterns_ * self.level_.scale.unit
        if self.level_.floor is None:
            return change, "load above the last reading of the day before"
        return 100 * np.exp(change), "% of the last reading of the day before"
