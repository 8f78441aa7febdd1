"""Scores of forecasts and intervals. Lower is better, except for coverage."""

from collections.abc import Callable, Sequence

import numpy as np

Metric = Callable[[np.ndarray, np.ndarray], float]


def rmse(actual: np.ndarray, forecast: np.ndarray) -> float:
    return float(np.sqrt(np.mean((forecast - actual) ** 2)))


def mae(actual: np.ndarray, forecast: np.ndarray) -> float:
    return float(np.mean(np.abs(forecast - actual)))


def mape(actual: np.ndarray, forecast: np.ndarray) -> float:
    """In percent; NaN if any load is zero, where it is undefined."""
    return float(100 * np.mean(np.abs((forecast - actual) / actual))) if actual.all() else np.nan


METRICS: dict[str, Metric] = {"mape": mape, "mae": mae, "rmse": rmse}
INTERVAL_SCORE = "interval_score"


def point_scores(actual: np.ndarray, forecast: np.ndarray) -> dict[str, float | None]:
    scores = {name: metric(actual, forecast) for name, metric in METRICS.items()}
    return {name: None if np.isnan(score) else score for name, score in scores.items()}


def picp(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The percentage of readings inside their interval."""
    return float(100 * np.mean((lower <= actual) & (actual <= upper)))


def pinaw(lower: np.ndarray, upper: np.ndarray) -> float:
    """The mean width as a percentage of the range that the bounds span."""
    return float(100 * np.mean(upper - lower) / ((upper.max() - lower.min()) or 1))


def interval_score(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray, level: float) -> float:
    """Winkler's score: the width, plus a penalty for misses that makes honesty the best policy."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + miss * 2 / (1 - level / 100)))


def pinball(
    actual: np.ndarray, quantiles: Sequence[np.ndarray], percents: Sequence[float]
) -> float:
    """The mean loss of quantiles, which true ones minimise."""
    losses = [
        np.maximum(percent * (actual - quantile), (percent - 100) * (actual - quantile))
        for percent, quantile in zip(percents, quantiles, strict=True)
    ]
    return float(np.mean(losses) / 100)
