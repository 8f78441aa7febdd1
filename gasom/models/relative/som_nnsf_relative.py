"""GA-SOM-NNSF on relative days: a pattern holds only how a day departs from its anchor.

Unlike the published model, it knows holidays, and averages the patterns by their probabilities.
"""

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Float, Int
from gasom.models.origins import Origins
from gasom.models.published.som_nnsf import SomNnsf
from gasom.models.relative import anchor
from gasom.models.relative.anchor import is_spiky, load_scale_of, on_last_reading
from gasom.models.relative.relative_days import RelativeForecaster
from gasom.models.relative.release_0_1 import is_basic
from gasom.models.relative.special_days import SpecialDays

_GUESS = {"rows": 7, "columns": 7, "window": 1, "hidden": 48, "learning_rate": 0.002}


class SomNnsfRelative(RelativeForecaster, SomNnsf):
    space = {
        "rows": Int(5, 14),
        "columns": Int(5, 14),
        "window": Int(1, 7),
        "hidden": Int(5, 64),
        "learning_rate": Float(1e-4, 1e-2, log=True),
        **anchor.SPACE,
    }
    budget = {"population": 10, "generations": 5}
    first_guesses = (
        _GUESS | {"anchor": "recent-days", "share": 0.3, "fade": 48.0},
        _GUESS | {"anchor": "recent-days", "share": 0.6, "fade": 24.0},
        _GUESS | {"anchor": "same-type", "share": 0.0, "fade": 24.0},
    )

    refit_days = 28

    final_radius = 0.3
    days_before_pattern = 1

    def _fit_scale(self, history: Days) -> None:
        self.load_scale_ = load_scale_of(history.values, is_spiky(history.values))
        self.special_days_ = SpecialDays.of(history)

    def _anchor(self, origins: Origins) -> np.ndarray:
        return anchor.anchor(self.params, origins.scaled(self.load_scale_.apply))

    def _shapes(self, days: np.ndarray, origins: Origins) -> np.ndarray:
        return self.load_scale_.apply(days) - self._anchor(origins)

    def _calendar(self, origins: Origins) -> list[tuple[np.ndarray, int]]:
        holidays = [(origins.holiday(offset).astype(int), 2) for offset in (-1, 0, 1)]
        blocks = super()._calendar(origins) + holidays
        if is_basic(self.params):
            return blocks
        yesterday, today, _, _, bridge, year_end, _ = self.special_days_.kinds(origins.dates).T
        kinds = self.special_days_.shown + 2
        return [*blocks, (today, kinds), (yesterday, kinds), (bridge, 3), (np.sign(year_end), 2)]

    def _load(self, probabilities: np.ndarray, origins: Origins) -> np.ndarray:
        return self.load_scale_.undo(self._anchor(origins) + probabilities @ self.patterns_)

    def _shown_patterns(self) -> tuple[np.ndarray, str]:
        change = self.patterns_ * self.load_scale_.scale.unit
        base = "the last known reading" if on_last_reading(self.params) else "recent days' profile"
        if self.load_scale_.floor is None:
            return change, f"load above {base}"
        return 100 * np.exp(change), f"% of {base}"
