"""Which first-layer rows each batch of one-hot inputs reads, so that Adam can rest the others."""

from typing import NamedTuple

import numpy as np

from gasom.learners.compiled.jit import keep_loops_rolled, step
from gasom.learners.network import BATCH


class Visits(NamedTuple):
    table: np.ndarray  # (visits, 2) a row, and the batches until it is read again
    bounds: np.ndarray  # (batches + 1,) batch b has table[bounds[b + 1] : bounds[b]]
    next_read: np.ndarray  # (rows,) scratch

    @classmethod
    def empty(cls, reads: int, rows: int, batches: int) -> "Visits":
        table = np.empty((reads + rows + 1, 2), np.uint32)
        return cls(table, np.zeros(batches + 1, np.intp), np.empty(rows, np.uint32))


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
