"""`new-meter`: a profile of like days, corrected by a network that was fitted on other series."""

from typing import NamedTuple, Self

import numpy as np

from gasom.data.days import WEEK, Days
from gasom.engine.space import Int
from gasom.models.base import Forecaster
from gasom.models.covariate_window import covariate_window
from gasom.models.new_meter import network
from gasom.models.new_meter.features import MOST_DAYS, Calendar, distances, features
from gasom.models.origins import Origins

_LEAST_DAYS = 4  # before a day from which the response to covariates is learned
_PENALTY = 4.0  # as many days without any response
_READINGS_AT_ONCE = 2_000  # to forecast; each takes some 10 kB


class _Forecast(NamedTuple):
    load: np.ndarray  # (origins, readings), without the covariates
    error_size: np.ndarray  # the same shape
    anomalies: np.ndarray  # (origins, readings, columns) of the covariates


class NewMeter(Forecaster):
    space = {"days": Int(WEEK, MOST_DAYS)}
    first_guesses = ({"days": MOST_DAYS},)
    default_params = {"days": MOST_DAYS}
    trains_for_lead = True
    uses_covariates = True
    refit_days = 7

    def fit(self, history: Days) -> Self:
        """Only the response to covariates is learned: a ridge regression of the recent errors."""
        self.response_ = np.zeros(4 * len(history.covariates))
        lead, day = self.context.lead, history.readings
        rows = np.flatnonzero(history.complete)[-MOST_DAYS:]
        rows = rows[rows * day - lead >= _LEAST_DAYS * day]
        if history.covariates and len(rows):
            past = self._day(Origins.at(history, rows * day, lead))
            trust = 1 / (past.error_size + past.error_size.mean())
            errors = ((history.values[rows] - past.load) * trust).ravel()
            columns = (past.anomalies * trust[..., None]).reshape(len(errors), -1)
            gram = columns.T @ columns
            gram += np.diag(np.diag(gram)) * _PENALTY / len(rows)
            self.response_ = np.linalg.lstsq(gram, columns.T @ errors)[0]
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.predict_days(origins, 1)

    def predict_days(self, origins: Origins, count: int) -> np.ndarray:
        return self._days(origins, count)[0]

    def bounds(self, origins: Origins, level: float) -> tuple[np.ndarray, np.ndarray]:
        load, error_size = self._days(origins, WEEK)
        half = error_size * network.half_width(level)
        return load - half, load + half

    def size(self) -> int:
        return network.size() + len(self.response_)

    def _days(self, origins: Origins, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The forecast and the size of its error. A later day is one with a longer lead."""
        batches = list(origins.batches(max(_READINGS_AT_ONCE // origins.readings, 1)))
        loads, sizes = [], []
        for lead in origins.lead + origins.readings * np.arange(count):
            parts = (self._day(batch.leading(int(lead))) for batch in batches)
            load, size, anomalies = map(np.concatenate, zip(*parts, strict=True))
            loads.append(load + anomalies @ self.response_)
            # The network learned leads of up to about a week. Beyond, the level is a random walk.
            sizes.append(size * np.sqrt(max(lead / (WEEK * origins.readings), 1)))
        return np.hstack(loads), np.hstack(sizes)

    def _day(self, origins: Origins) -> _Forecast:
        calendar = Calendar(origins, self.params["days"])
        found = features(calendar)
        weights, error_size = network.outputs(found)
        load = found.profile + found.scale * (weights * found.distances).sum(axis=2)
        return _Forecast(load, error_size, _anomalies(calendar, weights))


def _anomalies(calendar: Calendar, weights: np.ndarray) -> np.ndarray:
    """How far each covariate lies from what the load's own weights would forecast for it.

    That is the part of the weather which recent load has not shown. A covariate gives four columns:
    itself and its excess over its median, each at the reading and as the mean of the day.
    """
    origins, day = calendar.origins, calendar.readings
    columns = [np.empty((len(origins), day, 0))]
    for values in covariate_window(origins, MOST_DAYS * day, day).swapaxes(0, 1):
        recent = values[:, (MOST_DAYS - WEEK) * day : MOST_DAYS * day]
        for bent in values, np.maximum(values, np.median(recent, axis=1, keepdims=True)):
            past = bent[:, : MOST_DAYS * day].reshape(calendar.seen.shape)
            profile, found = distances(past, calendar)
            anomaly = bent[:, -day:] - profile - (weights * found).sum(axis=2)
            daily = np.broadcast_to(anomaly.mean(axis=1, keepdims=True), anomaly.shape)
            columns.append(np.stack([anomaly, daily], axis=2))
    return np.concatenate(columns, axis=2)
