"""Cascade-2 (Fahlman's successor to cascade-correlation), with candidates trained by RPROP."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

CANDIDATES = 8
EPOCHS = 60
FIRST_STEP, GROWTH, SHRINKAGE, LARGEST_STEP = 0.1, 1.2, 0.5, 50.0


@dataclass(frozen=True)
class Cascade:
    units: list[np.ndarray]  # each one's weights: for a bias, the inputs and all earlier units
    output: np.ndarray  # (1 + inputs + units, outputs), linear

    @property
    def size(self) -> int:
        return self.output.size + sum(unit.size for unit in self.units)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        signals = _with_bias(inputs)
        for unit in self.units:
            signals = _with_unit(signals, unit)
        return signals @ self.output


def fit_cascade(inputs: np.ndarray, targets: np.ndarray, units: int, seed: int) -> Cascade:
    rng = np.random.default_rng(seed)
    signals, installed = _with_bias(inputs), []
    # The outputs are linear, so least squares gives at once what RPROP would creep towards.
    output = np.linalg.lstsq(signals, targets)[0]
    for _ in range(units):
        installed.append(_best_candidate(signals, targets - signals @ output, rng))
        signals = _with_unit(signals, installed[-1])
        output = np.linalg.lstsq(signals, targets)[0]
    return Cascade(installed, output)


def rprop(
    weights: np.ndarray, gradient: Callable[[np.ndarray], np.ndarray], epochs: int
) -> np.ndarray:
    """Each weight's step grows while its gradient keeps its sign. Where the sign changes, the step
    halves and the weight rests for an epoch (Igel and Hüsken's iRPROP−)."""
    steps, previous = np.full_like(weights, FIRST_STEP), np.zeros_like(weights)
    for _ in range(epochs):
        signs = np.sign(gradient(weights))
        agreement = signs * previous
        steps[agreement > 0] *= GROWTH
        steps[agreement < 0] *= SHRINKAGE
        np.minimum(steps, LARGEST_STEP, out=steps)
        signs[agreement < 0] = 0
        weights, previous = weights - signs * steps, signs
    return weights


def _best_candidate(
    signals: np.ndarray, residual: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Train several candidate units on the residual, and return the one that fits it best."""
    x, wanted = signals.astype(np.float32), residual.astype(np.float32)
    width = x.shape[1]

    def gradient(weights: np.ndarray) -> np.ndarray:
        inward, outward = weights[:width], weights[width:]  # a column for each candidate
        active = np.tanh(x @ inward)
        squared = active * active
        by_active = active * (outward**2).sum(axis=0) - wanted @ outward
        by_outward = outward * np.einsum("ij->j", squared) - wanted.T @ active
        return np.vstack([x.T @ (by_active * (1 - squared)), by_outward])

    start = rng.uniform(-0.5, 0.5, (width + wanted.shape[1], CANDIDATES)).astype(np.float32)
    inward, outward = np.split(rprop(start, gradient, EPOCHS), [width])
    misses = np.tanh(x @ inward)[:, None] * outward - wanted[:, :, None]
    return inward[:, (misses**2).sum(axis=(0, 1)).argmin()]


def _with_bias(inputs: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(inputs)), inputs])


def _with_unit(signals: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.column_stack([signals, np.tanh(signals @ unit)])
