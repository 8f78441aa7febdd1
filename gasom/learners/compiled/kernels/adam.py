"""Adam (Kingma and Ba, 2015) as Keras computes it, with a shortcut for rows that rest.

With one-hot inputs, a batch reads few rows of the first layer. Adam still moves the others, on
their momentum: k steps after its last gradient, a row moves by rate[t + k] × FADE**k times the
direction that it had then. That sum is known in advance, and so is the batch that will next read
the row. So the row makes all those moves at once and is left alone until then. The only
approximation is that EPSILON fades too, which is below float32's rounding in practice.
"""

import math

import numpy as np

from gasom.learners.compiled.arrays import Layer, Schedule
from gasom.learners.compiled.kernels.algebra import in_strips
from gasom.learners.compiled.kernels.jit import inlined, keep_loops_rolled, step
from gasom.learners.compiled.kernels.vector import (
    Vector,
    fma,
    load_like,
    rough_inverse_root,
    store,
)

BETA_1 = 0.9
BETA_2 = 0.999
EPSILON = 1e-7
FADE = BETA_1 / math.sqrt(BETA_2)

# Added to every gradient. Too small to move a weight, it keeps the moments of a dead unit from
# decaying into denormal numbers, on which some processors are a hundred times slower.
_FLOOR = 1e-15


# The moments are kept without their factors of 1 − β, which move into these two constants. That
# halves the multiplications for each weight.
_RATE_FACTOR = (1 - BETA_1) / math.sqrt(1 - BETA_2)
_EPSILON = EPSILON / math.sqrt(1 - BETA_2)


@step
def plan(schedule: Schedule, learning_rate: float) -> None:
    rate, ahead, powers = schedule
    fading_1 = fading_2 = 1.0
    for t in range(len(rate)):
        fading_1, fading_2 = max(fading_1 * BETA_1, 1e-20), max(fading_2 * BETA_2, 1e-20)
        rate[t] = _RATE_FACTOR * learning_rate * math.sqrt(1 - fading_2) / (1 - fading_1)
    ahead[-1] = rate[-1]
    for t in range(len(rate) - 2, -1, -1):
        ahead[t] = rate[t] + FADE * ahead[t + 1]
    for k in range(len(powers)):
        powers[k, 0], powers[k, 1], powers[k, 2] = FADE**k, max(BETA_1**k, 1e-12), BETA_2**k


@step
def update(layer: Layer, rows: int, rate: float, shrink: float) -> None:
    """One step for the first `rows` rows. `shrink` is the decoupled weight decay's factor."""
    _update(layer.weights.shape[1], layer, rows, rate, shrink)


@in_strips
@inlined
def _update(zero: Vector, j: int, layer: Layer, rows: int, rate: float, shrink: float) -> None:
    keep_loops_rolled()
    for row in range(rows):
        weights = load_like(layer.weights, row, j, zero)
        if shrink != 1:
            weights = weights * shrink
        half = _half_direction(zero, layer, row, j, BETA_1, BETA_2)
        store(layer.weights, row, j, fma(half, 2 * rate, weights))


@step
def update_and_rest(layer: Layer, visits: np.ndarray, schedule: Schedule, t: int) -> None:
    """For each (row, n) in `visits`: step t, and the n − 1 steps without a gradient after it."""
    _update_and_rest(layer.weights.shape[1], layer, visits, schedule, np.uintp(t))


@in_strips
@inlined
def _update_and_rest(
    zero: Vector, j: int, layer: Layer, visits: np.ndarray, schedule: Schedule, t: int
) -> None:
    keep_loops_rolled()
    weights, ahead, powers = layer.weights, schedule.ahead, schedule.powers
    for visit in range(len(visits)):
        row, n = visits[visit, 0], np.uintp(visits[visit, 1])
        distance = ahead[t] - powers[n, 0] * ahead[t + n]
        half = _half_direction(zero, layer, row, j, powers[n, 1], powers[n, 2])
        store(layer.gradient, row, j, zero)  # ready for the next batch to add to
        store(weights, row, j, fma(half, 2 * distance, load_like(weights, row, j, zero)))


@inlined
def _half_direction(
    zero: Vector, layer: Layer, row: int, j: int, mean_left: float, square_left: float
) -> Vector:
    """Take in the gradient, and store the moments as they will be when the next one comes.

    The result is half the direction downhill: −m / (√v + ε) / 2. The caller doubles its rate,
    which is exact and saves a multiplication for each weight.
    """
    g = load_like(layer.gradient, row, j, zero) + _FLOOR
    m, v = g + load_like(layer.mean, row, j, zero), fma(g, g, load_like(layer.square, row, j, zero))
    store(layer.mean, row, j, m * mean_left)
    store(layer.square, row, j, v * square_left)
    # One Newton step makes the estimate exact to float32. A true root would wait for the divider.
    estimate = rough_inverse_root(v)
    root = v * estimate
    return m / fma(root, fma(root, estimate, -3), -2 * _EPSILON)
