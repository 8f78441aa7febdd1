"""Training a self-organising map with the compiled kernel: the packing of arrays for it."""

import numpy as np

from gasom.learners.compiled.arrays import BLOCK, aligned_zeros, padded
from gasom.learners.compiled.machine_code import run_kernel
from gasom.learners.som import Lattice


def train(
    samples: np.ndarray, start: np.ndarray, lattice: Lattice, epochs: int, final_radius: float
) -> np.ndarray:
    (count, width), units = samples.shape, len(start)
    # Distances do not change under a shift, and float32 loses less around zero.
    centre = samples.mean(axis=0)
    # A last column of ones counts each unit's samples, and adds its norm to the scores.
    rows = aligned_zeros(-(-count // BLOCK) * BLOCK, padded(width + 1))
    rows[:count, :width], rows[:count, width] = samples - centre, 1
    blocks = aligned_zeros(len(rows) // BLOCK, rows.shape[1], BLOCK)
    blocks[:] = rows.reshape(len(blocks), BLOCK, -1).transpose(0, 2, 1)
    weights, sums = aligned_zeros(2, padded(units), rows.shape[1])
    weights[:units, :width] = start - centre
    spacing, pull = aligned_zeros(2, padded(units), padded(units))
    spacing[:units, :units] = lattice.distances**2
    scores = aligned_zeros(padded(units), BLOCK)
    radii = lattice.radii(epochs, final_radius)
    scratch = sums, pull, scores
    run_kernel("som", rows[:count], blocks, weights, spacing, radii, units, width, *scratch)
    return weights[:units, :width] + centre
