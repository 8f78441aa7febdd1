"""Prophet (Taylor and Letham, 2018): a trend plus yearly, weekly and daily cycles. It reads the
calendar alone, so load that arrives after the fit does not change its forecast."""

import logging
from typing import Self

import numpy as np

from gasom.data.days import SECONDS_A_DAY, Days
from gasom.engine.space import Choice, Dimensions, Float
from gasom.errors import check_extra
from gasom.models.base import Forecaster
from gasom.models.origins import Origins

# A fit's time grows with the readings, and this many pin down its sixty or so coefficients.
MOST_READINGS = 10_000


class Prophet(Forecaster):
    space = {
        "changepoint_prior_scale": Float(1e-3, 0.5, log=True),
        "seasonality_prior_scale": Float(1e-2, 10, log=True),
        "seasonality_mode": Choice(["additive", "multiplicative"]),
    }
    budget = {"population": 5, "generations": 2}

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        check_extra("prophet", "The model prophet", "prophet")

    def fit(self, history: Days) -> Self:
        for name in "prophet", "prophet.plot", "prophet.models", "cmdstanpy":
            logging.getLogger(name).disabled = True  # they announce every import and fit
        import pandas as pd
        import prophet

        load = history.values.ravel()
        known = np.flatnonzero(~np.isnan(load))
        kept = np.sort(np.random.default_rng(self.context.seed).permutation(known)[:MOST_READINGS])
        table = pd.DataFrame({"ds": history.stamps(kept), "y": load[kept]})
        self.prophet_ = prophet.Prophet(uncertainty_samples=0, **self.params)
        self.prophet_.fit(table, seed=self.context.seed)
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        import pandas as pd

        times = np.arange(origins.readings) * (SECONDS_A_DAY // origins.readings)
        stamps = origins.dates.astype("datetime64[s]")[:, None] + times
        # Prophet sorts its rows by time.
        distinct, which = np.unique(stamps, return_inverse=True)
        forecast = self.prophet_.predict(pd.DataFrame({"ds": distinct}))["yhat"].to_numpy()
        return forecast[which].reshape(stamps.shape)
