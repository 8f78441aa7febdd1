"""Which first-layer rows each batch of one-hot inputs reads, so that Adam can rest the others."""

import numpy as np

from gasom.learners.compiled.arrays import Visits
from gasom.learners.compiled.kernels.jit import keep_loops_rolled, step
from gasom.learners.network import BATCH


@step
def plan_visits(visits: Visits, ones: np.ndarray, order: np.ndarray) -> None:
    """For one epoch, from its last batch back. Every row is due at the first."""
    keep_loops_rolled()
    table, bounds, next_read = visits
    batches = len(bounds) - 1
    for row in range(len(next_read)):
        next_read[row] = batches
    count = np.uintp(0)
    for b in range(batches - 1, 0, -1):
        for i in range(b * BATCH, min((b + 1) * BATCH, len(order))):
            sample = np.uintp(order[i])
            for feature in range(ones.shape[1]):
                row = ones[sample, feature]
                wait = next_read[row] - b
                # Always write, and keep it only if the row is new: a branch would be a coin toss.
                table[count, 0], table[count, 1] = row, wait
                count += np.uintp(wait > 0)
                next_read[row] = b
        bounds[b] = count
    for row in range(len(next_read)):
        table[count, 0], table[count, 1] = row, next_read[row]
        count += np.uintp(1)
    bounds[0] = count
