"""The small network of `new-meter`. experiments/new_meters/train.py made its weights."""

from functools import cache
from importlib.resources import files

import numpy as np

from gasom.models.new_meter.features import Features

LAYERS = 3
PERCENTS = np.arange(100)  # the levels of the stored table `half_widths`


def inputs(features: Features) -> np.ndarray:
    return np.concatenate([np.arcsinh(features.distances), features.traits], axis=2)


def outputs(features: Features) -> tuple[np.ndarray, np.ndarray]:
    """The weight of each distance, and the expected size of the error in units of load."""
    values, stored = inputs(features), _stored()
    for layer in range(LAYERS):
        values = np.maximum(values, 0) if layer else values
        values = values @ stored[f"weights{layer}"] + stored[f"biases{layer}"]
    return values[..., :-1], np.exp(values[..., -1].clip(-5, 5)) * np.abs(features.scale)


def half_width(level: float) -> float:
    """The multiple of the expected error that covered `level` percent of the training errors."""
    return float(np.interp(level, PERCENTS, _stored()["half_widths"]))


def size() -> int:
    return sum(array.size for array in _stored().values())


@cache
def _stored() -> dict[str, np.ndarray]:
    with (files(__package__) / "weights.npz").open("rb") as file:
        return dict(np.load(file))
