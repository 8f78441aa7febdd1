"""The arrays that the kernels work on: float32, aligned, and padded to whole SIMD vectors."""

from typing import NamedTuple

import numpy as np

LANES = 8  # numbers in a vector
BLOCK = 64  # samples that a map scores at a time, so that their scores stay in the nearest cache
FUNCTIONS = ("linear", "sigmoid", "relu", "tanh", "softmax")  # a Net holds indices into these

_CACHE_LINE = 64


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + _CACHE_LINE // 4, np.float32)
    skip = -buffer.ctypes.data % _CACHE_LINE // 4
    return buffer[skip : skip + size].reshape(shape)


class Layer(NamedTuple):
    weights: np.ndarray
    gradient: np.ndarray
    mean: np.ndarray  # the decayed sum of past gradients, ready for the next to be added
    square: np.ndarray  # and that of their squares

    @classmethod
    def zeros(cls, rows: int, columns: int) -> "Layer":
        # A row's four parts lie together, so a visit to it reads one run of memory.
        return cls(*aligned_zeros(rows, 4, columns).swapaxes(0, 1))


class Schedule(NamedTuple):
    rate: np.ndarray  # (steps + 1,) the learning rate with its bias correction
    ahead: np.ndarray  # (steps + 1,) Σ rate[t + k] × FADE**k over all k ≥ 0
    powers: np.ndarray  # (steps in an epoch + 1, 3) of FADE, BETA_1 and BETA_2

    @classmethod
    def empty(cls, epochs: int, batches: int) -> "Schedule":
        rate, ahead = np.empty((2, epochs * batches + 1))
        return cls(rate, ahead, np.empty((batches + 1, 3)))


class Visits(NamedTuple):
    table: np.ndarray  # (visits, 2) a row, and the batches until it is read again
    bounds: np.ndarray  # (batches + 1,) batch b has table[bounds[b + 1] : bounds[b]]
    next_read: np.ndarray  # (rows,) scratch

    @classmethod
    def empty(cls, reads: int, rows: int, batches: int) -> "Visits":
        table = np.empty((reads + rows + 1, 2), np.uint32)
        return cls(table, np.zeros(batches + 1, np.intp), np.empty(rows, np.uint32))


class Samples(NamedTuple):
    """Inputs are `ones` or `dense`, and targets `labels` or `values`; the others are empty."""

    ones: np.ndarray  # (samples, features) the first-layer rows that each sample turns on
    dense: np.ndarray  # (samples, inputs padded)
    labels: np.ndarray  # (samples, groups) the right class in each softmax group
    values: np.ndarray  # (samples, outputs)


class Net(NamedTuple):
    first: Layer  # (inputs padded, hidden padded); row `inputs` − 1 is the bias
    second: Layer  # (outputs padded, hidden padded)
    bias: Layer  # row 0 has the outputs' biases
    inputs: int
    hidden: int
    outputs: int
    activation: int
    output: int
    huber: float


class Scratch(NamedTuple):
    x: np.ndarray  # (BATCH, inputs padded)
    h: np.ndarray  # (BATCH, hidden padded)
    h_turned: np.ndarray  # (hidden padded, BATCH)
    h_error: np.ndarray  # (BATCH, hidden padded)
    z: np.ndarray  # (outputs padded, BATCH) the outputs, and then their errors
    wanted: np.ndarray  # (outputs padded, BATCH)
    share: np.ndarray  # (1, BATCH) each sample's weight in the loss; 0 past a short batch's end
