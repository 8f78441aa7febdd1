import random

import numpy as np
import pytest

from gasom.learners.backends import fit_som
from gasom.learners.compiled.som import train
from gasom.learners.som import Lattice, nearest, principal_start


@pytest.fixture(scope="module")
def samples():
    rng = np.random.default_rng(0)
    return rng.random((333, 3)) @ rng.random((3, 24)) / 3


def test_the_lattice_is_hexagonal_and_the_radius_falls_from_half_its_side():
    assert np.isclose(Lattice(3, 3).distances[4], 1).sum() == 6
    np.testing.assert_allclose(Lattice(5, 8).radii(2, final=1), [4, 2])


@pytest.mark.parametrize("rows, columns, radius", [(5, 9, 1.0), (4, 3, 0.3), (1, 1, 1.0)])
def test_the_update_follows_the_formula(samples, rows, columns, radius):
    lattice = Lattice(rows, columns)
    start = expected = principal_start(samples, lattice)
    for sigma in lattice.radii(6, radius):
        winners = np.linalg.norm(samples[:, None] - expected, axis=2).argmin(axis=1)
        pull = np.exp(-(lattice.distances[:, winners] ** 2) / (2 * sigma**2))
        expected = pull @ samples / pull.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(train(samples, start, lattice, 6, radius), expected, atol=1e-5)


def test_identical_days_give_a_finite_map():
    np.testing.assert_allclose(fit_som(np.ones((3, 24)), Lattice(10, 10), 0.3), 1)


def test_nearest_by_hand():
    assert nearest(np.array([[0.0], [6.0]]), np.array([[10.0], [1.0]])).tolist() == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("rows, columns", [(3, 5), (4, 3)])
def test_it_matches_simpsom_which_stays_quiet(samples, rows, columns, capfd):
    pytest.importorskip("simpsom", reason="needs the tensorflow extra")
    state = random.getstate()
    reference = fit_som(samples, Lattice(rows, columns), backend="reference")
    np.testing.assert_allclose(fit_som(samples, Lattice(rows, columns)), reference, atol=1e-4)
    assert capfd.readouterr().out == ""
    assert random.getstate() == state
