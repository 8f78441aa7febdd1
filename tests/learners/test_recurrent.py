from importlib.util import find_spec

import numpy as np
import pytest

from gasom.learners.network import Labels, Training
from gasom.learners.recurrent import RecurrentNetwork, build, fit_recurrent
from gasom.learners.reference.keras_session import keras_session

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("tensorflow"), reason="needs the tensorflow extra"),
]


@pytest.mark.parametrize(
    ("cell", "activation", "targets"),
    [
        ("elman", "relu", np.zeros((5, 2))),
        ("lstm", "tanh", Labels(np.zeros((5, 2), int), 3)),
        ("gru", "sigmoid", np.zeros((5, 2))),
    ],
)
def test_the_forward_pass_agrees_with_keras(cell, activation, targets):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5, 4, 3))
    training = Training(hidden=6, epochs=1, activation=activation, output="sigmoid")
    with keras_session(0) as keras:
        model = build(keras, cell, x.shape[1:], targets, training)
        model.set_weights([rng.normal(0, 0.5, part.shape) for part in model.get_weights()])
        network = RecurrentNetwork.of(model, cell, targets, training)
        np.testing.assert_allclose(network.predict(x), model(x), atol=1e-5)
        assert network.size == model.count_params()


def test_training_under_xla_learns_to_recall_the_first_step():
    x = np.random.default_rng(0).normal(size=(320, 4, 1))
    first = (x[:, 0] > 0).astype(int)
    training = Training(hidden=8, epochs=12, learning_rate=0.05, activation="tanh", patience=5)
    network = fit_recurrent("gru", x, Labels(first, 2), training, seed=0)
    assert np.mean(network.predict(x).argmax(axis=2) == first) > 0.95
