"""Scores of forecasts and intervals. Lower is better, except for coverage."""

from collections.abc import Callable, Sequence

import numpy as np

Metric = Callable[[np.ndarray, np.ndarray], float]
Scores = dict[str, float | None]


def rmse(actual: np.ndarray, forecast: np.ndarray) -> float:
    return float(np.sqrt(np.mean((forecast - actual) ** 2)))


def mae(actual: np.ndarray, forecast: np.ndarray) -> float:
    return float(np.mean(np.abs(forecast - actual)))


def mape(actual: np.ndarray, forecast: np.ndarray) -> float:
    """In percent; NaN if any load is zero."""
    return float(100 * np.mean(np.abs((forecast - actual) / actual))) if actual.all() else np.nan


METRICS: dict[str, Metric] = {"mape": mape, "mae": mae, "rmse": rmse}
INTERVAL_SCORE = "interval_score"


def best_naive(baselines: dict[str, Scores]) -> str:
    """The name of the naive forecast with the lowest RMSE."""
    return min(baselines, key=lambda name: baselines[name]["rmse"] or 0)


def has_mape(actual: np.ndarray) -> bool:
    """A load that is zero at times, or passes through zero, has no error in percent."""
    return bool((actual > 0).all() or (actual < 0).all())


def point_scores(actual: np.ndarray, forecast: np.ndarray, readings: int) -> Scores:
    """The errors of whole days of so many readings. A reading that is NaN does not count."""
    days = actual.reshape(-1, readings), forecast.reshape(-1, readings)
    whole = [own[~np.isnan(days[0]).any(axis=1)] for own in days]
    forecast, actual = forecast[~np.isnan(actual)], actual[~np.isnan(actual)]
    return {
        "mape": mape(actual, forecast) if has_mape(actual) else None,
        "mae": mae(actual, forecast),
        "rmse": rmse(actual, forecast),
        "relative_mae": _relative_mae(actual, forecast),
        "bias": float(np.mean(forecast - actual)),
        "peak_error": _relative_mae(*(own.max(axis=1) for own in whole)),
        "energy_error": _relative_mae(*(own.sum(axis=1) for own in whole)),
    }


def _relative_mae(actual: np.ndarray, forecast: np.ndarray) -> float | None:
    """The mean absolute error, in percent of the mean absolute value."""
    return 100 * mae(actual, forecast) / float(np.abs(actual).mean()) if actual.any() else None


def picp(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The percentage of readings inside their interval."""
    return float(100 * np.mean((lower <= actual) & (actual <= upper)))


def pinaw(lower: np.ndarray, upper: np.ndarray) -> float:
    """The mean width as a percentage of the range that the bounds span."""
    return float(100 * np.mean(upper - lower) / ((upper.max() - lower.min()) or 1))


def interval_score(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray, level: float) -> float:
    """Winkler's score: the width plus a penalty for misses. The true interval minimises it."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + miss * 2 / (1 - level / 100)))


def pinball(
    actual: np.ndarray, quantiles: Sequence[np.ndarray], percents: Sequence[float]
) -> float:
    """The mean pinball loss of the quantiles. The true quantiles minimise it."""
    losses = [
        np.maximum(percent * (actual - quantile), (percent - 100) * (actual - quantile))
        for percent, quantile in zip(percents, quantiles, strict=True)
    ]
    return float(np.mean(losses) / 100)
