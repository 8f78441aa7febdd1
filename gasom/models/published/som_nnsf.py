"""GA-SOM-NNSF (Criado-Ramón et al., 2023): a map turns days into patterns, and a network picks
tomorrow's pattern from the last ones and the calendar."""

import calendar
from typing import ClassVar, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Dimensions, Float, Int
from gasom.learners.network import Labels, OneHot, Training
from gasom.learners.som import Lattice, nearest
from gasom.models.base import Explanation, NetworkForecaster, PatternMap, Rule
from gasom.models.maps import cached_map
from gasom.models.origins import Origins, daily_examples
from gasom.models.scaling import Scale

EPOCHS = 150
RULES_SHOWN = 15


class SomNnsf(NetworkForecaster):
    space: ClassVar[Dimensions] = {
        "rows": Int(5, 10),
        "columns": Int(5, 10),
        "window": Int(1, 10),
        "hidden": Int(5, 40),
        "learning_rate": Float(1e-4, 1e-2, log=True),
    }
    budget = {"strategy": "ga"}

    final_radius: ClassVar[float] = 1.0
    days_before_pattern: ClassVar[int] = 0  # that it takes to work out a day's pattern

    def fit(self, history: Days) -> Self:
        window = self.params["window"]
        self.lattice_ = Lattice(self.params["rows"], self.params["columns"])
        self._fit_scale(history)

        known, days = daily_examples(history, self.days_before_pattern)
        shapes = self._shapes(days, known.last_readings(1))
        self.patterns_ = cached_map(shapes, self.lattice_, self.context, self.final_radius)
        labels = np.full(len(history), -1)
        labels[known.positions // history.readings] = nearest(shapes, self.patterns_)
        self.counts_ = np.bincount(labels[labels >= 0], minlength=self.lattice_.units)

        self.origins_, _ = daily_examples(history, window + self.days_before_pattern)
        day = self.origins_.positions[:, None] // history.readings
        self.inputs_ = self._inputs(labels[day + np.arange(-window, 0)], self.origins_)
        self._learn(self.inputs_, Labels(labels[day], self.lattice_.units))
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        window, day = self.params["window"], origins.readings
        recent = origins.last_readings(window * day + 1)
        shapes = self._shapes(recent[:, 1:].reshape(-1, day), recent[:, :-1:day].reshape(-1, 1))
        labels = nearest(shapes, self.patterns_).reshape(-1, window)
        return self._load(self._probabilities(self._inputs(labels, origins)), recent[:, -1:])

    def size(self) -> int:
        return super().size() + self.patterns_.size

    def explain(self) -> Explanation:
        shapes, unit = self._shown_patterns()
        patterns = PatternMap(shapes, self.lattice_.positions, self.counts_, unit)
        return Explanation(patterns, self._rules())

    def _inputs(self, labels: np.ndarray, origins: Origins) -> OneHot:
        """One-hot blocks for yesterday's pattern, each earlier day's, and the calendar."""
        blocks = [(column, self.lattice_.units) for column in labels.T[::-1]]
        columns, sizes = zip(*blocks, *self._calendar(origins), strict=True)
        return OneHot(np.column_stack(columns) + np.cumsum([0, *sizes[:-1]]), sum(sizes))

    def _rules(self) -> list[Rule]:
        """The model's answer in the situations that it met most often, likeliest first."""
        origins, probabilities = self.origins_, self._probabilities(self.inputs_)
        met = np.column_stack([origins.weekday, origins.month, self.inputs_.indices[:, 0]])
        situations, which, support = np.unique(met, axis=0, return_inverse=True, return_counts=True)
        rules = []
        for index in np.argsort(-support, kind="stable")[:RULES_SHOWN]:
            weekday, month, previous = situations[index]
            chances = probabilities[which.ravel() == index].mean(axis=0)
            text = (
                f"On a {calendar.day_name[weekday]} in {calendar.month_name[month + 1]} after "
                f"pattern {previous + 1}, expect pattern {chances.argmax() + 1}"
            )
            rules.append(Rule(text, int(support[index]), float(chances.max())))
        return sorted(rules, key=lambda rule: -(rule.probability or 0))

    # The steps that the variants of this model replace.

    def _fit_scale(self, history: Days) -> None:
        self.scale_ = Scale.to_range(history.values)

    def _shapes(self, days: np.ndarray, reading_before: np.ndarray) -> np.ndarray:
        return self.scale_.apply(days)

    def _calendar(self, origins: Origins) -> list[tuple[np.ndarray, int]]:
        return [(origins.weekday, 7), (origins.month, 12)]

    def _learn(self, inputs: OneHot, labels: Labels) -> None:
        rate, hidden = self.params["learning_rate"], self.params["hidden"]
        self.fit_network(inputs, labels, Training(hidden=hidden, epochs=EPOCHS, learning_rate=rate))

    def _probabilities(self, inputs: OneHot) -> np.ndarray:
        return self.network_.predict(inputs)[:, 0]

    def _load(self, probabilities: np.ndarray, reading_before: np.ndarray) -> np.ndarray:
        return self.scale_.undo(self.patterns_[probabilities.argmax(axis=1)])

    def _shown_patterns(self) -> tuple[np.ndarray, str]:
        return self.scale_.undo(self.patterns_), "load"
