"""Ridge regressions, networks and profiles in one search, with the best blended.

A short history has too few validation days to choose by. There the blend leans on `new-meter`,
which needs no search.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions
from gasom.models.base import FixedMember, Forecaster
from gasom.models.new_meter.forecaster import NewMeter
from gasom.models.origins import Origins
from gasom.models.relative import mlp_relative, profile, relative_days, ridge
from gasom.models.relative.relative_days import RelativeForecaster

SEARCHED: dict[str, type[Forecaster]] = {
    "ridge": ridge.Ridge,
    "mlp": mlp_relative.MlpRelative,
    "profile": profile.Profile,
}
# Weekly refits of a network would cost far more than the search.
NETWORK_GROWTH = 0.1
# The share of `new-meter` in the blend, for so many days of history.
NEW_METER_SHARES = {21: 0.85, 56: 0.7, 365: 0.0}


def _only_for(learners: list[str], space: Dimensions) -> Mapping[str, Any]:
    return {k: replace(v, when={"learner": learners, **(v.when or {})}) for k, v in space.items()}


def share_for(history: Days, shares: Mapping[int, float]) -> float:
    """The share for this many complete days, interpolated on a log scale."""
    days = np.log1p(history.complete.sum())
    return float(np.interp(days, np.log1p(list(shares)), list(shares.values())))


class Auto(RelativeForecaster):
    parts: ClassVar[dict[str, type[Forecaster]]] = SEARCHED | {"new-meter": NewMeter}
    space = {
        "learner": Choice(list(SEARCHED)),
        **_only_for(["ridge", "mlp"], relative_days.SPACE),
        **_only_for(["ridge"], ridge.SPACE),
        **_only_for(["mlp"], mlp_relative.SPACE),
        **_only_for(["profile"], profile.SPACE),
    }
    budget = {"population": 10, "generations": 4}
    first_guesses = tuple(
        {"learner": learner, **guess}
        for learner, part in SEARCHED.items()
        for guess in part.first_guesses
    )
    uses_covariates = True
    uses_learners = True
    blend_of = 9
    refit_days = 7

    @classmethod
    def fixed_members(cls, history: Days, space: Dimensions) -> list[FixedMember]:
        share = share_for(history, NEW_METER_SHARES)
        if not share or space["learner"].levels != cls.space["learner"].levels:
            return []  # a user who names the learners gets no other
        return [FixedMember({"learner": "new-meter", **NewMeter.first_guesses[0]}, share)]

    def fit(self, history: Days) -> Self:
        learner = self.params["learner"]
        self.part_ = self.parts[learner](self.params, self.context).fit(history)
        self.refit_growth = NETWORK_GROWTH if learner == "mlp" else 0
        return self

    def catch_up(self, history: Days) -> Self:
        if not self.part_.offers("catch_up"):
            return self.fit(history)
        self.part_.catch_up(history)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.part_.predict(origins)

    def predict_days(self, origins: Origins, count: int) -> np.ndarray:
        return self.part_.predict_days(origins, count)

    def size(self) -> int:
        return self.part_.size()
