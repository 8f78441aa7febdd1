"""When a search stops, and which candidates it may try."""

import math
import time

import pytest

import gasom

STRATEGIES = ["ga", "guided", "taef", "random"]
SPACE = {"x": gasom.Float(-5, 5), "n": gasom.Int(1, 9)}


def bowl(params):
    return (params["x"] - 1) ** 2 + params["n"]


def search(function=bowl, space=SPACE, **settings):
    return gasom.minimize(function, space, **{"workers": 0, "population": 6} | settings)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_exactly_so_many_trials_and_more_cost_only_the_new(strategy):
    earlier = []
    for count in (1, 2, 7, 23):
        result = search(strategy=strategy, trials=count, generations=1)
        assert len({str(trial.params) for trial in result.trials}) == count
        assert result.trials[: len(earlier)] == earlier
        assert (result.counts["evaluated"], result.stopped) == (count - len(earlier), "finished")
        earlier = result.trials


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_more_trials_than_points_exhaust_the_space(strategy, asynchronous):
    settings = {"strategy": strategy, "asynchronous": asynchronous, "trials": 50}
    result = search(lambda p: p["n"], {"n": gasom.Int(1, 20)}, **settings)
    assert sorted(trial.value for trial in result.trials) == list(range(1, 21))
    assert result.stopped == "exhausted"


@pytest.mark.slow
def test_target_and_patience_stop_at_the_very_trial_on_any_workers():
    whole = search(strategy="random", trials=60, cache=None).trials
    values = [trial.value for trial in whole]
    reached = next(n for n, value in enumerate(values, 1) if value <= 2)
    bored = next(n for n in range(5, 61) if min(values[: n - 4]) == min(values[:n]))
    for goal, count in ({"target": 2}, reached), ({"patience": 4}, bored):
        for workers in (2, 0):
            result = search(strategy="random", trials=60, workers=workers, **goal)
            assert (result.trials, result.stopped) == (whole[:count], *goal)
        assert result.counts["evaluated"] == 0


def test_a_target_for_the_highest_value_may_be_zero():
    result = gasom.maximize(lambda p: p["x"] - 4, SPACE, target=0, workers=0)
    assert [trial.value >= 0 for trial in result.trials].index(True) == len(result.trials) - 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_infeasible_candidates_are_never_run_or_counted(strategy):
    result = search(strategy=strategy, trials=25, feasible=lambda p: p["x"] > 2 and p["n"] % 2 == 0)
    assert result.counts == {"evaluated": 25, "cached": 0, "failed": 0}
    assert all(t.params["x"] > 2 and t.params["n"] % 2 == 0 for t in result.trials)


@pytest.mark.slow
def test_when_little_or_nothing_is_feasible(caplog, monkeypatch):
    monkeypatch.setattr("gasom.engine.strategies.breeding._MOST_REFUSALS", 5000)
    with pytest.raises(gasom.InputError, match="None of 5,000 random candidates"):
        search(feasible=lambda params: False)
    with pytest.raises(gasom.InputError, match=r"feasible test failed.*KeyError"):
        search(feasible=lambda params: params["typo"])

    result = search(lambda p: p["n"], {"n": gasom.Int(1, 999)}, feasible=lambda p: p["n"] < 3)
    assert (len(result.trials), result.stopped) == (2, "exhausted")
    assert "Only 2 of the space's candidates" in caplog.text
    search(strategy="random", trials=8, feasible=lambda params: params["x"] > 4.99)
    assert caplog.text.count("Almost no candidate is feasible") == 1


def test_a_few_early_failures_do_not_end_a_guided_search():
    calls = []
    result = search(lambda p: calls.append(p) or 1 / (len(calls) > 9), population=15, trials=12)
    assert result.counts["failed"] == 9


@pytest.mark.slow
def test_replaying_stored_trials_does_not_use_up_the_time_limit():
    search(trials=3)
    slowly = {"progress": lambda progress: time.sleep(0.2 * (not progress.evaluated))}
    assert search(trials=4, time_limit=0.3, **slowly).counts["evaluated"] == 1


@pytest.mark.slow
def test_a_time_limit_may_be_the_only_limit_and_the_default_one_names_that():
    settings = {"strategy": "random", "population": 15, "cache": None, "time_limit": 600}
    assert "trials=math.inf" in search(**settings).notices[0]
    assert not search(trials=300, **settings).notices
    endless = search(trials=math.inf, patience=400, **settings)
    assert (endless.stopped, len(endless.trials) > 400) == ("patience", True)
