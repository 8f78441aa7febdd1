"""Failures are seen, and trials can run in this process."""

import os
import random
import signal
import threading

import numpy as np
import pytest

import gasom
from gasom.engine.signals import sigterm_as_ctrl_c
from gasom.engine.trial.returned import LARGEST_DETAILS, UnstorableDetails, read_returned

SPACE = {"n": gasom.Int(1, 6)}


def loss(params):
    return 1 / (params["n"] % 3)


def test_failures_give_one_warning(caplog):
    gasom.minimize(loss, SPACE, workers=0)
    [record] = caplog.records
    assert record.name.startswith("gasom")
    assert "2 of 6 trials failed" in record.message
    assert "ZeroDivisionError" in record.message


@pytest.mark.slow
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


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_trial_may_edit_its_options(workers):
    class Model:
        C = 1

    svc, layers = Model(), {"sizes": [8]}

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
    [({"seed": 2}, "they have seed 1996"), ({"space": {"n": gasom.Int(7, 8)}}, "space changed")],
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


def test_sigterm_interrupts_a_search_and_then_has_its_default_again():
    def terminated(params):
        assert callable(signal.getsignal(signal.SIGTERM))  # or it would end the test run
        return params["n"] if params["n"] == 1 else signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt) as stopped:
        gasom.minimize(terminated, SPACE, workers=0, start_from={"n": 1})
    assert stopped.value.result.best.value == 1
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_trial_that_catches_the_interrupt_is_not_stored(number):
    def train(params):
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            return 99

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as stopped:
        gasom.minimize(train, SPACE, workers=0)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert stopped.value.result.trials == gasom.read("cache").trials == []


def test_sigterm_still_ends_a_fork_and_a_programs_own_handler_stays():
    with sigterm_as_ctrl_c():
        if not (fork := os.fork()):
            try:
                signal.raise_signal(signal.SIGTERM)
            finally:
                os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]) == -signal.SIGTERM
    before = signal.signal(signal.SIGTERM, print)
    with sigterm_as_ctrl_c():
        pass
    assert signal.signal(signal.SIGTERM, before) is print


class Huge:
    shape = (10**6, 10**6)

    def tolist(self):
        raise AssertionError("too large to copy")


@pytest.mark.parametrize(
    "detail", [Huge(), [[0] * 10**4] * 10**5, "x" * LARGEST_DETAILS], ids=["array", "lists", "text"]
)
def test_details_over_the_limit_are_refused_before_they_are_copied(detail):
    with pytest.raises(UnstorableDetails, match="the limit is"):
        read_returned({"value": 0, "detail": detail})


def test_details_just_under_the_limit_are_kept():
    count = (LARGEST_DETAILS - len('{"a": }')) // len("0, ")
    assert read_returned({"value": 0, "a": np.zeros(count, int)})["details"] == {"a": [0] * count}


def test_bad_details_end_the_search_at_its_first_trial():
    calls = []

    def careless(params):
        calls.append(params)
        return {"value": 0, "model": object()}

    with pytest.raises(gasom.GasomError, match=r"details\['model'\], which cannot be stored"):
        gasom.minimize(careless, SPACE, workers=0)
    assert len(calls) == 1
