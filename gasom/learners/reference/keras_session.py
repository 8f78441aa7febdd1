"""Keras on one thread, without chatter, and without memory that grows from fit to fit."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from gasom.usercode import private


@contextmanager
def keras_session(seed: int) -> Iterator[Any]:
    """Yield the `keras` module, seeded. Take plain arrays out of the block, not models."""
    import random

    import numpy as np

    keras = _import_keras()
    states = random.getstate(), np.random.get_state()
    keras.utils.set_random_seed(seed)
    try:
        yield keras
    finally:
        keras.backend.clear_session()
        _forget_gradients()
        gc.collect()
        random.setstate(states[0])
        np.random.set_state(states[1])


def _forget_gradients() -> None:
    """Drop the gradient functions that each traced `fit` registers: they keep its graph alive."""
    ops = sys.modules.get("tensorflow.python.framework.ops")
    with suppress(private.Gone):
        registry = private.read(ops, "_gradient_registry._registry", "old graphs, so memory grows")
        for name in [name for name in registry if name.startswith("CustomGradient-")]:
            del registry[name]


@cache
def _import_keras() -> Any:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("KERAS_BACKEND", "tensorflow")
    with _native_stderr_silenced():
        import keras
        import tensorflow

        with suppress(RuntimeError):  # the caller has used TensorFlow already
            tensorflow.config.threading.set_intra_op_parallelism_threads(1)
            tensorflow.config.threading.set_inter_op_parallelism_threads(1)
        tensorflow.get_logger().setLevel("ERROR")
        tensorflow.zeros(1)  # the search for devices has its say now
    return keras


@contextmanager
def _native_stderr_silenced() -> Iterator[None]:
    """TensorFlow's C++ writes to the descriptor before it reads its log level."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
