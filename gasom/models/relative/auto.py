"""Ridge regressions and networks on relative days in one search, with the best blended."""

from dataclasses import replace
from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice
from gasom.models.base import Forecaster
from gasom.models.origins import Origins
from gasom.models.relative import mlp_relative, relative_days, ridge

PARTS = {"ridge": ridge.Ridge, "mlp": mlp_relative.MlpRelative}


class Auto(Forecaster):
    space = {
        "learner": Choice(list(PARTS)),
        **relative_days.SPACE,
        **{k: replace(v, when={"learner": "ridge"}) for k, v in ridge.SPACE.items()},
        **{k: replace(v, when={"learner": "mlp"}) for k, v in mlp_relative.SPACE.items()},
    }
    budget = {"population": 20, "generations": 10}
    uses_covariates = True
    uses_learners = True
    blend_of = 12

    def fit(self, history: Days) -> Self:
        self.part_ = PARTS[self.params["learner"]](self.params, self.context).fit(history)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.part_.predict(origins)

    def size(self) -> int:
        return self.part_.size()
