"""Ridge regressions, networks and profiles in one search, with the best blended."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions
from gasom.models.base import Forecaster
from gasom.models.origins import Origins
from gasom.models.relative import mlp_relative, profile, relative_days, ridge
from gasom.models.relative.relative_days import RelativeForecaster

PARTS: dict[str, type[Forecaster]] = {
    "ridge": ridge.Ridge,
    "mlp": mlp_relative.MlpRelative,
    "profile": profile.Profile,
}
# Weekly refits of a network would cost far more than the search.
NETWORK_GROWTH = 0.1


def _only_for(learners: list[str], space: Dimensions) -> Mapping[str, Any]:
    return {k: replace(v, when={"learner": learners, **(v.when or {})}) for k, v in space.items()}


class Auto(RelativeForecaster):
    space = {
        "learner": Choice(list(PARTS)),
        **_only_for(["ridge", "mlp"], relative_days.SPACE),
        **_only_for(["ridge"], ridge.SPACE),
        **_only_for(["mlp"], mlp_relative.SPACE),
        **_only_for(["profile"], profile.SPACE),
    }
    budget = {"population": 10, "generations": 4}
    first_guesses = tuple(
        {"learner": learner, **guess}
        for learner, part in PARTS.items()
        for guess in part.first_guesses
    )
    uses_covariates = True
    uses_learners = True
    blend_of = 9
    refit_days = 7

    def fit(self, history: Days) -> Self:
        learner = self.params["learner"]
        self.part_ = PARTS[learner](self.params, self.context).fit(history)
        self.refit_growth = NETWORK_GROWTH if learner == "mlp" else 0
        return self

    def catch_up(self, history: Days) -> Self:
        if not self.part_.offers("catch_up"):
            return self.fit(history)
        self.part_.catch_up(history)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.part_.predict(origins)

    def size(self) -> int:
        return self.part_.size()
