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
        self.lattice_ = Lattice(self.params["rows"], self.params["columns"])
        self._fit_scale(history)

        lead = self.context.lead
        known, days = daily_examples(history, self.days_before_pattern, lead)
        shapes = self._shapes(days, known)
        self.patterns_ = cached_map(shapes, self.lattice_, self.context, self.final_radius)
        labels = np.full(len(history), -1)
        labels[known.positions // history.readings] = nearest(shapes, self.patterns_)
        self.counts_ = np.bincount(labels[labels >= 0], minlength=self.lattice_.units)

        offsets = self._window_offsets(history.readings)
        self.origins_, _ = daily_examples(history, self.days_before_pattern - offsets[0], lead)
        day = self.origins_.positions[:, None] // history.readings
        self.inputs_ = self._inputs(labels[day + offsets], self.origins_)
        self._learn(self.inputs_, Labels(labels[day], self.lattice_.units))
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        day, shapes = origins.readings, []
        for offset in self._window_offsets(day):
            load = origins.last_readings(-offset * day - origins.lead)[:, :day]
            shapes.append(self._shapes(load, origins.earlier(-offset)))
        labels = nearest(np.hstack(shapes).reshape(-1, day), self.patterns_)
        inputs = self._inputs(labels.reshape(len(origins), -1), origins)
        return self._load(self._probabilities(inputs), origins)

    def size(self) -> int:
        return super().size() + self.patterns_.size

    def explain(self) -> Explanation:
        shapes, unit = self._shown_patterns()
        patterns = PatternMap(shapes, self.lattice_.positions, self.counts_, unit)
        return Explanation(patterns, self._rules())

    def _window_offsets(self, readings: int) -> np.ndarray:
        """The last whole days before an origin, counted from its forecast day."""
        return np.arange(-self.params["window"], 0) + -self.context.lead // readings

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
        back = -self._window_offsets(origins.readings)[-1]
        after = " after" if back == 1 else f", {back} days after"
        rules = []
        for index in np.argsort(-support, kind="stable")[:RULES_SHOWN]:
            weekday, month, previous = situations[index]
            chances = probabilities[which.ravel() == index].mean(axis=0)
            text = (
                f"On a {calendar.day_name[weekday]} in {calendar.month_name[month + 1]}{after} "
                f"pattern {previous + 1}, expect pattern {chances.argmax() + 1}"
            )
            rules.append(Rule(text, int(support[index]), float(chances.max())))
        return sorted(rules, key=lambda rule: -(rule.probability or 0))

    # The steps that the variants of this model replace.

    def _fit_scale(self, history: Days) -> None:
        self.scale_ = Scale.to_range(history.values)

    def _shapes(self, days: np.ndarray, origins: Origins) -> np.ndarray:
        return self.scale_.apply(days)

    def _calendar(self, origins: Origins) -> list[tuple[np.ndarray, int]]:
        return [(origins.weekday, 7), (origins.month, 12)]

    def _learn(self, inputs: OneHot, labels: Labels) -> None:
        rate, hidden = self.params["learning_rate"], self.params["hidden"]
        self.fit_network(inputs, labels, Training(hidden=hidden, epochs=EPOCHS, learning_rate=rate))

    def _probabilities(self, inputs: OneHot) -> np.ndarray:
        return self.network_.predict(inputs)[:, 0]

    def _load(self, probabilities: np.ndarray, origins: Origins) -> np.ndarray:
        return self.scale_.undo(self.patterns_[probabilities.argmax(axis=1)])

    def _shown_patterns(self) -> tuple[np.ndarray, str]:
        return self.scale_.undo(self.patterns_), "load"
