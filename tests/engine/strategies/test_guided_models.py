"""How `guided` models several objectives, cost and constraints."""

import numpy as np
import pytest
from pymoo.indicators.hv import HV

from gasom import Choice, Float, Int, minimize
from gasom.engine.strategies.improvement import UndominatedRegion

SQUARE = {"x": Float(0, 1), "y": Float(0, 1)}


def search(function, space=SQUARE, trials=30, **settings):
    return minimize(function, space, trials=trials, workers=0, cache=None, **settings)


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_the_expected_gain_in_hypervolume_agrees_with_sampling(objectives):
    rng, reference = np.random.default_rng(0), np.ones(objectives)
    trials, mean, spread = rng.uniform(0.2, 1, (8, objectives)), np.full(objectives, 0.4), 0.2
    region = UndominatedRegion(reference)
    region.remove_all(trials)
    [exact] = region.expected_gain(list(mean[:, None]), [np.array([spread**2])] * objectives)

    # The chance that the new trial dominates a place which no earlier one does.
    places = rng.uniform(-0.5, 1, (200_000, objectives))
    is_free = ~(trials[:, None] <= places).all(axis=2).any(axis=0)
    is_gained = is_free & (rng.normal(mean, spread, places.shape) <= places).all(axis=1)
    assert exact == pytest.approx(is_gained.mean() * 1.5**objectives, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("objectives, asynchronous", [(2, False), (3, False), (2, True)])
def test_the_front_is_found_sooner_than_by_nsga2(objectives, asynchronous):
    space = SQUARE | {"kind": Choice(["a", "b"]), "z": Float(0, 1, when={"kind": "b"})}

    def function(p):
        miss = abs(p["z"] - 0.3) if p["kind"] == "b" else 0.4
        corners = [(0, 0), (1, 0.2), (0.4, 1)][:objectives]
        return [miss + (p["x"] - x) ** 2 + (p["y"] - y) ** 2 for x, y in corners]

    def volume(strategy, trials):
        front = search(function, space, trials, strategy=strategy, asynchronous=asynchronous).front
        return HV(ref_point=np.ones(objectives))(np.array([trial.values for trial in front]))

    assert volume("guided", 30) > volume("ga", 60)


def test_a_cost_steers_to_the_cheaper_of_equally_good_trials():
    def function(p):
        return {"value": (p["x"] - 0.3) ** 2, "training": 100 ** p["y"]}

    def spent(**settings):
        return sum(t.details["training"] for t in search(function, **settings).trials[5:])

    assert spent(cost="training") < spent() / 3


@pytest.mark.parametrize("cost", [lambda p: 0, lambda p: 7, lambda p: 1e300 * (p["y"] > 0.5)])
def test_odd_costs_do_not_stop_the_search_from_improving(cost):
    result = search(lambda p: {"value": abs(p["x"] - 0.3), "c": cost(p)}, trials=20, cost="c")
    assert result.best.value < 0.02


@pytest.mark.parametrize("bounds", [(None, 1), (0.9, 1)])
def test_an_optimum_on_the_border_is_found(bounds):
    def function(p):
        return {"value": -p["x"] - p["y"], "size": p["x"] ** 2 + p["y"] ** 2}

    best = search(function, constraints={"size": bounds}).best
    assert -(2**0.5) <= best.value < -(2**0.5) + 0.01


def test_a_small_feasible_region_is_found_from_outside():
    def function(p):
        return {"value": p["x"] + p["y"], "miss": (p["x"] - 0.6) ** 2 + (p["y"] - 0.9) ** 2}

    result = search(function, constraints={"miss": (None, 0.03**2)})  # 0.3 % of the space
    assert not result.trials[0].feasible
    assert result.best.value < 1.5


def test_a_count_may_equal_its_bound():
    def function(p):
        return {"value": (p["x"] - 0.3) ** 2 - p["n"], "layers": p["n"]}

    space = {"x": Float(0, 1), "n": Int(1, 9)}
    best = search(function, space, constraints={"layers": (None, 4)}).best
    assert best.value == pytest.approx(-4, abs=0.01)


def test_cost_constraints_failures_and_objectives_work_together():
    def function(p):
        values = (p["x"] + p["y"], 1 - p["x"] + p["y"]) if p["y"] < 0.8 else 1 / 0
        return {"value": values, "c": 1 + p["x"], "size": p["x"]}

    result = search(function, cost="c", constraints={"size": (0.5, None)})
    assert sum(t.params["y"] < 0.02 and t.params["x"] >= 0.5 for t in result.front) >= 8


def test_a_constraint_does_not_lure_the_search_to_where_trials_fail():
    def function(p):
        assert p["x"] > 0.25  # so just 1 % of the space is feasible
        return {"value": -p["x"] - p["y"], "size": p["x"] + 0.5 * p["y"]}

    result = search(function, constraints={"size": (None, 0.35)})
    assert result.counts["failed"] < 20
    assert result.ranked
