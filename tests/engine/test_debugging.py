"""Failures are seen, and trials can run in this process."""

import random
import threading

import numpy as np
import pytest
from sklearn.svm import SVC

import gasom

SPACE = {"n": gasom.Int(1, 6)}


def loss(params):
    return 1 / (params["n"] % 3)


def test_failures_give_one_warning(caplog):
    gasom.minimize(loss, SPACE, workers=0)
    [record] = caplog.records
    assert record.name.startswith("gasom")
    assert "2 of 6 trials failed" in record.message
    assert "ZeroDivisionError" in record.message


def test_raise_errors_stops_at_a_failure_even_a_stored_one():
    gasom.minimize(loss, SPACE, workers=0)
    for workers in (1, 0):
        with pytest.raises(gasom.GasomError, match=r"(?s)in loss.*1 / \(params") as raised:
            gasom.minimize(loss, SPACE, workers=workers, raise_errors=True)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_no_workers_means_the_very_function_and_leaves_the_generators_alone():
    lock, calls = threading.Lock(), []

    def locked(params):
        with lock:
            calls.append(np.random.rand() + random.random())
        if len(calls) == 4:
            raise KeyboardInterrupt
        return 0

    np.random.seed(1)
    with pytest.raises(KeyboardInterrupt) as stopped:
        gasom.minimize(locked, SPACE, workers=0)
    assert (len(stopped.value.result.trials), stopped.value.result.stopped) == (3, "interrupted")
    assert np.random.rand() == np.random.RandomState(1).rand()


@pytest.mark.parametrize("workers", [0, 1])
def test_a_trial_may_edit_its_options(workers):
    svc, layers = SVC(C=1), {"sizes": [8]}

    def edit(params):
        params["layers"]["sizes"].append(1)
        params["model"].C += 10
        return len(params["layers"]["sizes"]) + params["model"].C + 100 * (params["model"] is svc)

    space = SPACE | {"layers": gasom.Choice([layers]), "model": gasom.Choice([svc])}
    assert {trial.value for trial in gasom.minimize(edit, space, workers=workers).trials} == {113}
    assert (svc.C, layers) == (1, {"sizes": [8]})


def test_a_reordered_space_gets_no_old_values_and_says_so(caplog):
    def difference(params):
        first, second = params.values()
        return first - second

    a, b = gasom.Choice([1]), gasom.Choice([5])
    spaces = {"a": a, "b": b}, {"b": b, "a": a}, {"a": a, "b": b}
    found = [gasom.minimize(difference, space, workers=0).best for space in spaces]
    assert [(best.value, best.cached) for best in found] == [(-4, False), (4, False), (-4, True)]
    [record] = caplog.records
    assert "not reused: the order of the space changed" in record.message


@pytest.mark.parametrize(
    "change, reason",
    [({"seed": 2}, "they have seed 1996"), ({"space": {"n": gasom.Int(7, 8)}}, "none has the")],
)
def test_other_reasons_for_reusing_nothing(change, reason, caplog):
    for settings in {}, change:
        gasom.minimize(lambda p: p["n"], **{"space": SPACE, "workers": 0} | settings)
    assert [reason in record.message for record in caplog.records] == [True]


@pytest.mark.parametrize(
    "slip, cure",
    [
        ({"n_trials": 5}, "Use trials="),
        ({"catch": ValueError}, "raise_errors"),
        ({"cache": False}, "None to store nothing"),
        ({"n_jobs": 2}, "Use workers="),
        ({"timeout": 5}, "time_limit="),
        ({"direction": "maximize"}, "gasom.maximize"),
        ({"generatoins": 3}, "Use generations="),
        ({"space": {"n": (1, 9)}}, r"gasom.Int\(1, 9\)"),
        ({"space": {"n": (0.1, 1)}}, r"gasom.Float\(0.1, 1\)"),
        ({"space": {"n": ["a", "b"]}}, r"gasom.Choice\(\['a', 'b'\]\)"),
        ({"function": lambda trial: trial.suggest_int("n", 1, 6)}, "Optuna's trial"),
        ({"function": lambda t: t.suggest_int("n", 1, 6), "space": None}, "Optuna's trial"),
        ({"trial_timeout": 5}, "needs worker processes"),
        ({"devices": 2, "workers": 1}, r"such as \[0, 1\]"),
    ],
)
def test_a_slip_gets_its_cure(slip, cure):
    with pytest.raises(gasom.InputError, match=cure) as raised:
        gasom.minimize(**{"function": loss, "space": SPACE, "workers": 0} | slip)
    assert "Settings" not in str(raised.value)
