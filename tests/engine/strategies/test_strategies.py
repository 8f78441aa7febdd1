"""The strategies, against plain functions in this process."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern

from gasom import Choice, Float, Int, minimize
from gasom.engine.space import Space
from gasom.engine.strategies import STRATEGIES, ga, taef
from gasom.engine.strategies.breeding import CandidateSource
from gasom.engine.strategies.surrogate import GaussianProcess

BOWL = {"x": Float(-5, 5), "y": Float(-5, 5), "n": Int(0, 9), "kind": Choice(list("abc"))}


def bowl(p):
    return (p["x"] - 1) ** 2 + (p["y"] + 2) ** 2 + abs(p["n"] - 7) + (p["kind"] != "b")


def run(strategy, loss, space, generations=8, seed=0, size=10):
    settings = {"population": size, "generations": generations, "workers": 0, "cache": None}
    return [
        t.params for t in minimize(loss, space, strategy=strategy, seed=seed, **settings).trials
    ]


@pytest.mark.slow
def test_guided_beats_ga_and_ga_beats_random():
    def median_best(strategy, generations):
        runs = [run(strategy, bowl, BOWL, generations, seed) for seed in range(5)]
        return np.median([min(map(bowl, tried)) for tried in runs])

    assert median_best("guided", 6) < median_best("ga", 6) / 3
    assert median_best("ga", 30) < median_best("random", 30) / 3


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_more_generations_extend_the_same_search(strategy):
    short, long = run(strategy, bowl, BOWL, 3), run(strategy, bowl, BOWL, 5)
    assert long[: len(short)] == short
    assert len(short) < len(long) <= 50


@pytest.mark.parametrize("strategy", ["ga", "guided", "random"])
def test_a_small_space_is_tried_once_in_full(strategy):
    space = {"k": Choice(["ab", "c"]), "n": Int(1, 33, log=True, when={"k": "c"})}
    tried = run(strategy, lambda p: p.get("n", 0), space, generations=50)
    assert len(tried) == len({str(params) for params in tried}) == 34


def test_guided_steers_clear_of_failures_and_does_not_collapse():
    tried = run("guided", lambda p: np.inf if p["x"] > 2 else bowl(p), BOWL, generations=12)
    assert sum(p["x"] > 2 for p in tried[30:]) < 0.15 * 90  # at random, 30 % fail
    places = np.array([[p["x"], p["y"], p["n"], ord(p["kind"])] for p in tried])
    gaps = np.abs(places[:, None] - places).max(axis=2)[np.triu_indices(len(places), 1)]
    assert gaps.min() >= 0.0099


@pytest.mark.slow
def test_guided_leaves_an_option_that_only_looked_best():
    def trap(p):  # "c" is the worst almost everywhere, but has the lowest point
        distance = abs(p["x"] - 1) + abs(p["y"] + 2)
        return 20 * distance if p["kind"] == "c" else 3 + abs(p["x"] + 3) + abs(p["y"] - 3)

    space = {name: BOWL[name] for name in ("x", "y", "kind")}
    for seed in range(3):
        assert min(map(trap, run("guided", trap, space, 20, seed))) < 3


def test_guided_tries_every_point_even_when_stalled():
    tried = run("guided", lambda p: 1.0, {"k": Choice(list("abc")), "n": Int(1, 21)}, 50)
    assert len(tried) == len({str(params) for params in tried}) == 63


@pytest.mark.parametrize("loss", [lambda p: 1.0, lambda p: 1e308 * np.sign(p["x"])])
def test_guided_copes_with_flat_and_huge_losses(loss):
    assert len(run("guided", loss, BOWL, generations=6)) == 60


def test_the_tournament_prefers_the_better_parent():
    source = CandidateSource(Space({"x": Float(0, 1)}), 2, seed=0)
    children = source.children(np.array([[0.2], [0.8]]), 4000)
    # The better one wins unless both draws are the other.
    assert np.mean(children < 0.5) == pytest.approx(0.75, abs=0.03)


def test_several_objectives_rank_by_front_then_crowding_with_failures_last():
    losses = np.array([[np.inf, np.inf], [3, 3], [1, 2], [0, 4], [4, 0], [0.9, 2.1]])
    order = ga.rank(losses, np.random.default_rng(0)).tolist()
    assert set(order[:2]) == {3, 4}
    assert order[2:] == [2, 5, 1, 0]


def test_taef_operators_by_hand():
    children = taef.crossover(np.array([0.2]), np.array([0.6]))
    np.testing.assert_allclose(children.ravel(), [0.4, 0.64, 0.18, 0.41])
    changed = (taef.mutate(np.full(6, 0.5), np.random.default_rng(0)) != 0.5).sum(axis=1)
    assert changed[0] == 1 <= changed[1] <= changed[2] == 6


@pytest.mark.slow
def test_the_surrogate_agrees_with_scikit_learn_and_with_finite_differences():
    rng = np.random.default_rng(0)
    x, new = rng.random((40, 3)), rng.random((5, 3))
    y = np.sin(5 * x[:, 0]) + rng.normal(0, 0.1, 40)
    ours = GaussianProcess(3)
    logs = rng.normal(-1, 0.5, 5)
    numeric = approx_fprime(logs, lambda at: ours.negative_log_posterior(at, x, y)[0], 1e-6)
    np.testing.assert_allclose(
        ours.negative_log_posterior(logs, x, y)[1], numeric, rtol=1e-3, atol=1e-3
    )

    ours.tune(x, y)
    ours.condition(x, y)
    kernel = ours.signal * Matern(ours.scales, nu=2.5) + 0.3 * DotProduct(
        sigma_0=(0.5 / 0.3) ** 0.5
    )
    theirs = GaussianProcessRegressor(kernel, alpha=ours.noise, optimizer=None).fit(x - 0.5, y)
    mean, spread = theirs.predict(new - 0.5, return_std=True)
    np.testing.assert_allclose(ours.mean(new), mean, atol=1e-8)
    np.testing.assert_allclose(
        ours.prior_variance(new) - (ours.predict(new)[1] ** 2).sum(1), spread**2, atol=1e-8
    )
    assert ours.scales[0] < ours.scales[1:].min() / 2


@pytest.mark.slow
def test_guided_picks_the_same_with_any_threads_in_a_new_process():
    code = (
        "import gasom; space = dict.fromkeys('abcdefgh', gasom.Float(0, 1)); "
        "print(gasom.minimize(lambda p: sum((v - 0.3) ** 2 for v in p.values()), space, trials=20, "
        "workers=0, cache=None).trials)"
    )
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OMP_NUM_THREADS": n}
        )
        for n in "12"
    )
    assert one == two
