import os
import random
import sys
import time
from functools import partial

import numpy as np
import pytest

import gasom
from gasom.usercode.plugins import load_plugin

SPACE = {"x": gasom.Float(-5, 5), "n": gasom.Int(1, 9)}
SMALL = {"population": 6, "generations": 3}
HERE = SMALL | {"workers": 0}


def bowl(params, centre=1):
    return (params["x"] - centre) ** 2 + params["n"]


@pytest.mark.slow
def test_workers_and_timing_leave_no_trace():
    def noisy(params, seed):
        time.sleep(int.from_bytes(os.urandom(1)) / 50_000)
        noise = random.random() + np.random.rand() + np.random.default_rng(seed).random()
        return {"value": bowl(params) + noise + hash("text") % 7, "size": params["x"]}

    settings = SMALL | {"constraints": {"size": (None, 0)}, "confirm": 2}
    one, two = (gasom.minimize(noisy, SPACE, workers=n, cache=None, **settings) for n in (1, 2))
    assert (one.trials, one.confirmed) == (two.trials, two.confirmed)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["ga", "guided", "taef", "random"])
def test_the_answer_is_the_same_after_any_interruption(strategy):
    def interrupt(progress):
        if progress.evaluated == 5:
            raise KeyboardInterrupt

    settings = HERE | {"strategy": strategy, "trials": 14}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            gasom.minimize(bowl, SPACE, progress=interrupt, **settings)
    resumed = gasom.minimize(bowl, SPACE, **settings)
    assert resumed.counts["evaluated"] == 4
    assert resumed.trials == gasom.minimize(bowl, SPACE, cache=None, **settings).trials


def test_nothing_is_computed_twice(tmp_path):
    def logged(params):
        with (tmp_path / "calls").open("a") as calls:
            print(params, file=calls)
        return bowl(params)

    counts = [
        gasom.minimize(logged, SPACE, population=6, generations=generations, workers=0).counts
        for generations in (3, 3, 4)
    ]
    assert [(c["evaluated"], c["cached"]) for c in counts] == [(18, 0), (0, 18), (6, 18)]
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 24


def test_other_captured_values_and_seeds_get_no_old_results():
    gasom.minimize(partial(bowl, centre=1), SPACE, **HERE)
    assert gasom.minimize(partial(bowl, centre=2), SPACE, **HERE).counts["cached"] == 0
    assert gasom.minimize(partial(bowl, centre=1), SPACE, seed=2, **HERE).counts["cached"] == 0


def test_a_narrowed_space_reuses_trials_by_value():
    gasom.minimize(lambda p: len(p["k"]), {"k": gasom.Choice(["a", "bb", "ccc"])}, workers=0)
    again = gasom.minimize(lambda p: len(p["k"]), {"k": gasom.Choice(["ccc", "bb"])}, workers=0)
    assert (again.counts["cached"], again.best.value, again.stopped) == (2, 2, "exhausted")


def test_code_without_an_identity_says_so_and_can_be_named(tmp_path, caplog):
    source = "import threading\nlock = threading.Lock()\ndef loss(p):\n with lock: return p['x']"
    (tmp_path / "locked.py").write_text(source)
    loss = load_plugin("locked.py:loss")

    def reused(**identity):
        return gasom.minimize(loss, SPACE, **HERE, **identity).counts["cached"]

    assert [reused(), reused()] == [0, 0]
    assert "`name` and a `version`" in caplog.text
    assert [reused(name="mine", version=version) for version in (1, 1, 2)] == [0, 18, 0]


def test_maximising_from_a_known_start():
    start = {"x": 1.23456789012, "n": 9}
    result = gasom.maximize(bowl, SPACE, start_from=[start, {"n": 2}], **HERE)
    assert (result.trials[0].params, result.trials[1].params["n"]) == (start, 2)
    assert result.best.value == max(trial.value for trial in result.trials) > 30


def test_several_objectives_give_the_pareto_front():
    result = gasom.minimize(
        lambda p: (p["x"] ** 2, (p["x"] - 2) ** 2),
        {"x": gasom.Float(-50, 50)},
        workers=0,
        strategy="ga",
    )
    values = np.array([trial.values for trial in result.trials])
    undominated = [v for v in values if not ((values <= v).all(1) & (values < v).any(1)).any()]
    assert sorted(map(tuple, undominated)) == [trial.values for trial in result.front]
    places = [trial.params["x"] for trial in result.front]
    assert (min(places), max(places)) == pytest.approx((0, 2), abs=0.2)


@pytest.mark.slow
def test_workers_hold_to_one_thread_and_options_may_be_any_object():
    def threads(params):
        from threadpoolctl import threadpool_info

        return params["f"](max(pool["num_threads"] for pool in threadpool_info()))

    result = gasom.minimize(threads, {"f": gasom.Choice([lambda n: n, lambda n: 10 * n])})
    assert sorted(trial.value for trial in result.trials) == [1, 10]


@pytest.mark.slow
def test_the_time_limit_cuts_into_a_running_trial():
    def loss(params):
        time.sleep(3600 * (params["n"] == 2))
        return params["n"]

    gasom.minimize(loss, {"n": gasom.Int(1, 1)}, workers=0)
    result = gasom.minimize(loss, {"n": gasom.Int(1, 2)}, workers=1, time_limit=2)
    assert (result.stopped, [trial.value for trial in result.trials]) == ("time_limit", [1])


@pytest.mark.parametrize(
    "function, settings, message",
    [
        (bowl, {"strategy": "best"}, "Choose from: ga"),
        (bowl, {"population": 1}, "from 2"),
        (bowl, {"workers": -1}, "workers"),
        (bowl, {"time_limit": float("nan")}, "seconds"),
        (bowl, {"start_from": [{"x": 6}]}, "from -5 to 5"),
        (bowl, {"directions": ["up"]}, '"min" or "max"'),
        (bowl, {"constraints": {"size": 1}}, "lowest and highest value"),
        (bowl, {"constraints": {"size": (2, 1)}}, "in that order"),
        (bowl, {"confirm": -1}, "confirm must be a whole number"),
        (bowl, {"warm_up": -1}, "a step of 0 or more"),
        (lambda x, n: 0, {}, "one dict"),
        ("bowl", {}, "must be a function"),
    ],
)
def test_bad_requests_are_explained(function, settings, message):
    with pytest.raises(gasom.InputError, match=message):
        gasom.minimize(function, SPACE, **settings)


@pytest.mark.slow
def test_a_plugin_named_like_a_library_does_not_replace_it(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/random.py").write_text("def loss(p): return 3")
    assert (
        gasom.minimize(load_plugin("code/random.py:loss"), {"n": gasom.Int(1, 1)}).best.value == 3
    )
    assert sys.modules["random"] is random
