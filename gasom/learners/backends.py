"""Fitting a map or a network on the chosen back end. Neither is imported before it is used."""

from importlib import import_module

import numpy as np

from gasom.errors import check_choice, check_extra
from gasom.learners.network import Inputs, Network, Targets, Training
from gasom.learners.som import EPOCHS, Lattice, principal_start

BACKENDS = ("compiled", "reference")


def fit_network(
    inputs: Inputs, targets: Targets, training: Training, seed: int, backend: str = "compiled"
) -> Network:
    start = Network.untrained(inputs, targets, training, seed)
    train = import_module(f"gasom.learners.{backend}.network").train
    return train(start, inputs, targets, training, seed)


def fit_som(
    samples: np.ndarray, lattice: Lattice, final_radius: float = 1.0, backend: str = "compiled"
) -> np.ndarray:
    """The units' weights, of shape (units, width of a sample)."""
    train = import_module(f"gasom.learners.{backend}.som").train
    return train(samples, principal_start(samples, lattice), lattice, EPOCHS, final_radius)


def check_backend(backend: str) -> None:
    check_choice("back end", backend, BACKENDS)
    if backend == "reference":
        check_extra("tensorflow", "The reference back end", "tensorflow", "keras", "simpsom")


def compile_kernels() -> None:
    """Make sure that the machine code is on disk, or each worker would compile its own."""
    samples = np.eye(2)
    fit_som(samples, Lattice(1, 2))
    fit_network(samples, samples, Training(hidden=1, epochs=1), seed=0)
