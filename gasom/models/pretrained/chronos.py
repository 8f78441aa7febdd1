"""Chronos-2 (Ansari et al., 2025) as a forecaster. It is not trained on the series."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from gasom.data.days import Days
from gasom.errors import InputError, describe
from gasom.models.base import Forecaster
from gasom.models.covariate_window import covariate_window
from gasom.models.origins import SATURDAY, Origins, weekday
from gasom.models.pretrained.weights import Weights, recorded_weights

# A forecast's cost grows with the readings before it.
CONTEXT_DAYS, MOST_READINGS = 84, 4096
BATCH = 16  # days
_LOG_EVERY = 10  # seconds

log = logging.getLogger(__name__)


class Chronos(Forecaster):
    """A fixed member of `pretrained`. Its parameters are its weights' `revision` and `checksum`."""

    trains_for_lead = True
    uses_covariates = True

    def fit(self, history: Days) -> Self:
        self.weights_ = recorded_weights(self.params["revision"], self.params["checksum"])
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.predict_days(origins, 1)

    def predict_days(self, origins: Origins, count: int) -> np.ndarray:
        batches = origins.batches(BATCH)
        return np.vstack([self._cached(batch, count * origins.readings) for batch in batches])

    def _cached(self, origins: Origins, ahead: int) -> np.ndarray:
        """Each forecast is stored under its own inputs, so any later run can reuse it."""
        windows, steps = _windows(origins, ahead), origins.lead + ahead
        computed: dict[int, np.ndarray] = {}

        def compute(row: int) -> np.ndarray:
            if row not in computed:  # then the later days are most likely missing too
                computed.update(enumerate(medians(self.weights_, windows[row:], steps), row))
                _forecast_log.add(len(windows) - row, origins.dates[-1])
            return computed[row]

        keys = [("chronos-2", self.weights_.checksum, *window) for window in windows]
        rows = [self.context.cache.array(k, partial(compute, row)) for row, k in enumerate(keys)]
        return np.array(rows, float)[:, origins.lead :]


# One forecast's input: the past load, and (covariates, readings) up to the end of the forecast.
Window = tuple[np.ndarray, np.ndarray]


def _windows(origins: Origins, ahead: int) -> list[Window]:
    day, past = origins.readings, min(CONTEXT_DAYS * origins.readings, MOST_READINGS)
    offsets = np.arange(-past - origins.lead, ahead) // day
    free = (weekday(origins.dates[:, None] + offsets) >= SATURDAY) | origins.holiday(offsets)
    covariates = np.hstack([free[:, None], covariate_window(origins, past, ahead)])
    firsts = past - np.clip(origins.positions - origins.lead, 1, past)  # where the series starts
    rows = zip(origins.last_readings(past), covariates, firsts, strict=True)
    return [(load[first:], known[:, first:]) for load, known, first in rows]


def medians(weights: Weights, windows: list[Window], steps: int) -> np.ndarray:
    """Chronos-2's median for the `steps` readings after each window's load."""
    inputs = [
        {
            "target": load.copy(),  # PyTorch wants arrays that it may write to
            "past_covariates": {str(n): row[:-steps] for n, row in enumerate(covariates)},
            "future_covariates": {str(n): row[-steps:] for n, row in enumerate(covariates)},
        }
        for load, covariates in windows
    ]
    pipeline, threads = _load(weights)
    with _threads(threads), warnings.catch_warnings():
        # Past 1,024 readings it feeds its own forecasts back in, which the backtest scores.
        warnings.filterwarnings("ignore", "We recommend keeping prediction length")
        quantiles = pipeline.predict(inputs, prediction_length=steps)
    return np.array([each[0, pipeline.quantiles.index(0.5)].numpy() for each in quantiles])


@lru_cache(maxsize=1)
def _load(weights: Weights) -> tuple[Any, int]:
    """The model, on a GPU if there is one, and PyTorch's default number of threads.

    That number is all cores in the main process, and the `threads` setting in a worker.
    """
    import torch
    from chronos import Chronos2Pipeline
    from transformers.utils import logging as transformers_logging

    shows_bars = transformers_logging.is_progress_bar_enabled()
    transformers_logging.disable_progress_bar()
    try:
        pipeline = Chronos2Pipeline.from_pretrained(weights.folder, use_safetensors=True)
    except Exception as error:
        raise InputError(
            f"Cannot load Chronos-2 from {weights.folder}: {describe(error)}. If the files are "
            "damaged, delete them and download them again."
        ) from error
    finally:
        if shows_bars:
            transformers_logging.enable_progress_bar()
    apple = torch.backends.mps.is_available()
    pipeline.model.to("cuda" if torch.cuda.is_available() else "mps" if apple else "cpu")
    return pipeline, torch.get_num_threads()


@contextmanager
def _threads(count: int) -> Iterator[None]:
    """gasom forecasts on one thread, which suits small models but would leave this one slow."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class _ForecastLog:
    """Logs how far Chronos-2 has come, since a backtest can take minutes."""

    def __init__(self) -> None:
        self._count, self._logged = 0, -np.inf

    def add(self, count: int, date: np.datetime64) -> None:
        self._count += count
        if time.monotonic() - self._logged >= _LOG_EVERY:
            self._logged = time.monotonic()
            log.info("Chronos-2 has made %d forecast(s), and has reached %s.", self._count, date)


_forecast_log = _ForecastLog()
