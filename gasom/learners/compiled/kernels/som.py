"""The batch training loop of the self-organising map."""

import numpy as np

from gasom.learners.compiled.arrays import BLOCK, LANES
from gasom.learners.compiled.kernels.algebra import exp, maximum
from gasom.learners.compiled.kernels.jit import step
from gasom.learners.compiled.kernels.product import multiply
from gasom.learners.compiled.kernels.vector import (
    WIDE,
    full_like,
    if_less,
    load,
    load_wide,
    splat,
    store,
)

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
    for i in range(0, BLOCK, WIDE):
        top = load_wide(scores, 0, i)
        winner = number = full_like(top, 0)
        for unit in range(1, units):
            number, score = number + 1, load_wide(scores, unit, i)
            winner, top = if_less(top, score, number, winner), maximum(score, top)
        store(scores, 0, i, winner)
