"""Running a fitted model over a fold of days, with what is known at each origin."""

from collections.abc import Sequence

import numpy as np

from gasom.data.days import WEEK, Days
from gasom.errors import GasomError
from gasom.forecasting.scoring.folds import Fold
from gasom.models.base import Forecaster
from gasom.models.origins import Origins
from gasom.models.relative.recent_days import mean_of_same_type

MOST_ORIGINS = 20_000  # at once: a model copies a window of load for each
PROFILE_DAYS = 4
_RECENT_READINGS = 3


def predict(model: Forecaster, days: Days, fold: Fold, stepwise: bool = False) -> np.ndarray:
    """The forecasts, shaped like `fold.positions`. If `stepwise`, each reading has an origin."""
    positions = fold.positions(days.readings)
    origins = Origins.at(days, positions.ravel()) if stepwise else _origins_for(model, days, fold)
    wanted = 1 if stepwise else positions.shape[1]
    forecasts = [_recurse(model, batch, wanted) for batch in origins.batches(MOST_ORIGINS)]
    return np.vstack(forecasts).reshape(positions.shape)


def own_bounds(model: Forecaster, days: Days, fold: Fold, level: float) -> list[np.ndarray]:
    origins = _origins_for(model, days, fold)
    bounds = [_checked(model, bound, origins) for bound in model.bounds(origins, level)]
    return [bound[:, : fold.length * days.readings] for bound in bounds]


def own_bands(
    model: Forecaster,
    days: Days,
    fold: Fold,
    forecast: np.ndarray,
    level: float,
    percents: Sequence[float],
) -> np.ndarray:
    """The lower and upper bound, then the quantiles: the bounds at 80 % are those of 10 and 90."""
    levels = {level, *(abs(2 * q - 100) for q in percents if q != 50)}
    bounds = {each: own_bounds(model, days, fold, each) for each in sorted(levels)}
    quantiles = [forecast if q == 50 else bounds[abs(2 * q - 100)][int(q > 50)] for q in percents]
    return np.array([*bounds[level], *np.sort(quantiles, axis=0)])


def naive_forecasts(days: Days, fold: Fold, stepwise: bool) -> dict[str, np.ndarray]:
    """Each naive forecast. Where a reading is unknown at the origin, a period earlier stands in."""
    origins, day = _true_origins(days, fold), days.readings
    ahead = np.arange(fold.lead, fold.lead + fold.length * day)
    naive = {
        name: origins.last_readings(period)[:, ahead % period]
        for name, period in [("yesterday", day), ("last_week", WEEK * day)]
    }
    # For a later day of the horizon, the same origins have a longer lead.
    later = (origins.leading(fold.lead + offset * day) for offset in range(fold.length))
    naive["profile"] = np.hstack([mean_of_same_type(each, PROFILE_DAYS) for each in later])
    if stepwise:
        naive["last_reading"] = days.values.ravel()[fold.positions(day) - 1]
    return naive


def continued(known: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The rest of a day after its `known` readings: `expected`, shifted by its latest errors."""
    count = known.shape[-1]
    misses = (known - expected[..., :count])[..., -_RECENT_READINGS:]
    return expected[..., count:] + np.nanmedian(misses, axis=-1, keepdims=True)


def _origins_for(model: Forecaster, days: Days, fold: Fold) -> Origins:
    """The fold's origins. For a model that is not trained for a lead, they are moved to the
    forecast day's midnight by its own forecasts."""
    origins, day = _true_origins(days, fold), days.readings
    if not fold.lead or model.trains_for_lead:
        return origins
    origins, morning, between = origins.leading(0), -fold.lead % day, fold.lead
    if morning and "step" not in model.horizons:  # it forecasts from midnights alone
        today = _recurse(model, Origins.at(days, fold.origin_days(day) * day), day)
        origins = origins.after(continued(origins.last_readings(morning), today))
        between -= day - morning
    return origins.after(_recurse(model, origins, between)) if between else origins


def _true_origins(days: Days, fold: Fold) -> Origins:
    """The fold's origins, each with the readings of its own day that were known then."""
    midnights = Origins.at(days, fold.origin_days(days.readings) * days.readings)
    if fold.mornings is None:
        return midnights
    # A gap that is still open follows last week's load, from the level at which it began.
    week = midnights.last_readings(WEEK * days.readings + 1)
    usual = week[:, : fold.mornings.shape[1] + 1]
    above = np.hstack([week[:, -1:], fold.mornings]) - usual
    latest = np.maximum.accumulate(np.arange(above.shape[1]) * ~np.isnan(above), axis=1)
    stand_ins = (usual + np.take_along_axis(above, latest, axis=1))[:, 1:]
    mornings = np.where(np.isnan(fold.mornings), stand_ins, fold.mornings)
    return midnights.after(mornings, measured=True).leading(fold.lead)


def _recurse(model: Forecaster, origins: Origins, wanted: int) -> np.ndarray:
    """Feed forecasts back in until each origin has `wanted` readings."""
    days = wanted // origins.readings
    first = model.predict_days(origins, days) if days > 1 else model.predict(origins)
    parts = [_checked(model, first, origins)]
    waiting = None  # forecasts that the origins have not reached yet, as they lag by the lead
    while sum(part.shape[1] for part in parts) < wanted:
        waiting = np.hstack([_until_midnight(origins) if waiting is None else waiting, parts[-1]])
        reached, waiting = np.hsplit(waiting, [parts[-1].shape[1]])
        origins = origins.after(reached)
        parts.append(_checked(model, model.predict(origins), origins))
    return np.hstack(parts)[:, :wanted]


def _until_midnight(origins: Origins) -> np.ndarray:
    """The readings within the lead, taken to be last week's at the last day's level."""
    if not origins.lead:
        return np.empty((len(origins), 0))
    recent = origins.last_days(WEEK + 1)
    rise = (recent[:, -1] - recent[:, 0]).mean(axis=1, keepdims=True)
    week = recent[:, 1:].reshape(len(origins), -1)
    return week.take(np.arange(origins.lead), axis=1, mode="wrap") + rise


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
