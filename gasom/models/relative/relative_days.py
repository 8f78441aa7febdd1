"""The training examples of the regressions on relative days.

Every load is taken relative to recent load, so a model learns shapes and changes, which repeat
from year to year where levels do not.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int, Params
from gasom.models.base import Forecaster
from gasom.models.origins import Origins, daily_examples
from gasom.models.relative import anchor
from gasom.models.relative.anchor import is_spiky, load_scale_of
from gasom.models.relative.columns import Columns
from gasom.models.relative.special_days import SpecialDays
from gasom.models.scaling import LoadScale

SPACE: Dimensions = {
    "window": Int(1, 14),
    "harmonics": Int(0, 4),
    "interactions": Choice([False, True]),
    **anchor.SPACE,
}
GUESS: Params = {
    "window": 7,
    "harmonics": 2,
    "interactions": True,
    "anchor": "recent-days",
    "share": 0.3,
    "fade": 4.0,
}

# Seasonal columns need a whole year of history. With less, they would extrapolate.
SEASONAL_DAYS = 365
_RARELY = 0.001  # the share of the readings that may fall below the scale's floor


class RelativeForecaster(Forecaster):
    """What the models of relative days have in common."""

    optional_params = tuple(anchor.SPACE)
    trains_for_lead = True
    refit_days = 91


class Examples(NamedTuple):
    days: np.ndarray  # (examples,) the row of each in the history
    inputs: np.ndarray
    targets: np.ndarray


@dataclass(frozen=True)
class Basis:
    """What the input columns learn from the history: the load's scale and the kinds of holiday.

    While the basis stays the same, a longer history only adds examples, so a refit is quick.
    """

    settled: int  # how many of the first days the scales and means are learned from
    scale: LoadScale
    spiky: bool
    special_days: SpecialDays

    @classmethod
    def of(cls, history: Days, settled: int, earlier: "Basis | None" = None) -> "Basis":
        values, spiky = history.values, is_spiky(history.values)
        same_days = earlier and (earlier.settled, earlier.spiky) == (settled, spiky)
        scale = earlier.scale if earlier and same_days else load_scale_of(values[:settled], spiky)
        too_low = 0 if scale.floor is None else (values[settled:] < scale.floor).sum()
        if too_low > _RARELY * values.size:
            settled, scale = len(history), load_scale_of(values, spiky)
        return cls(settled, scale, spiky, SpecialDays.of(history))


class RelativeDays:
    """Turns a history into centred inputs and targets, and a regression's outputs into load."""

    columns_type = Columns
    has_outlier_weights = True  # whether ridge gives less weight to days that it fits badly

    def __init__(self, params: Params, lead: int) -> None:
        self.params = params
        self.lead = lead

    def fit(self, history: Days) -> Self:
        self.basis_ = basis = Basis.of(history, self._settled_days(history))
        self.start_ = history.start
        origins, days = daily_examples(history, self.params["window"], self.lead)
        rows = origins.positions // history.readings
        self.settled_ = max(int(np.searchsorted(rows, basis.settled)), 1)  # of the examples
        seasonal = self._days_seen(history, len(days)) >= SEASONAL_DAYS
        self.columns_ = self.columns_type(
            self.params, history, basis.settled, basis.special_days, seasonal
        )

        inputs, anchors = self.columns_.of(origins.scaled(basis.scale.apply))
        changes = basis.scale.apply(days) - anchors
        self.input_centre_ = inputs[: self.settled_].mean(axis=0)
        self.target_centre_ = changes[: self.settled_].mean(axis=0)
        self.examples_ = Examples(rows, inputs - self.input_centre_, changes - self.target_centre_)
        # A change that is far beyond any in the history comes from a fault in the inputs.
        self.largest_change_ = 2 * np.abs(self.examples_.targets[: self.settled_]).max()
        return self

    def has_same_basis(self, history: Days) -> bool:
        """Whether a fit on this longer history would have the same columns."""
        return Basis.of(history, self._settled_days(history), self.basis_) == self.basis_

    def examples_after(self, day: int, history: Days) -> Examples | None:
        origins, days = daily_examples(history, self.params["window"], self.lead)
        rows = origins.positions // history.readings
        new = rows > day
        if not new.any():
            return None
        inputs, anchors = self.inputs(origins.take(new))
        targets = self.basis_.scale.apply(days[new]) - anchors - self.target_centre_
        return Examples(rows[new], inputs, targets)

    def is_special(self, days: np.ndarray) -> np.ndarray:
        return self.basis_.special_days.kinds(self.start_ + days).sum(axis=1) > 0

    def inputs(self, origins: Origins) -> tuple[np.ndarray, np.ndarray]:
        """The inputs, and the anchors that `load` needs."""
        columns, anchors = self.columns_.of(origins.scaled(self.basis_.scale.apply))
        return columns - self.input_centre_, anchors

    def load(self, outputs: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        changes = np.clip(outputs, -self.largest_change_, self.largest_change_)
        return self.basis_.scale.undo(anchors + (changes + self.target_centre_))

    def _settled_days(self, history: Days) -> int:
        """The first 1, 2, 4, 8, … years of complete days, so that the basis seldom changes."""
        complete = np.flatnonzero(history.complete)
        if years := len(complete) // SEASONAL_DAYS:
            return int(complete[SEASONAL_DAYS * 2 ** int(np.log2(years)) - 1]) + 1
        return len(history)

    def _days_seen(self, history: Days, examples: int) -> int:
        """How many days count towards the year that seasonal columns need."""
        return int(history.complete[: self.basis_.settled].sum())
