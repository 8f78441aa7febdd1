"""Seasonal ARIMA, estimated by statsmodels, as in Alaoui et al. (2017)."""

import warnings
from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Int
from gasom.errors import ShortHistoryError, check_extra
from gasom.models.base import Explanation, Forecaster
from gasom.models.origins import Origins

FITTED_DAYS = 56  # the latest; the likelihood's cost grows with each reading
MOST_ITERATIONS = 30
MEMORY_DAYS = 14  # of past errors that a forecast corrects for
NEGLIGIBLE = 1e-6
DAYS_IN = {"none": 0, "day": 1, "week": 7}


class Arima(Forecaster):
    space = {
        "p": Int(0, 4),
        "d": Int(0, 1),
        "q": Int(0, 4),
        "seasonal_p": Int(0, 1),
        "seasonal_difference": Choice(list(DAYS_IN)),
        "seasonal_q": Int(0, 1),
    }
    horizons = ("step", "day", "week")
    budget = {"population": 8, "generations": 4}
    revision = 2

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        check_extra("statsmodels", "The model arima", "statsmodels")

    def fit(self, history: Days) -> Self:
        from scipy.signal import lfilter

        season = DAYS_IN[self.params["seasonal_difference"]] * history.readings
        lags = [1] * self.params["d"] + ([season] if season else [])
        changes = _latest_changes(history, lags)
        mean = 0.0 if lags else changes.mean()  # a drift would never stop
        self.ar_, self.ma_ = self._estimate(changes - mean, history.readings)

        # As a pure autoregression, the model forecasts from all origins in one product, where
        # statsmodels would run a Kalman filter up to each.
        impulse = np.r_[1, np.zeros(MEMORY_DAYS * history.readings)]
        polynomial = lfilter(self.ar_, self.ma_, impulse)
        polynomial = polynomial[: np.flatnonzero(np.abs(polynomial) > NEGLIGIBLE)[-1] + 2]
        self.constant_ = mean * polynomial.sum()
        for lag in lags:
            polynomial = np.convolve(polynomial, np.r_[1, np.zeros(lag - 1), -1])
        self.weights_ = -polynomial[:0:-1]
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return origins.last_readings(len(self.weights_)) @ self.weights_ + self.constant_

    def size(self) -> int:
        return sum(self.params[name] for name in ("p", "q", "seasonal_p", "seasonal_q"))

    def explain(self) -> Explanation:
        facts = [
            f"{kind} coefficients by lag: "
            + ", ".join(f"{lag}: {sign * terms[lag]:.3f}" for lag in np.flatnonzero(terms)[1:])
            for kind, sign, terms in [("AR", -1, self.ar_), ("MA", 1, self.ma_)]
            if terms[1:].any()
        ]
        return Explanation(facts=facts)

    def _estimate(self, changes: np.ndarray, day: int) -> tuple[np.ndarray, np.ndarray]:
        """The AR and MA lag polynomials, with their daily factors multiplied in.

        The short and the daily factor take turns, each fitted to what the other leaves. A joint
        likelihood would cost the cube of the readings in a day: minutes a fit at 144.
        """
        from scipy.signal import lfilter

        p, q, daily_p, daily_q = (self.params[n] for n in ("p", "q", "seasonal_p", "seasonal_q"))
        ar, ma = _arma(changes, p, q)
        if not daily_p and not daily_q:
            return ar, ma
        by_time_of_day = lfilter(ar, ma, changes).reshape(-1, day).T.ravel()
        daily = _arma(by_time_of_day, daily_p, daily_q)
        daily_ar, daily_ma = (np.kron(terms, np.eye(day)[0]) for terms in daily)
        ar, ma = _arma(lfilter(daily_ar, daily_ma, changes), p, q)
        return np.convolve(ar, daily_ar), np.convolve(ma, daily_ma)


def _arma(series: np.ndarray, p: int, q: int) -> tuple[np.ndarray, np.ndarray]:
    """The stationary and invertible lag polynomials of greatest likelihood."""
    from statsmodels.tsa.arima.estimators.innovations import innovations_mle

    if not p + q or not series.std():
        return np.ones(1), np.ones(1)
    limits = {"options": {"maxiter": MOST_ITERATIONS, "gtol": 0.1}}
    with warnings.catch_warnings(action="ignore"):  # validation judges the estimate
        estimate, _ = innovations_mle(
            series / series.std(), (p, 0, q), demean=False, minimize_kwargs=limits
        )
    return estimate.ar_poly.coef, estimate.ma_poly.coef


def _latest_changes(history: Days, lags: list[int]) -> np.ndarray:
    """The differenced load of the latest days that no gap touches."""
    load = history.values.ravel()
    for lag in lags:
        load = load - np.r_[np.full(lag, np.nan), load][: len(load)]
    days = load.reshape(history.values.shape)
    days = days[~np.isnan(days).any(axis=1)][-FITTED_DAYS:]
    if len(days) < 2:
        raise ShortHistoryError(
            "Too few days are left after differencing to fit arima. Bring more data, or use "
            "--param seasonal_difference=none."
        )
    return days.ravel()
