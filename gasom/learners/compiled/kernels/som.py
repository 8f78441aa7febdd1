"""The batch training loop of the self-organising map."""

import numpy as np

from gasom.learners.compiled.arrays import BLOCK, LANES
from gasom.learners.compiled.kernels.algebra import exp, maximum
from gasom.learners.compiled.kernels.jit import step
from gasom.learners.compiled.kernels.product import multiply
from gasom.learners.compiled.kernels.vector import if_less, load, splat, store

_FAINTEST = -60.0  # the log of the least pull on a unit: never zero, and never denormal


@step
def train(
    rows: np.ndarray,  # (samples, width padded)
    blocks: np.ndarray,  # (blocks, width padded, BLOCK) the same, a column for each sample
    weights: np.ndarray,  # (units padded, width padded)
    spacing: np.ndarray,  # (units padded, units padded) squared distances on the lattice
    radii: np.ndarray,  # (epochs,)
    units: int,
    width: int,
    sums: np.ndarray,  # scratch, like weights
    pull: np.ndarray,  # scratch, like spacing
    scores: np.ndarray,  # scratch, (units padded, BLOCK)
) -> None:
    for radius in radii:
        # The nearest unit has the highest w·x − |w|²/2, so one product finds them all.
        for unit in range(units):
            norm = 0.0
            for j in range(width):
                norm += weights[unit, j] * weights[unit, j]
            weights[unit, width] = -norm / 2
            for j in range(0, sums.shape[1], LANES):
                store(sums, unit, j, splat(0))
        for block in range(len(blocks)):
            multiply(weights, blocks[block], scores, units, width + 1)
            _find_winners(scores, units)
            for i in range(min(BLOCK, len(rows) - block * BLOCK)):
                winner = int(scores[0, i])
                for j in range(0, sums.shape[1], LANES):
                    store(sums, winner, j, load(sums, winner, j) + load(rows, block * BLOCK + i, j))

        # Summing by unit first makes the neighbourhood units × units, not units × samples.
        for unit in range(units):
            for j in range(0, pull.shape[1], LANES):
                closeness = load(spacing, unit, j) * (-0.5 / radius**2)
                store(pull, unit, j, exp(maximum(closeness, _FAINTEST)))
        multiply(pull, sums, weights, units, units)
        for unit in range(units):
            mass = weights[unit, width]
            for j in range(0, weights.shape[1], LANES):
                store(weights, unit, j, load(weights, unit, j) / mass)


@step
def _find_winners(scores: np.ndarray, units: int) -> None:
    """Overwrite the first row with the row of each column's highest score."""
    for i in range(0, BLOCK, 2 * LANES):  # two at once, as each comparison waits for the last
        top_a, top_b = load(scores, 0, i), load(scores, 0, i + LANES)
        winner_a = winner_b = number = splat(0)
        for unit in range(1, units):
            number = number + 1
            a, b = load(scores, unit, i), load(scores, unit, i + LANES)
            winner_a, top_a = if_less(top_a, a, number, winner_a), maximum(a, top_a)
            winner_b, top_b = if_less(top_b, b, number, winner_b), maximum(b, top_b)
        store(scores, 0, i, winner_a)
        store(scores, 0, i + LANES, winner_b)
