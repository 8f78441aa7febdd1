"""An average of recent days of the same type, which is hard to beat on a single building."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int
from gasom.models.base import Forecaster
from gasom.models.origins import Origins
from gasom.models.relative.recent_days import mean_of_same_type

SPACE: Dimensions = {"days": Int(1, 10), "by_weekday": Choice([False, True])}


class Profile(Forecaster):
    space = SPACE
    budget = {"population": 10, "generations": 2}
    first_guesses = ({"days": 4, "by_weekday": False},)
    trains_for_lead = True

    def fit(self, history: Days) -> Self:
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return mean_of_same_type(origins, self.params["days"], self.params["by_weekday"])

    def size(self) -> int:
        """Its one learned value is the number of days to average."""
        return 1
