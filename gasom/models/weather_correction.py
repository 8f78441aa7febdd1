"""Correcting a weather forecast by the errors that were known when it was used.

For each hour, a small ridge regression predicts the measurement less the forecast. It is fitted on
the months before each origin, so the result depends on that origin alone, and on nothing later.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gasom.data.days import Days
from gasom.models.scaling import HOURS, coarse, neighbour_weights, refined

_PERIOD = 14  # days between fits
_PERIODS = 18  # that a fit learns from
_HALF_LIFE = 60  # days
_PENALTY = 100  # in days, for columns as large as the errors
_POOLING = 1  # hours over which an hour borrows from its neighbours
_FADES = (2, 10)  # days over which recent errors fade
_FADED_DAYS = 30


def corrections(days: Days, name: str, origins: np.ndarray, ahead: int) -> np.ndarray:
    """What to add to the forecast of the day `ahead` days after each origin's own.

    `origins` are positions at one time of day. The result is (origins, readings a day).
    """
    own_days, slot = np.divmod(origins, days.readings)
    first = (own_days.min() // _PERIOD - _PERIODS) * _PERIOD - ahead
    stop = (own_days.max() // _PERIOD + 1) * _PERIOD
    columns, errors = _examples(days, name, np.arange(first, stop), int(slot[0]), ahead)
    # A period's examples are those whose forecast day, not whose origin, lies in that period.
    whole = (len(errors) - ahead) // _PERIOD * _PERIOD
    coefficients = _fit(columns[:whole], errors[:whole])
    fits = own_days // _PERIOD - own_days.min() // _PERIOD
    by_hour = (np.nan_to_num(columns[own_days - first]) * coefficients[fits]).sum(axis=-1)
    return refined(by_hour, days.readings)


def _examples(
    days: Days, name: str, origin_days: np.ndarray, slot: int, ahead: int
) -> tuple[np.ndarray, np.ndarray]:
    """The columns as (origins, hours, columns), and the errors, with NaN where there is none."""
    assert days.weather is not None
    weather, measured, readings = days.weather, days.covariates[name], days.readings
    warm_up = _FADED_DAYS + ahead
    all_days = np.arange(origin_days[0] - warm_up, origin_days[-1] + 1)
    origins, rows = all_days * readings + slot, np.clip(all_days + ahead, 0, len(days) - 1)
    forecast = coarse(weather.at(name, rows, origins), HOURS)
    errors = coarse(measured[rows], HOURS) - forecast
    errors[(rows != all_days + ahead) | (rows < weather.archived_from[name])] = np.nan

    # (origins, hours, days), which end with the day before each origin's own.
    past = sliding_window_view(np.nan_to_num(errors), _FADED_DAYS, axis=0)[: len(origin_days)]
    ages = np.arange(_FADED_DAYS)[::-1]
    faded = [past @ (weights := np.exp(-ages / fade)) / weights.sum() for fade in _FADES]
    origins, forecast, errors = origins[warm_up:], forecast[warm_up:], errors[warm_up:]
    known = np.clip(weather.measured_before(name, origins), readings, measured.size)
    last_day = sliding_window_view(measured.ravel(), readings)[known - readings]
    last_row, last_slot = np.divmod(known - 1, readings)
    expected = weather.at(name, last_row, origins)[np.arange(len(origins)), last_slot]
    padded = np.pad(forecast, ((0, 0), (1, 1)), mode="edge")
    columns = [
        np.ones(1),
        *faded,
        past[:, :, -1].mean(axis=1, keepdims=True),
        np.nan_to_num(last_day[:, -1] - expected)[:, None],
        last_day[:, -1:] - forecast,
        last_day.mean(axis=1, keepdims=True) - forecast,
        padded[:, :-2] - forecast,
        padded[:, 2:] - forecast,
        forecast.mean(axis=1, keepdims=True) - forecast,
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1), errors


def _fit(columns: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """(fits, hours, columns): a fit for each period, on the `_PERIODS` periods before it."""
    table = np.concatenate([columns, errors[..., None]], axis=-1)
    table[np.isnan(table).any(axis=-1)] = 0
    hours, width = table.shape[1:]
    periods = table.reshape(-1, _PERIOD, hours, width).swapaxes(1, 2)[:-1]
    products = (periods.swapaxes(2, 3) @ periods).reshape(len(periods), hours, -1)
    recency = 0.5 ** (np.arange(_PERIODS)[::-1] * _PERIOD / _HALF_LIFE)
    sums = sliding_window_view(products, _PERIODS, axis=0) @ recency
    sums = (neighbour_weights(hours, _POOLING) @ sums).reshape(-1, hours, width, width)

    # Penalties in the errors' own unit make the result the same in °C and in °F.
    squares = np.diagonal(sums, axis1=2, axis2=3).mean(axis=1)
    variance = (squares[:, -1] + 1e-9 * squares[:, 1:].sum(axis=1)) / np.maximum(squares[:, 0], 1)
    penalties = np.where(np.arange(width - 1) > 0, np.where(variance, variance, 1)[:, None], 1)
    gram = sums[..., :-1, :-1] + _PENALTY * penalties[:, None, None] * np.eye(width - 1)
    return np.linalg.solve(gram, sums[..., :-1, -1:])[..., 0]
