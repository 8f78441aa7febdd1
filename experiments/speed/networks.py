"""One network fit on all training days: 150 epochs of batches of 32 for every contender."""

import warnings

import numpy as np
from measure import cpu_seconds, header, row
from sklearn.neural_network import MLPClassifier

from gasom.cache import ArrayCache, Cache
from gasom.learners.backends import fit_network
from gasom.learners.network import BATCH, Labels, Network, Training
from gasom.learners.reference.keras_session import keras_session
from gasom.learners.som import nearest
from gasom.models.base import Context
from gasom.models.published.som_nnsf import EPOCHS, SomNnsf

SIZES = [(5, 9, 1, 36), (10, 10, 10, 40)]
RATE = 0.0053


def run(history):
    for rows, columns, window, hidden in SIZES:
        params = {"rows": rows, "columns": columns, "window": window, "hidden": hidden}
        context = Context(0, ArrayCache(lambda: Cache(None), ""))
        model = SomNnsf(params | {"learning_rate": RATE}, context).fit(history)
        days = history.values[model.origins_.positions // history.readings]
        labels = Labels(nearest(model.scale_.apply(days), model.patterns_)[:, None], rows * columns)
        title = f"{rows}×{columns}, window {window}, {hidden} units"
        header(title, "contender", "CPU s", "training cross-entropy", "times as long")
        compare(model.inputs_, labels, Training(hidden=hidden, epochs=EPOCHS, learning_rate=RATE))


def compare(inputs, labels, training):
    def ours():
        return fit_network(inputs, labels, training, 1)

    def entropy(probabilities):
        return float(-np.log(np.take_along_axis(probabilities, labels.indices, 1)).mean())

    with keras_session(0):  # its import is not part of a fit
        rivals = {
            "Keras `fit`": (1, lambda: fit_network(inputs, labels, training, 1, "reference")),
            "MLPClassifier": (1, lambda: with_scikit_learn(inputs, labels, training)),
            "XLA, one-hot product": (3, with_xla(inputs, labels, training, gather=False)),
            "XLA, gathered rows": (3, with_xla(inputs, labels, training, gather=True)),
        }
    own_times, results = [], {}
    for name, (repeats, fit) in rivals.items():
        # Between the rivals, so that a change in the machine's load meets both sides.
        own_times += [cpu_seconds(ours)[0] for _ in range(4)]
        results[name] = cpu_seconds(fit, repeats)
    own = float(np.median(own_times))
    for name, (seconds, network) in ({"gasom": (own, ours())} | results).items():
        row(name, seconds, entropy(network.predict(inputs)[:, 0]), seconds / own)

    # Three products with the second layer; the first layer and Adam are not counted.
    operations = 6 * len(inputs) * EPOCHS * training.hidden * labels.classes
    square = np.ones((1024, 1024), np.float32)
    peak = 2 * 1024**3 / min(cpu_seconds(lambda: square @ square)[0] for _ in range(30))
    print(f"\n{operations / own / 1e9:.0f} GFLOP/s is {operations / own / peak:.0%} of the peak,")
    print(f"{peak / 1e9:.0f} GFLOP/s in NumPy's float32 product on one core.")


def with_scikit_learn(inputs, labels, training):
    settings = {"activation": "logistic", "alpha": 0, "batch_size": BATCH, "random_state": 1}
    model = MLPClassifier(
        (training.hidden,),
        learning_rate_init=RATE,
        max_iter=EPOCHS,
        n_iter_no_change=EPOCHS,
        **settings,
    )
    with warnings.catch_warnings(action="ignore"):
        model.fit(inputs.dense(), labels.indices[:, 0])
    w2, b2 = np.zeros((training.hidden, labels.classes)), np.full(labels.classes, -1e9)
    w2[:, model.classes_], b2[model.classes_] = model.coefs_[1], model.intercepts_[1]
    return Network((model.coefs_[0], model.intercepts_[0], w2, b2), "sigmoid", "softmax", 1)


def with_xla(inputs, labels, training, gather):
    """The whole loop as one function, compiled and run once before it is timed."""
    import tensorflow as tf

    start = Network.untrained(inputs, labels, training, 1)
    rng, count = np.random.default_rng(1), len(inputs)
    # XLA needs batches of one size, so each epoch's last is filled up from its first.
    filled = -(-count // BATCH) * BATCH
    orders = np.array([np.resize(rng.permutation(count), filled) for _ in range(EPOCHS)], np.int32)
    x = tf.constant(inputs.indices if gather else inputs.dense())
    y = tf.constant(labels.indices[:, 0])

    @tf.function(jit_compile=True, autograph=False)
    def train(weights, batches):
        def step(t, weights, means, squares):
            w1, b1, w2, b2 = weights
            rows = tf.gather(x, batches[t])
            with tf.GradientTape() as tape:
                tape.watch(weights)
                sums = tf.reduce_sum(tf.gather(w1, rows), 1) if gather else rows @ w1
                logits = tf.sigmoid(sums + b1) @ w2 + b2
                each = tf.nn.sparse_softmax_cross_entropy_with_logits(
                    tf.gather(y, batches[t]), logits
                )
                loss = tf.reduce_mean(each)
            gradients = [tf.convert_to_tensor(g) for g in tape.gradient(loss, weights)]
            done = tf.cast(t + 1, tf.float32)
            rate = RATE * tf.sqrt(1 - 0.999**done) / (1 - 0.9**done)
            means = [0.9 * m + 0.1 * g for m, g in zip(means, gradients, strict=True)]
            squares = [0.999 * v + 0.001 * g * g for v, g in zip(squares, gradients, strict=True)]
            moves = [rate * m / (tf.sqrt(v) + 1e-7) for m, v in zip(means, squares, strict=True)]
            return t + 1, [w - move for w, move in zip(weights, moves, strict=True)], means, squares

        zeros = [tf.zeros_like(w) for w in weights]
        return tf.while_loop(lambda t, *_: t < batches.shape[0], step, (0, weights, zeros, zeros))[
            1
        ]

    def fit():
        weights = train([tf.constant(w) for w in start.weights], orders.reshape(-1, BATCH))
        return Network(tuple(w.numpy() for w in weights), "sigmoid", "softmax", 1)

    fit()
    return fit
