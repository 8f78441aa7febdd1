"""A Gaussian process that predicts the loss, the cost or a constraint at untried points.

scikit-learn's regressor builds an (n, n, features) array for every gradient, which alone would
take longer than choosing a candidate may.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize

LEVEL_VARIANCE = 0.5
SLOPE_VARIANCE = 0.3

_ROOT_5 = np.sqrt(5)
_LOG_SCALE_BOUNDS = (np.log(0.03), np.log(30.0))
_LOG_SIGNAL_BOUNDS = (np.log(0.05), np.log(30.0))
_LOG_NOISE_BOUNDS = (np.log(1e-6), np.log(2.0))
_FIT_STEPS = 25

Variance = float | np.ndarray  # one for all trials, or one for each


class GaussianProcess:
    """A Matérn 5/2 kernel with a length scale for each feature, a trend and learned noise."""

    def __init__(self, features: int) -> None:
        # Logs of the length scales, the signal variance and the noise variance.
        self._prior_mean = np.r_[np.full(features, np.log(0.3 * np.sqrt(features))), 0.0, -5.0]
        self._prior_spread = np.r_[np.full(features, 1.0), 1.0, 3.0]
        self._logs = self._prior_mean.copy()

    @property
    def scales(self) -> np.ndarray:
        return np.exp(self._logs[:-2])

    @property
    def signal(self) -> float:
        return float(np.exp(self._logs[-2]))

    @property
    def noise(self) -> float:
        return float(np.exp(self._logs[-1]))

    def tune(self, x: np.ndarray, y: np.ndarray, extra_noise: Variance = 0.0) -> None:
        """Take a few steps from the current hyperparameters toward the most probable ones."""
        bounds = [_LOG_SCALE_BOUNDS] * x.shape[1] + [_LOG_SIGNAL_BOUNDS, _LOG_NOISE_BOUNDS]
        options = {"maxfun": _FIT_STEPS, "maxiter": _FIT_STEPS, "ftol": 1e-4}
        self._logs = minimize(
            self.negative_log_posterior,
            self._logs,
            (x, y, extra_noise),
            "L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=options,
        ).x

    def negative_log_posterior(
        self, logs: np.ndarray, x: np.ndarray, y: np.ndarray, extra_noise: Variance = 0.0
    ) -> tuple[float, np.ndarray]:
        """Its value and gradient at these logarithms of the hyperparameters."""
        scaled, (signal, noise) = x / np.exp(logs[:-2]), np.exp(logs[-2:])
        r = _ROOT_5 * _distances(scaled, scaled)
        decay = signal * np.exp(-r)
        kernel = (1 + r + r * r / 3) * decay
        factor = cholesky(
            kernel + _trend(x, x) + (noise + extra_noise) * np.eye(len(x)),
            lower=True,
            check_finite=False,
        )
        weights = cho_solve((factor, True), y, check_finite=False)
        lower_inverse = lapack.dpotri(factor, lower=True)[0]
        inverse = lower_inverse + np.tril(lower_inverse, -1).T

        by_kernel = inverse - np.outer(
            weights, weights
        )  # twice the derivative by the kernel matrix
        by_distance = by_kernel * (5 / 3) * (1 + r) * decay
        by_scale = by_distance.sum(axis=1) @ scaled**2 - (scaled * (by_distance @ scaled)).sum(0)
        gradient = np.r_[by_scale, (by_kernel * kernel).sum() / 2, noise * np.trace(by_kernel) / 2]

        off_prior = (logs - self._prior_mean) / self._prior_spread
        value = y @ weights / 2 + np.log(np.diag(factor)).sum() + off_prior @ off_prior / 2
        return value, gradient + off_prior / self._prior_spread

    def condition(self, x: np.ndarray, y: np.ndarray, extra_noise: Variance = 0.0) -> None:
        """Fit these trials with the current hyperparameters."""
        self._x = x
        noisy = self.kernel(x, x) + (self.noise + extra_noise) * np.eye(len(x))
        self._factor = cholesky(noisy, lower=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), y, check_finite=False)
        self.fitted = y - (self.noise + extra_noise) * self._weights  # the mean at the trials

    def kernel(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r = _ROOT_5 * _distances(a / self.scales, b / self.scales)
        return self.signal * (1 + r + r * r / 3) * np.exp(-r) + _trend(a, b)

    def prior_variance(self, x: np.ndarray) -> np.ndarray:
        return self.signal + LEVEL_VARIANCE + SLOPE_VARIANCE * ((x - 0.5) ** 2).sum(axis=1)

    def mean(self, x: np.ndarray) -> np.ndarray:
        return self.kernel(x, self._x) @ self._weights

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and E of shape (len(x), trials): the covariance is kernel(x, x) − EEᵀ."""
        cross = self.kernel(x, self._x)
        explained = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        return cross @ self._weights, explained.T


class Posterior:
    """What a process predicts for a fixed set of candidates, and how each pick changes that."""

    def __init__(self, process: GaussianProcess) -> None:
        self.process = process
        self._parts: list[tuple[np.ndarray, ...]] = []

    def extend(self, x: np.ndarray) -> None:
        """Add candidates. This must come before any `pick`."""
        mean, explained = self.process.predict(x)
        variance = self.process.prior_variance(x) - (explained**2).sum(axis=1)
        self._parts.append((x, mean, variance, explained))
        self._x, self.mean, self.variance, self._explained = (
            np.concatenate(column) for column in zip(*self._parts, strict=True)
        )
        self._updates = np.empty((0, len(self._x)))

    def pick(self, index: int) -> None:
        """Assume that this candidate is tried and ends at its mean: only variances change."""
        x, explained = self._x, self._explained
        covariance = self.process.kernel(x[[index]], x)[0] - explained @ explained[index]
        covariance -= self._updates[:, index] @ self._updates
        update = covariance / np.sqrt(max(self.variance[index], 0) + self.process.noise)
        self._updates = np.vstack([self._updates, update])
        self.variance = self.variance - update**2


def _trend(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A plane through the space, which carries "more is better" beyond the trials."""
    return LEVEL_VARIANCE + (SLOPE_VARIANCE * (a - 0.5)) @ (b - 0.5).T


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    squares = a @ (-2 * b.T)
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
