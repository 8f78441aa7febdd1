from dataclasses import replace

import numpy as np
import pytest

from gasom.learners.backends import fit_network
from gasom.learners.compiled.network import train_packed, unpack
from gasom.learners.network import Labels, Network, OneHot, Training

# Between them, the hidden sizes have every width of strip, and a row of several strips.
CASES = {
    "patterns": ("one-hot", "labels", {"hidden": 37}),
    "days": ("dense", "values", {"hidden": 13}),
    "relu": (
        "dense",
        "values",
        {"hidden": 19, "activation": "relu", "huber": 0.3, "weight_decay": 0.1},
    ),
    "ordinal": ("one-hot", "values", {"hidden": 5, "activation": "tanh", "output": "sigmoid"}),
    "groups": ("dense", "groups", {"hidden": 43, "activation": "tanh"}),
}


def case(name, count, **training):
    """Sizes that fill no vector and no batch exactly."""
    rng = np.random.default_rng(0)
    inputs, targets, options = CASES[name]
    x = {
        "dense": rng.normal(size=(count, 11)),
        "one-hot": OneHot(np.c_[rng.integers(90, size=count), rng.integers(90, 97, count)], 99),
    }
    y = {
        "values": rng.random((count, 3)),
        "labels": Labels(rng.integers(13, size=(count, 1)), 13),
        "groups": Labels(rng.integers(5, size=(count, 3)), 5),
    }
    return x[inputs], y[targets], Training(**{"epochs": 1} | options | training)


def loss(network, inputs, targets, huber):
    outputs = network.predict(inputs)
    if isinstance(targets, Labels):
        return -np.log(np.take_along_axis(outputs, targets.indices[:, :, None], 2)).mean()
    errors = np.abs(outputs - targets)
    return np.where(errors <= huber, errors**2, 2 * min(huber, 1e9) * errors - huber**2).mean()


@pytest.mark.parametrize("name", CASES)
def test_gradients_match_finite_differences(name):
    inputs, targets, training = case(name, 21)
    network = Network.untrained(inputs, targets, training, seed=1)
    # After one batch, Adam's first moment is the gradient, decayed once.
    moments = unpack(train_packed(network, inputs, targets, training, seed=1), "mean")

    weights = tuple(part.astype(float) for part in network.weights)
    nudged = replace(network, weights=weights)
    for part, moment in zip(weights, moments, strict=True):
        for index in list(np.ndindex(part.shape))[:: 1 + part.size // 150 * 2]:
            sides = []
            for nudge in (1e-6, -2e-6):
                part[index] += nudge
                sides.append(loss(nudged, inputs, targets, training.huber))
            part[index] += 1e-6
            numeric = (sides[0] - sides[1]) / 2e-6
            assert moment[index] / 0.9 == pytest.approx(numeric, abs=2e-6, rel=1e-4)


@pytest.mark.parametrize("hidden", [5, 13, 19, 32, 37, 43, 70])
def test_resting_rows_end_where_adam_on_every_row_takes_them(hidden):
    inputs, targets, training = case("patterns", 700, hidden=hidden, epochs=30, learning_rate=0.005)
    sparse, dense = (fit_network(x, targets, training, seed=3) for x in (inputs, inputs.dense()))
    for ours, plain in zip(sparse.weights, dense.weights, strict=True):
        np.testing.assert_allclose(ours, plain, atol=5e-4)


def test_early_stopping_returns_the_epoch_that_was_best_on_the_last_tenth():
    inputs, targets, training = case("days", 100, epochs=60, learning_rate=0.03, patience=60)
    plain = [replace(training, epochs=epochs, patience=0) for epochs in range(1, 61)]
    each = [fit_network(inputs[:90], targets[:90], one, seed=1) for one in plain]
    best = np.argmin([loss(network, inputs[90:], targets[90:], np.inf) for network in each])
    assert 0 < best < 59
    stopped = fit_network(inputs, targets, training, seed=1)
    np.testing.assert_array_equal(stopped.weights[0], each[best].weights[0])


@pytest.mark.slow
def test_every_order_is_about_equally_likely():
    from gasom.learners.compiled.kernels.network import shuffle

    state, counts = np.array([1], np.uint64), np.zeros((3, 3, 3))
    with np.errstate(over="ignore"):
        for _ in range(6000):
            shuffle.py_func(order := [0, 1, 2], state)
            counts[tuple(order)] += 1
    np.testing.assert_allclose(counts[counts > 0], np.full(6, 1000), rtol=0.1)


def test_an_index_out_of_range_never_reaches_the_kernel():
    with pytest.raises(ValueError, match="from 0 to 2"):
        OneHot(np.array([[3]]), 3)


@pytest.mark.slow
@pytest.mark.parametrize("name, patience", [("patterns", 0), ("relu", 2)])
def test_it_matches_keras_after_a_hundred_steps(name, patience):
    pytest.importorskip("tensorflow", reason="needs the tensorflow extra")
    options = {"epochs": 6, "learning_rate": 0.008, "shuffle": False, "patience": patience}
    inputs, targets, training = case(name, 790, **options)
    start = Network.untrained(inputs, targets, training, 5)
    ours, keras = (fit_network(inputs, targets, training, 5, b) for b in ("compiled", "reference"))
    assert np.abs(keras.weights[0] - start.weights[0]).max() > 0.1
    for compiled, reference in zip(ours.weights, keras.weights, strict=True):
        np.testing.assert_allclose(compiled, reference, atol=3e-4)
