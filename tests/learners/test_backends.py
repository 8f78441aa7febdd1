import gc
import sys

import numpy as np
import pytest

import gasom
from gasom.forecasting.tune import plan
from gasom.learners.backends import fit_network
from gasom.learners.network import Training


def test_the_reference_back_end_says_how_to_install_it(series, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    with pytest.raises(gasom.InputError, match=r'pip install "\.\[tensorflow\]"'):
        gasom.tune(series(), backend="reference")


def test_each_back_end_has_its_own_trials(series, monkeypatch):
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: object())
    days = gasom.load(series(60))
    compiled, reference = (
        plan(days, "som-nnsf", backend=backend).problem.objective().identity
        for backend in ("compiled", "reference")
    )
    assert compiled != reference


@pytest.mark.slow
def test_reference_fits_are_quiet_and_leave_no_graphs_behind(capfd):
    tensorflow = pytest.importorskip("tensorflow", reason="needs the tensorflow extra")
    graphs = []
    for _ in range(2):
        capfd.readouterr()
        fit_network(np.eye(4), np.eye(4), Training(hidden=2, epochs=1), 0, "reference")
        graphs.append(sum(issubclass(type(o), tensorflow.Graph) for o in gc.get_objects()))
    assert graphs[1] <= graphs[0]
    assert tuple(capfd.readouterr()) == ("", "")
