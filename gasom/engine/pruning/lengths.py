"""How long a trial's curve will be, where that depends on its parameters."""

from collections.abc import Sequence

import numpy as np

from gasom.engine.features import features
from gasom.engine.space import Point, Space

RIDGE = 0.03  # on the slopes, for features that run from 0 to 1


class LengthModel:
    """A ridge regression of the logarithm of a finished curve's last step on the parameters."""

    def __init__(self, space: Space, points: Sequence[Point], lengths: Sequence[float]) -> None:
        self._space = space
        x, y = self._inputs(points), np.log(lengths)
        self._covariance = np.linalg.inv(x.T @ x + np.diag([0] + [RIDGE] * (x.shape[1] - 1)))
        self._weights = self._covariance @ x.T @ y
        leverage = ((x @ self._covariance) * x).sum(axis=1)
        left_out_errors = (y - x @ self._weights) / (1 - leverage)
        self._error = np.sqrt(np.mean(left_out_errors**2))

    def predict(self, point: Point, errors: float = 0) -> float:
        """The expected last step, raised by so many times the model's error on unseen trials."""
        return float(np.exp(self._inputs([point])[0] @ self._weights + errors * self._error))

    def _inputs(self, points: Sequence[Point]) -> np.ndarray:
        x = features(self._space, np.array([self._space.encode(point) for point in points]))
        return np.column_stack([np.ones(len(x)), x])
