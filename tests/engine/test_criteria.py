"""Directions, constraints, cost, and an honest best."""

import json
import math
import time

import numpy as np
import pytest

import gasom

UNIT = {"x": gasom.Float(0, 1)}
SQUARE = UNIT | {"y": gasom.Float(0, 1)}


def search(function, space=UNIT, **settings):
    return gasom.minimize(function, space, **{"workers": 0} | settings)


def kinds(result):
    return [notice.kind for notice in result.notices]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["guided", "ga"])
def test_a_direction_is_the_same_as_a_change_of_sign(strategy):
    settings = {"strategy": strategy, "trials": 12, "population": 4}
    mixed = search(lambda p: (p["x"], math.sin(3 * p["x"])), directions=["min", "max"], **settings)
    signed = search(lambda p: (p["x"], -math.sin(3 * p["x"])), **settings)
    assert [t.params for t in mixed.trials] == [t.params for t in signed.trials]
    assert [t.number for t in mixed.front] == [t.number for t in signed.front]
    assert "lowest, highest values" in repr(mixed)


@pytest.mark.slow
def test_directions_and_constraints_on_the_command_line(command, tmp_path):
    (tmp_path / "fit.py").write_text(
        "import gasom\n"
        "@gasom.fitness({'n': gasom.Int(1, 6)})\n"
        "def f(p): return {'value': [p['n'], p['n'] ** 2], 'size': p['n']}\n"
    )
    flags = "--directions", "max,min", "--constraints", "size=2:4", "--workers", 0, "--json"
    summary = json.loads(command("search", "--fitness", "fit.py:f", *flags).out)
    assert [trial["values"] for trial in summary["front"]] == [[4, 16], [3, 9], [2, 4]]


def sized(params):
    return {"value": -params["x"], "size": 2 * params["x"], "constraints": "mine", "folder": 3}


def test_an_optimum_on_the_border_of_a_constraint_is_found():
    result = search(sized, constraints={"size": (None, 1)}, trials=20)
    assert 0.49 < result.best.params["x"] <= 0.5
    assert result.counts["infeasible"] == sum(t.params["x"] > 0.5 for t in result.trials) > 0
    assert result.counts["failed"] == 0
    assert result.table["feasible"].tolist() == [t.params["x"] <= 0.5 for t in result.trials]
    assert (result.best.details["constraints"], result.best.details["folder"]) == ("mine", 3)


def test_an_infeasible_trial_meets_no_target():
    result = search(sized, constraints={"size": (None, 1)}, target=-0.6, trials=9, strategy="ga")
    assert result.stopped == "finished"
    assert min(trial.value for trial in result.trials) < -0.6


def test_when_none_is_feasible_the_nearest_is_shown():
    result = search(sized, constraints={"size": (3, 4)}, trials=6, strategy="random")
    nearest = max(result.trials, key=lambda trial: trial.params["x"])
    assert (result.nearest, result.ranked, kinds(result)) == (nearest, [], ["none_feasible"])
    assert f"nearest is trial {nearest.number}" in repr(result)
    with pytest.raises(gasom.GasomError, match="No trial is feasible"):
        _ = result.best


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"constraints": {"sise": (0, 1)}}, "no number as its detail 'sise'"),
        ({"cost": "money"}, "no number as its detail 'money'"),
        ({"directions": ["min", "max"]}, r"1 value\(s\), but `directions` lists 2"),
    ],
)
def test_a_setting_that_the_function_does_not_serve_ends_the_first_trial(settings, message):
    ended = []
    with pytest.raises(gasom.InputError, match=message):
        search(sized, progress=ended.append, **settings)
    assert len(ended) == 1
    assert search(sized, trials=1).counts["cached"] == 1


@pytest.mark.slow
def test_a_cost_steers_to_the_cheap_trials():
    def mean_cost(**settings):
        def loss(params):
            return {"value": math.cos(9 * params["x"]), "money": 1000 ** params["y"]}

        trials = search(loss, SQUARE, trials=14, **settings).trials[5:]
        return np.mean([trial.details["money"] for trial in trials])

    assert mean_cost(cost="money") < mean_cost() / 2
    assert kinds(search(sized, cost="size", strategy="ga", trials=1)) == ["cost_ignored"]


@pytest.mark.slow
def test_measured_time_as_a_cost_repeats_from_the_cache():
    def loss(params):
        time.sleep(params["y"] / 200)
        return abs(params["x"] - 0.3)

    first, again = (search(loss, SQUARE, cost="seconds", trials=11) for _ in range(2))
    assert (again.trials, again.counts["evaluated"]) == (first.trials, 0)
    assert first.trials != search(loss, SQUARE, trials=11).trials


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def noisy(params, seed):
    return bowl(params) + np.random.default_rng(seed).normal(0, 0.1)


def test_confirm_runs_the_winner_with_fresh_seeds_and_stores_the_repeats():
    settings = {"strategy": "random", "trials": 40}
    result = search(noisy, SQUARE, confirm=9, **settings)
    confirmed, best = result.confirmed, result.best
    seeds = [trial.seed for trial in confirmed.trials]
    assert len({best.seed, *seeds}) == 10
    assert confirmed.values == [noisy(best.params, seed) for seed in seeds]
    assert confirmed.mean == pytest.approx(np.mean(confirmed.values))
    assert confirmed.standard_error == pytest.approx(np.std(confirmed.values, ddof=1) / 3)
    assert f"confirmed: {confirmed.mean:.6g} ± " in repr(result)
    assert (len(result.trials), kinds(result)) == (40, [])

    more = search(noisy, SQUARE, confirm=10, **settings).confirmed
    assert [trial.cached for trial in more.trials] == [True] * 9 + [False]


def test_confirm_follows_a_search_that_stopped_amid_a_round():
    result = search(bowl, SQUARE, strategy="random", target=10, confirm=2)
    assert (len(result.trials), result.confirmed.values) == (1, [result.best.value] * 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_noise_is_pointed_out_and_a_smooth_function_is_not(sign):
    settings = {"strategy": "ga", "trials": 60, "directions": "min" if sign > 0 else "max"}
    result = search(lambda params, seed: sign * noisy(params, seed), SQUARE, **settings)
    assert kinds(result) == ["noisy"]
    suggested = sign * float(result.notices[0].split("about ")[1].split(". ")[0])
    truth = bowl(result.best.params)
    assert abs(suggested - truth) < abs(sign * result.best.value - truth) / 2
    assert kinds(search(lambda params: sign * bowl(params), SQUARE, **settings)) == []
