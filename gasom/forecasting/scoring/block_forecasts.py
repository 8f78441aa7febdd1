"""Running fitted models over a block of days, beside the naive forecasts."""

import numpy as np

from gasom.data.days import Days
from gasom.errors import GasomError
from gasom.forecasting.scoring.folds import WEEK, Block
from gasom.models.base import Forecaster
from gasom.models.origins import Origins

MOST_ORIGINS = 20_000  # at once: a model copies a window of load for each


def predict(model: Forecaster, days: Days, block: Block, stepwise: bool = False) -> np.ndarray:
    """Shaped like `block.positions`. Stepwise, every reading is forecast from the one before it."""
    positions = block.positions(days.readings)
    origins = Origins.at(days, positions.ravel() if stepwise else positions[:, 0])
    wanted = 1 if stepwise else positions.shape[1]
    forecasts = [_recurse(model, batch, wanted) for batch in origins.batches(MOST_ORIGINS)]
    return np.vstack(forecasts).reshape(positions.shape)


def own_bounds(model: Forecaster, days: Days, block: Block, level: float) -> list[np.ndarray]:
    positions = block.positions(days.readings)
    origins = Origins.at(days, positions[:, 0])
    bounds = [_checked(model, bound, origins) for bound in model.bounds(origins, level)]
    return [bound[:, : positions.shape[1]] for bound in bounds]


def naive_forecasts(days: Days, block: Block, stepwise: bool) -> dict[str, np.ndarray]:
    """Over a week, "yesterday" is the last day that was known when the forecast was made."""
    load, day, positions = days.values.ravel(), days.readings, block.positions(days.readings)
    naive = {
        "yesterday": np.tile(load[positions[:, :day] - day], block.length),
        "last_week": load[positions - WEEK * day],
    }
    return naive | ({"last_reading": load[positions - 1]} if stepwise else {})


def _recurse(model: Forecaster, origins: Origins, wanted: int) -> np.ndarray:
    """Feed forecasts back in until each origin has `wanted` readings."""
    parts = [_checked(model, model.predict(origins), origins)]
    while sum(part.shape[1] for part in parts) < wanted:
        origins = origins.after(parts[-1])
        parts.append(_checked(model, model.predict(origins), origins))
    return np.hstack(parts)[:, :wanted]


def _checked(model: Forecaster, forecast: np.ndarray, origins: Origins) -> np.ndarray:
    forecast, name = np.asarray(forecast, float), type(model).__name__
    if forecast.shape == (len(origins),):
        forecast = forecast[:, None]
    rows_fit = forecast.ndim == 2 and len(forecast) == len(origins) and forecast.size
    if not rows_fit or (forecast.shape[1] != 1 and forecast.shape[1] % origins.readings):
        raise GasomError(
            f"{name} returned shape {forecast.shape}. It must return a row for each of the "
            f"{len(origins)} origins, with one reading or whole days of {origins.readings}."
        )
    if not np.isfinite(forecast).all():
        raise GasomError(f"{name} forecast values that are not finite.")
    return forecast
