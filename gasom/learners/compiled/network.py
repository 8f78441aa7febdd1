"""The training loop of the networks, and the packing of arrays for it."""

from dataclasses import replace

import numpy as np

from gasom.learners.compiled import adam
from gasom.learners.compiled.adam import Layer, Schedule
from gasom.learners.compiled.jit import keep_loops_rolled, kernel, step
from gasom.learners.compiled.passes import (
    FUNCTIONS,
    Net,
    Samples,
    Scratch,
    backward,
    forward,
    summed_loss,
)
from gasom.learners.compiled.vector import aligned_zeros, padded
from gasom.learners.compiled.visits import Visits, plan_visits
from gasom.learners.network import BATCH, Inputs, Labels, Network, OneHot, Targets, Training


def train(
    network: Network, inputs: Inputs, targets: Targets, training: Training, seed: int
) -> Network:
    net, samples, scratch = pack(network, inputs, targets, training)
    fitted = len(inputs) - training.held_out(len(inputs))
    batches = -(-fitted // BATCH)
    _train(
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
    return replace(network, weights=unpack(net, "weights"))


def pack(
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


def unpack(net: Net, part: str) -> tuple[np.ndarray, ...]:
    """One part of each layer, such as its weights, in the order and shapes of a Network."""
    first, second, bias = (getattr(layer, part) for layer in (net.first, net.second, net.bias))
    return (
        first[: net.inputs - 1, : net.hidden].copy(),
        first[net.inputs - 1, : net.hidden].copy(),
        second[: net.outputs, : net.hidden].T.copy(),
        bias[0, : net.outputs].copy(),
    )


@kernel
def _train(
    net: Net,
    samples: Samples,
    scratch: Scratch,
    schedule: Schedule,
    visits: Visits,
    kept: tuple[np.ndarray, ...],  # room for the best epoch's weights
    order: np.ndarray,  # of the samples
    fitted: int,
    epochs: int,
    patience: int,
    learning_rate: float,
    shrink: float,
    random_state: np.ndarray,
) -> None:
    """Fit the first `fitted` samples. Any others decide when to stop, and which epoch to keep."""
    keep_loops_rolled()
    batches, features = -(-fitted // BATCH), samples.ones.shape[1]
    adam.plan(schedule, learning_rate)
    weights = (net.first.weights, net.second.weights, net.bias.weights)
    best_loss, best_epoch = np.inf, 0

    for epoch in range(epochs):
        if len(random_state):
            shuffle(order[:fitted], random_state)
        if features:
            plan_visits(visits, samples.ones, order[:fitted])
        for b in range(batches):
            batch, t = order[b * BATCH : min((b + 1) * BATCH, fitted)], epoch * batches + b
            forward(net, samples, batch, scratch)
            backward(net, samples, batch, scratch)
            if features:
                due = visits.table[visits.bounds[b + 1] : visits.bounds[b]]
                adam.update_and_rest(net.first, due, schedule, t)
            else:
                adam.update(net.first, net.inputs, schedule.rate[t], shrink)
            adam.update(net.second, net.outputs, schedule.rate[t], shrink)
            adam.update(net.bias, np.intp(1), schedule.rate[t], shrink)

        if fitted < len(order):
            loss = 0.0
            for start in range(fitted, len(order), BATCH):
                forward(net, samples, order[start : start + BATCH], scratch)
                loss += summed_loss(net, samples, order[start : start + BATCH], scratch.z)
            if loss < best_loss:
                best_loss, best_epoch = loss, epoch
                _copy(weights, kept)
            elif epoch - best_epoch >= patience:
                break
    if best_loss < np.inf:
        _copy(kept, weights)


@step
def shuffle(order: np.ndarray, state: np.ndarray) -> None:
    """Fisher–Yates on a 64-bit linear congruential generator, whose high bits are the good ones."""
    bits, half = state[0], np.uint64(32)
    for i in range(len(order) - 1, 0, -1):
        bits = bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        j = ((bits >> half) * np.uint64(i + 1)) >> half
        order[i], order[j] = order[j], order[i]
    state[0] = bits


@step
def _copy(sources: tuple[np.ndarray, ...], copies: tuple[np.ndarray, ...]) -> None:
    for layer in range(len(sources)):
        source, copy = sources[layer], copies[layer]
        for i in range(source.shape[0]):  # a slice assignment takes seconds longer to compile
            for j in range(source.shape[1]):
                copy[i, j] = source[i, j]
