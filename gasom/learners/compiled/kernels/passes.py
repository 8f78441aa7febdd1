"""The forward and backward pass of a network with one hidden layer, on one batch.

Hidden values have a row for each sample, so that a one-hot input is a sum of weight rows.
Outputs have a column for each sample, so that a softmax runs down all columns at once.
"""

import numpy as np

from gasom.learners.compiled.arrays import FUNCTIONS, LANES, Net, Samples, Scratch
from gasom.learners.compiled.kernels.algebra import clip, exp, in_strips, maximum, transpose
from gasom.learners.compiled.kernels.jit import inlined, keep_loops_rolled, step
from gasom.learners.compiled.kernels.product import multiply
from gasom.learners.compiled.kernels.vector import (
    WIDE,
    Vector,
    fma,
    full_like,
    if_less,
    item,
    load,
    load_like,
    load_wide,
    store,
    total,
)
from gasom.learners.network import BATCH

LINEAR, SIGMOID, RELU, TANH, SOFTMAX = range(len(FUNCTIONS))

assert BATCH == WIDE

_SATURATED = 30.0  # e⁻³⁰ is lost beside 1 in float32, yet its products are not denormal


# Passing all their arrays would take a tenth of the time, so the two passes are inlined.


@inlined
def forward(net: Net, samples: Samples, batch: np.ndarray, scratch: Scratch) -> None:
    """Leave the outputs in `scratch.z`."""
    h, z = scratch.h, scratch.z
    if samples.ones.shape[1]:
        _sum_rows(h.shape[1], net.first.weights, samples.ones, batch, h)
    else:
        for i in range(len(batch)):
            for j in range(0, scratch.x.shape[1], LANES):
                store(scratch.x, i, j, load(samples.dense, batch[i], j))
        multiply(scratch.x, net.first.weights, h, len(batch), net.inputs)
    # h is one run of memory. Its padding, and the rows past a short batch, never count.
    for j in range(0, h.size, WIDE):
        store(h, 0, j, _apply(net.activation, load_wide(h, 0, j)))
    transpose(h, scratch.h_turned)
    multiply(net.second.weights, scratch.h_turned, z, net.outputs, net.hidden)
    if net.output == SOFTMAX:
        classes = net.outputs // samples.labels.shape[1]
        for first in range(0, net.outputs, classes):
            _softmax(z, net.bias.weights, first, first + classes)
    else:
        for k in range(net.outputs):
            store(z, k, 0, _apply(net.output, load_wide(z, k, 0) + item(net.bias.weights, 0, k)))


@inlined
def backward(net: Net, samples: Samples, batch: np.ndarray, scratch: Scratch) -> None:
    """After `forward`, leave the gradient of the batch's mean loss in each layer."""
    h, h_error, z = scratch.h, scratch.h_error, scratch.z
    _output_errors(net, samples, batch, scratch)
    share = load_wide(scratch.share, 0, 0)
    for k in range(net.outputs):
        error = load_wide(z, k, 0) * share
        store(z, k, 0, error)
        net.bias.gradient[0, np.uintp(k)] = total(error)
    multiply(z, h, net.second.gradient, net.outputs, len(batch))
    multiply(z.T, net.second.weights, h_error, len(batch), net.outputs)
    for j in range(0, h.size, WIDE):
        store(h_error, 0, j, load_wide(h_error, 0, j) * _slope(net.activation, load_wide(h, 0, j)))
    if samples.ones.shape[1]:
        _add_to_rows(h.shape[1], net.first.gradient, samples.ones, batch, h_error)
    else:
        multiply(scratch.x.T, h_error, net.first.gradient, net.inputs, len(batch))


@step
def summed_loss(net: Net, samples: Samples, batch: np.ndarray, z: np.ndarray) -> float:
    """After `forward`: cross-entropy, or squared error that turns linear beyond `net.huber`."""
    loss, groups = 0.0, samples.labels.shape[1]
    for i in range(len(batch)):
        for group in range(groups):
            right = group * (net.outputs // groups) + samples.labels[batch[i], group]
            loss -= np.log(z[right, i]) / groups
        for k in range(samples.values.shape[1]):
            error = abs(z[k, i] - samples.values[batch[i], k])
            inner = min(error, net.huber)
            loss += inner * (2 * error - inner) / net.outputs
    return loss


@inlined
def _output_errors(net: Net, samples: Samples, batch: np.ndarray, scratch: Scratch) -> None:
    z, groups = scratch.z, samples.labels.shape[1]
    share = (1 / groups if groups else 2 / net.outputs) / len(batch)
    for i in range(BATCH):
        scratch.share[0, i] = share if i < len(batch) else 0
    if groups:
        classes = net.outputs // groups
        for i in range(len(batch)):
            for group in range(groups):
                z[group * classes + samples.labels[batch[i], group], i] -= 1
        return
    for i in range(len(batch)):
        for k in range(net.outputs):
            scratch.wanted[k, i] = samples.values[batch[i], k]
    for k in range(net.outputs):
        y, wanted = load_wide(z, k, 0), load_wide(scratch.wanted, k, 0)
        store(z, k, 0, clip(y - wanted, net.huber) * _slope(net.output, y))


@step
def _softmax(z: np.ndarray, bias: np.ndarray, first: int, end: int) -> None:
    """Down each column of z[first:end]."""
    top = load_wide(z, first, 0) + item(bias, 0, first)
    for k in range(first, end):
        top = maximum(top, load_wide(z, k, 0) + item(bias, 0, k))
    summed = full_like(top, 0)
    for k in range(first, end):
        odds = exp(maximum(load_wide(z, k, 0) + item(bias, 0, k) - top, -_SATURATED))
        store(z, k, 0, odds)
        summed = summed + odds
    scale = 1 / summed
    for k in range(first, end):
        store(z, k, 0, load_wide(z, k, 0) * scale)


@in_strips
@inlined
def _sum_rows(
    zero: Vector, j: int, weights: np.ndarray, ones: np.ndarray, batch: np.ndarray, h: np.ndarray
) -> None:
    """One strip of the product of the batch's one-hot inputs and the weights."""
    keep_loops_rolled()
    for i in range(len(batch)):
        sample, summed = np.uintp(batch[i]), zero
        for feature in range(ones.shape[1]):
            summed = summed + load_like(weights, ones[sample, feature], j, zero)
        store(h, i, j, summed)


@in_strips
@inlined
def _add_to_rows(
    zero: Vector, j: int, sums: np.ndarray, ones: np.ndarray, batch: np.ndarray, errors: np.ndarray
) -> None:
    """The reverse of `_sum_rows`."""
    keep_loops_rolled()
    for i in range(len(batch)):
        sample, error = np.uintp(batch[i]), load_like(errors, i, j, zero)
        for feature in range(ones.shape[1]):
            row = ones[sample, feature]
            store(sums, row, j, load_like(sums, row, j, zero) + error)


@inlined
def _apply(function: int, x: Vector) -> Vector:
    if function == SIGMOID:
        return 1 / (1 + exp(clip(0 - x, _SATURATED)))
    if function == TANH:
        return 2 / (1 + exp(clip(x * -2, _SATURATED))) - 1
    return maximum(x, 0) if function == RELU else x


@inlined
def _slope(function: int, y: Vector) -> Vector:
    """The derivative of `_apply`, from its result."""
    if function == SIGMOID:
        return y * (1 - y)
    if function == TANH:
        return fma(y, 0 - y, 1)
    return if_less(0, y, 1, 0) if function == RELU else full_like(y, 1)
