"""Elman, LSTM and GRU networks: trained by Keras, then run in NumPy, so that a forecast needs no
TensorFlow graph. A dense layer turns the last state into all the outputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from gasom.learners.network import BATCH, Labels, Network, Targets, Training
from gasom.learners.reference.keras_session import keras_session
from gasom.learners.reference.network import add_output

LAYERS = {"elman": "SimpleRNN", "lstm": "LSTM", "gru": "GRU"}
ACTIVATIONS: dict[str, Any] = {
    "tanh": np.tanh,
    "sigmoid": expit,
    "relu": lambda x: np.maximum(x, 0),
}
# XLA takes seconds to compile a network, which only a long fit earns back.
LEAST_BATCHES_FOR_XLA = 500


@dataclass(frozen=True)
class RecurrentNetwork:
    cell: str
    activation: str
    weights: tuple[np.ndarray, ...]  # in Keras's layout: from the input, from the state, bias
    head: Network

    @classmethod
    def of(cls, model: Any, cell: str, targets: Targets, training: Training) -> "RecurrentNetwork":
        *weights, dense, bias = model.get_weights()
        labelled = isinstance(targets, Labels)
        groups = targets.indices.shape[1] if isinstance(targets, Labels) else 0
        unchanged = np.eye(training.hidden), np.zeros(training.hidden)
        output = "softmax" if labelled else training.output
        head = Network((*unchanged, dense, bias), "linear", output, groups)
        return cls(cell, training.activation, tuple(weights), head)

    @property
    def size(self) -> int:
        return sum(part.size for part in (*self.weights, *self.head.weights[2:]))

    def predict(self, sequences: np.ndarray) -> np.ndarray:
        """Inputs are (samples, steps, features). Outputs are shaped as by `Network.predict`."""
        from_input, from_state, bias = self.weights
        squash = ACTIVATIONS[self.activation]
        state = memory = np.zeros((len(sequences), len(from_state)))
        for step in sequences.transpose(1, 0, 2):
            fed, recalled = step @ from_input, state @ from_state
            if self.cell == "elman":
                state = squash(fed + recalled + bias)
            elif self.cell == "lstm":
                admit, keep, new, emit = np.hsplit(fed + recalled + bias, 4)
                memory = expit(keep) * memory + expit(admit) * squash(new)
                state = expit(emit) * squash(memory)
            else:
                fed, recalled = fed + bias[0], recalled + bias[1]
                keep, reset, _ = np.hsplit(expit(fed + recalled), 3)
                new = squash(np.hsplit(fed, 3)[2] + reset * np.hsplit(recalled, 3)[2])
                state = keep * state + (1 - keep) * new
        return self.head.predict(state)


def fit_recurrent(
    cell: str, sequences: np.ndarray, targets: Targets, training: Training, seed: int
) -> RecurrentNetwork:
    with keras_session(seed) as keras:
        model = build(keras, cell, sequences.shape[1:], targets, training)
        _train(keras, model, sequences.astype(np.float32), targets, training, seed)
        return RecurrentNetwork.of(model, cell, targets, training)


def build(
    keras: Any, cell: str, shape: tuple[int, ...], targets: Targets, training: Training
) -> Any:
    layer = getattr(keras.layers, LAYERS[cell])(training.hidden, training.activation)
    model = keras.Sequential([keras.Input(shape), layer])
    add_output(keras, model, targets, training)
    return model


def _train(
    keras: Any, model: Any, x: np.ndarray, targets: Targets, training: Training, seed: int
) -> None:
    """Adam with early stopping. A whole epoch is one graph, which under XLA takes a quarter of the
    time that Keras's `fit` does."""
    import tensorflow as tf

    if isinstance(targets, Labels):
        y, loss = targets.indices, keras.losses.SparseCategoricalCrossentropy()
    else:
        y, loss = targets.astype(np.float32), keras.losses.MeanSquaredError()
    fitted = len(x) - training.held_out(len(x))
    batch, weights = min(BATCH, fitted), model.trainable_variables
    adam = keras.optimizers.Adam(training.learning_rate)
    adam.build(weights)

    def epoch(x: Any, y: Any, batches: Any) -> Any:
        def step(index: Any) -> list[Any]:
            with tf.GradientTape() as tape:
                error = loss(tf.gather(y, batches[index]), model(tf.gather(x, batches[index])))
            adam.apply(tape.gradient(error, weights), weights)
            return [index + 1]

        tf.while_loop(lambda index: index < batches.shape[0], step, [0], parallel_iterations=1)
        judged = slice(fitted if fitted < x.shape[0] else 0, None)
        return loss(y[judged], model(x[judged]))

    xla = fitted // batch * training.epochs >= LEAST_BATCHES_FOR_XLA
    run = tf.function(epoch, jit_compile=xla, autograph=False)
    rng, samples = np.random.default_rng(seed), (tf.constant(x), tf.constant(y))
    least, best, waited = np.inf, model.get_weights(), 0
    for _ in range(training.epochs):
        # A graph has one batch size, so a few samples sit out, different ones each epoch.
        batches = rng.permutation(fitted)[: fitted // batch * batch].reshape(-1, batch)
        error, waited = float(run(*samples, batches)), waited + 1
        if error < least:
            least, best, waited = error, model.get_weights(), 0
        elif waited == training.patience:
            break
    model.set_weights(best)
