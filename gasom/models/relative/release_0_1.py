"""The relative models as version 0.1 had them: their basic form.

That form measures from the last reading, and knows neither profiles nor the names of holidays. Run
folders and caches hold its parameters, so its forecasts must not change.
"""

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Params
from gasom.models.origins import Origins
from gasom.models.relative.columns import Columns, Conditions, Covariates, Terms
from gasom.models.relative.recent_days import RecentDays
from gasom.models.relative.relative_days import RelativeDays
from gasom.models.scaling import coarse


def is_basic(params: Params) -> bool:
    """Version 0.1 had no `anchor`, so parameters without one mean its form of the model."""
    return "anchor" not in params


class BasicColumns(Columns):
    knot_quantiles = (0.15, 0.4, 0.6, 0.85)
    older_day_parts = 24

    def _further_terms(
        self, origins: Origins, recent: RecentDays, conditions: Conditions
    ) -> list[Terms]:
        return []

    def _covariate_means(self, covariates: Covariates) -> list[np.ndarray]:
        return [coarse(covariates(0), 12), coarse(covariates(-1), 6)]


class BasicDays(RelativeDays):
    columns_type = BasicColumns
    has_outlier_weights = False

    def _settled_days(self, history: Days) -> int:
        return len(history)

    def _days_seen(self, history: Days, examples: int) -> int:
        return examples
