import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import gasom
from gasom.engine.scheduling import Idleness

SPACE = {"x": gasom.Float(-5, 5), "y": gasom.Float(-5, 5)}


@pytest.mark.slow
def test_a_slow_trial_holds_up_no_other(tmp_path):
    def loss(params):
        (tmp_path / f"call{params}").touch()
        while params["x"] == 0 and len(list(tmp_path.glob("call*"))) < 20:
            time.sleep(0.01)
        return params["x"] ** 2

    settings = {"asynchronous": True, "workers": 2, "trials": 20, "time_limit": 100}
    result = gasom.minimize(loss, SPACE, start_from={"x": 0}, **settings)
    assert (result.stopped, result.best.number, len(result.trials)) == ("finished", 1, 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy, workers",
    [("guided", 2), ("taef", 0), ("ga", 0), ("random", 0)],
)
def test_no_trial_is_lost_or_run_again(strategy, workers):
    def loss(params, report):
        for _ in range(5):
            time.sleep(abs(params["y"]) / 2000)
            report(params["x"] ** 2)
        return params["x"] ** 2

    def search(**changed):
        settings = {"strategy": strategy, "population": 5, "trials": 24, "workers": workers}
        return gasom.minimize(loss, SPACE, asynchronous=True, prune=True, **settings | changed)

    def stop_midway(progress):
        if progress.evaluated == 13:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        search(progress=stop_midway)
    resumed, repeated, shorter = search(workers=0), search(), search(trials=9)
    assert (resumed.counts["cached"], resumed.counts["evaluated"]) == (13, 11)
    assert resumed.counts["pruned"] > 0
    kept = [(trial.params, trial.values) for trial in resumed.trials]
    assert all((trial.params, trial.values) in kept for trial in stopped.value.result.trials)
    assert (repeated.trials, repeated.counts["evaluated"]) == (resumed.trials, 0)
    assert (shorter.trials, shorter.counts["evaluated"]) == (resumed.trials[:9], 0)
    assert search(trials=27, workers=0).counts["evaluated"] == 3


@pytest.mark.slow
def test_a_search_that_met_its_goal_repeats_without_a_trial():
    first, again = (
        gasom.minimize(lambda p: abs(p["x"]), SPACE, asynchronous=True, target=0.3, workers=workers)
        for workers in (2, 0)
    )
    assert (again.trials, again.stopped, again.counts["evaluated"]) == (first.trials, "target", 0)


def test_long_waits_for_the_slowest_trial_are_pointed_out_once():
    said = []

    def add_rounds(*seconds):
        idleness = Idleness(said.append)
        for _ in range(10):
            idleness.add(seconds, max(seconds), size=8)

    add_rounds(*[5] * 8)
    add_rounds(5, 5)
    assert not said
    add_rounds(9, *[1] * 7)
    assert len(said) == 1 and "idle 78 % of the time" in said[0] and "--asynchronous" in said[0]


def test_another_feasible_region_is_another_search():
    def search(**settings):
        return gasom.minimize(
            lambda p: p["x"], SPACE, asynchronous=True, trials=12, workers=0, **settings
        )

    assert search(feasible=lambda p: p["x"] > 3).best.value > 3
    assert search().best.value < 0
    assert search(feasible=lambda p: not p["x"] <= 3).counts["evaluated"] == 0


def test_identical_searches_share_their_trials():
    meeting = threading.Barrier(3, timeout=60)

    def search(_):
        calls = []

        def loss(params):
            calls.append(params)
            if len(calls) == 1:
                meeting.wait()
            time.sleep(0.01)
            return params["x"] ** 2

        settings = {"strategy": "ga", "trials": 30, "workers": 0, "name": "loss", "version": 1}
        result = gasom.minimize(loss, SPACE, asynchronous=True, confirm=20, **settings)
        return result.trials, len(calls)

    with ThreadPoolExecutor(3) as threads:
        trials, calls = zip(*threads.map(search, range(3)), strict=True)
    assert (sum(calls), len(trials[0])) == (30 + 20, 30)
    assert trials[0] == trials[1] == trials[2]
