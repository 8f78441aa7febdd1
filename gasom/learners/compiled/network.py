"""Training a network with the compiled kernel: the packing of arrays for it."""

from dataclasses import replace

import numpy as np

from gasom.learners.compiled.arrays import (
    FUNCTIONS,
    Layer,
    Net,
    Samples,
    Schedule,
    Scratch,
    Visits,
    aligned_zeros,
    padded,
)
from gasom.learners.compiled.machine_code import run_kernel
from gasom.learners.network import BATCH, Inputs, Labels, Network, OneHot, Targets, Training


def train(
    network: Network, inputs: Inputs, targets: Targets, training: Training, seed: int
) -> Network:
    return replace(network, weights=unpack(train_packed(network, inputs, targets, training, seed)))


def train_packed(
    network: Network, inputs: Inputs, targets: Targets, training: Training, seed: int
) -> Net:
    """The trained layers as the kernel leaves them, with Adam's moments."""
    net, samples, scratch = _pack(network, inputs, targets, training)
    fitted = len(inputs) - training.held_out(len(inputs))
    batches = -(-fitted // BATCH)
    run_kernel(
        "network",
        net,
        samples,
        scratch,
        Schedule.empty(training.epochs, batches),
        Visits.empty(samples.ones.size, net.inputs, batches),
        tuple(np.empty_like(layer.weights) for layer in (net.first, net.second, net.bias)),
        np.arange(len(inputs)),
        fitted,
        int(training.epochs),
        int(training.patience),
        float(training.learning_rate),
        float(1 - training.learning_rate * training.weight_decay),
        np.random.SeedSequence(seed).generate_state(int(training.shuffle), np.uint64),
    )
    return net


def _pack(
    network: Network, inputs: Inputs, targets: Targets, training: Training
) -> tuple[Net, Samples, Scratch]:
    """Pad everything to whole vectors. The first bias becomes an input that is always 1."""
    w1, b1, w2, b2 = network.weights
    width, (hidden, outputs), count = len(w1), w2.shape, len(inputs)
    rows, units, ends = padded(width + 1), padded(hidden), padded(outputs)

    first, second = Layer.zeros(rows, units), Layer.zeros(ends, units)
    bias = Layer.zeros(2, ends)  # with one row, Numba would see another type and compile again
    first.weights[: width + 1, :hidden] = np.vstack([w1, b1])
    second.weights[:outputs, :hidden] = w2.T
    bias.weights[0, :outputs] = b2
    codes = FUNCTIONS.index(network.activation), FUNCTIONS.index(network.output)
    sizes = width + 1, hidden, outputs
    net = Net(first, second, bias, *sizes, *codes, float(training.huber))

    ones = labels = np.zeros((count, 0), np.uint32)
    dense = values = np.zeros((count, 0), np.float32)
    if isinstance(inputs, OneHot):
        ones = np.ascontiguousarray(np.c_[inputs.indices, np.full(count, width)], np.uint32)
    else:
        dense = aligned_zeros(count, rows)
        dense[:, :width], dense[:, width] = inputs, 1
    if isinstance(targets, Labels):
        labels = np.array(targets.indices, np.uint32, order="C")
    else:
        values = np.array(targets, np.float32, order="C")

    scratch = Scratch(
        x=aligned_zeros(BATCH, dense.shape[1]),
        h=aligned_zeros(BATCH, units),
        h_turned=aligned_zeros(units, BATCH),
        h_error=aligned_zeros(BATCH, units),
        z=aligned_zeros(ends, BATCH),
        wanted=aligned_zeros(ends, BATCH),
        share=aligned_zeros(1, BATCH),
    )
    return net, Samples(ones, dense, labels, values), scratch


def unpack(net: Net, part: str = "weights") -> tuple[np.ndarray, ...]:
    """One part of each layer, such as its weights, in the order and shapes of a Network."""
    first, second, bias = (getattr(layer, part) for layer in (net.first, net.second, net.bias))
    return (
        first[: net.inputs - 1, : net.hidden].copy(),
        first[net.inputs - 1, : net.hidden].copy(),
        second[: net.outputs, : net.hidden].T.copy(),
        bias[0, : net.outputs].copy(),
    )
