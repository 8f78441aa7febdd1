"""SCPSNSP (Jin et al., 2015): a cascade network turns the last days' places on a map into
tomorrow's, and the forecast is the mean of the days in the nearest occupied cell."""

from itertools import product
from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Int
from gasom.learners.cascade import fit_cascade
from gasom.learners.clustering import topographic_error
from gasom.learners.som import Lattice, nearest
from gasom.models.base import Explanation, Forecaster, PatternMap
from gasom.models.maps import cached_map
from gasom.models.origins import Origins, daily_examples
from gasom.models.scaling import Scale

SIDES = range(5, 11)


class Scpsnsp(Forecaster):
    space = {
        "map_by": Choice(["search", "topographic-error"]),
        "rows": Int(SIDES[0], SIDES[-1], when={"map_by": "search"}),
        "columns": Int(SIDES[0], SIDES[-1], when={"map_by": "search"}),
        "window": Int(1, 10),
        "hidden": Int(0, 12),
    }
    budget = {"population": 12, "generations": 5}
    uses_learners = True

    def fit(self, history: Days) -> Self:
        self.scale_ = Scale.to_range(history.values)
        _, days = daily_examples(history, 0)
        shapes = self.scale_.apply(days)
        self.lattice_ = lattice = self._choose_lattice(shapes)
        self.patterns_ = cached_map(shapes, lattice, self.context)
        self.topographic_error_ = topographic_error(shapes, self.patterns_, lattice)
        # One scale for both axes keeps "nearest" meaning nearest on the map.
        self.places_ = (lattice.cells - lattice.cells.mean(axis=0)) / lattice.cells.max() * 2

        labels = nearest(shapes, self.patterns_)
        self.counts_ = np.bincount(labels, minlength=lattice.units)
        self.means_ = self.scale_.undo(self.patterns_)
        for cell in np.flatnonzero(self.counts_):
            self.means_[cell] = days[labels == cell].mean(axis=0)

        window = self.params["window"]
        places = np.full((len(history), 2), np.nan)
        places[history.complete] = self.places_[labels]
        day = daily_examples(history, window)[0].positions // history.readings
        inputs = places[day[:, None] + np.arange(-window, 0)].reshape(len(day), -1)
        self.cascade_ = fit_cascade(inputs, places[day], self.params["hidden"], self.context.seed)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        recent = origins.last_days(self.params["window"]).reshape(-1, origins.readings)
        places = self.places_[nearest(self.scale_.apply(recent), self.patterns_)]
        expected = self.cascade_.predict(places.reshape(len(origins), -1))
        occupied = self.counts_ > 0
        return self.means_[occupied][nearest(expected, self.places_[occupied])]

    def size(self) -> int:
        return self.cascade_.size + self.patterns_.size

    def explain(self) -> Explanation:
        fact = (
            f"The map has {self.lattice_.rows} × {self.lattice_.columns} cells and a topographic "
            f"error of {self.topographic_error_:.1%}."
        )
        patterns = PatternMap(self.means_, self.lattice_.positions, self.counts_, "load")
        return Explanation(patterns, facts=[fact])

    def _choose_lattice(self, shapes: np.ndarray) -> Lattice:
        if self.params["map_by"] == "search":
            return Lattice(self.params["rows"], self.params["columns"])
        lattices = [Lattice(*sides) for sides in product(SIDES, SIDES)]
        errors = self.context.cache.array(
            ("topographic errors", shapes, self.context.backend),
            lambda: np.array(
                [
                    topographic_error(shapes, cached_map(shapes, x, self.context), x)
                    for x in lattices
                ]
            ),
        )
        return lattices[errors.argmin()]
