"""Tune a Keras network, and end hopeless trials after any epoch. Needs the tensorflow extra."""

from sklearn.datasets import load_digits

import gasom

images, labels = load_digits(return_X_y=True)

space = {
    "units": gasom.Int(16, 128, step=16),
    "dropout": gasom.Float(0, 0.6, step=0.1),
    "rate": gasom.Float(1e-4, 1e-1, log=True),
}


def train(params, seed, report):
    import keras

    keras.utils.set_random_seed(seed)
    model = keras.Sequential(
        [
            keras.layers.Dense(params["units"], activation="relu"),
            keras.layers.Dropout(params["dropout"]),
            keras.layers.Dense(10, activation="softmax"),
        ]
    )
    optimizer = keras.optimizers.Adam(params["rate"])
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"])
    pruning = keras.callbacks.LambdaCallback(on_epoch_end=lambda _, logs: report(logs["val_loss"]))
    history = model.fit(
        images / 16, labels, 128, epochs=8, validation_split=0.25, callbacks=[pruning], verbose=0
    ).history
    return {"value": history["val_loss"][-1], "accuracy": history["val_accuracy"][-1]}


result = gasom.minimize(train, space, trials=12)
print(result)
print(result.table[[*space, "value", "accuracy", "state"]])
