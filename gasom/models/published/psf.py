"""Pattern sequence-based forecasting (Martínez-Álvarez et al., 2011): tomorrow is the mean of the
days that followed the same run of k-means clusters before."""

from typing import ClassVar, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int
from gasom.learners.clustering import k_means, validity, vote
from gasom.learners.som import nearest
from gasom.models.base import Explanation, Forecaster
from gasom.models.origins import Origins, daily_examples

COUNTS = range(2, 21)
INDICES = ("silhouette", "Dunn", "Davies–Bouldin")  # the columns of `validity`
UNLABELLED = -1  # a day with a gap

CLUSTER_SPACE: Dimensions = {
    "clusters_by": Choice(["search", "validity"]),
    "clusters": Int(COUNTS[0], COUNTS[-1], when={"clusters_by": "search"}),
}


class ClusteredDays(Forecaster):
    """Days labelled by cluster. A day after the fit gets the label of its nearest centre."""

    voters: ClassVar[tuple[str, ...]]

    def fit(self, history: Days) -> Self:
        _, days = daily_examples(history, 0)
        searched = self.params["clusters_by"] == "search"
        count = self.params["clusters"] if searched else self._valid_count(days)
        self.centres_ = self._centres(days, count)
        self.labels_ = self._label(history.values)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        recent = origins.last_days(self.params.get("window", 0))
        forecasts = []
        for index, days in enumerate(recent):
            history = origins.history(index)
            newer = self._label(history.values[len(self.labels_) :])
            labels = np.r_[self.labels_[: len(history)], newer]
            forecasts.append(self._next_day(history, labels, self._label(days)))
        return np.array(forecasts)

    def size(self) -> int:
        return self.centres_.size

    def explain(self) -> Explanation:
        searched = self.params["clusters_by"] == "search"
        chooser = "the search" if searched else f"cluster validity ({', '.join(self.voters)})"
        sizes = np.bincount(self.labels_[self.labels_ != UNLABELLED])
        fact = (
            f"{len(self.centres_)} clusters, chosen by {chooser}, "
            f"hold from {sizes.min():,} to {sizes.max():,} training days each."
        )
        return Explanation(facts=[fact])

    def _next_day(self, history: Days, labels: np.ndarray, recent: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _label(self, days: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(days).any(axis=1), UNLABELLED, nearest(days, self.centres_))

    def _centres(self, days: np.ndarray, count: int) -> np.ndarray:
        return self.context.cache.array(("k-means", days, count), lambda: k_means(days, count))

    def _valid_count(self, days: np.ndarray) -> int:
        scores = self.context.cache.array(
            ("validity", days),
            lambda: validity(days, [nearest(days, self._centres(days, n)) for n in COUNTS]),
        )
        return COUNTS[vote(scores[:, [INDICES.index(name) for name in self.voters]])]


class Psf(ClusteredDays):
    space = {**CLUSTER_SPACE, "window": Int(1, 10)}
    budget = {"population": 12, "generations": 4}
    voters = INDICES

    def _next_day(self, history: Days, labels: np.ndarray, recent: np.ndarray) -> np.ndarray:
        return history.values[sequels(labels, recent)].mean(axis=0)


def sequels(labels: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """The days that follow the longest ending of `pattern` that has occurred; all, if none has."""
    days = np.flatnonzero(labels != UNLABELLED)
    for back, label in enumerate(pattern[::-1], start=1):
        matching = days[days >= back]
        matching = matching[labels[matching - back] == label]
        if not len(matching):
            break
        days = matching
    return days
