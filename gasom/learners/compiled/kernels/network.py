"""The training loop of the networks."""

import numpy as np

from gasom.learners.compiled.arrays import Net, Samples, Schedule, Scratch, Visits
from gasom.learners.compiled.kernels import adam
from gasom.learners.compiled.kernels.jit import keep_loops_rolled, step
from gasom.learners.compiled.kernels.passes import backward, forward, summed_loss
from gasom.learners.compiled.kernels.visits import plan_visits
from gasom.learners.network import BATCH


@step
def train(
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
    held_out_batches = -((fitted - len(order)) // BATCH)
    adam.plan(schedule, learning_rate)
    weights = (net.first.weights, net.second.weights, net.bias.weights)
    best_loss, best_epoch = np.inf, 0

    for epoch in range(epochs):
        if len(random_state):
            shuffle(order[:fitted], random_state)
        if features:
            plan_visits(visits, samples.ones, order[:fitted])
        loss = 0.0
        for b in range(batches + held_out_batches):  # one loop, as each `forward` is compiled anew
            if b < batches:
                batch = order[b * BATCH : min((b + 1) * BATCH, fitted)]
            else:
                batch = order[fitted + (b - batches) * BATCH :][:BATCH]
            forward(net, samples, batch, scratch)
            if b >= batches:
                loss += summed_loss(net, samples, batch, scratch.z)
                continue
            backward(net, samples, batch, scratch)
            t = epoch * batches + b
            if features:
                due = visits.table[visits.bounds[b + 1] : visits.bounds[b]]
                adam.update_and_rest(net.first, due, schedule, t)
            else:
                adam.update(net.first, net.inputs, schedule.rate[t], shrink)
            adam.update(net.second, net.outputs, schedule.rate[t], shrink)
            adam.update(net.bias, np.intp(1), schedule.rate[t], shrink)

        if held_out_batches:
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
