"""One set of checks for all pools."""

import os

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import gasom

pytestmark = pytest.mark.slow

SPACE = {"x": gasom.Float(-5, 5)}


@pytest.fixture(params=["inline", "local", "dask"])
def where(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("client").scheduler.address}
    return {"workers": 0 if request.param == "inline" else 2}


def loss(params, report):
    for _ in range(4):
        report((params["x"] - 1) ** 2)
    return {"value": (params["x"] - 1) ** 2 + np.random.rand() / 9, "x": params["x"]}


def test_a_pruned_search_has_the_same_trials_on_any_pool(where):
    answer = {"strategy": "ga", "prune": True, "population": 5, "trials": 30, "cache": None}
    result = gasom.minimize(loss, SPACE, **answer, **where)
    assert result.trials == gasom.minimize(loss, SPACE, workers=0, **answer).trials
    assert result.best.details == result.best.params
    assert result.counts["pruned"] > 0


def test_an_asynchronous_search_with_two_threads_a_trial(where):
    def threads(params):
        return max(library["num_threads"] for library in threadpool_info())

    settings = {"strategy": "random", "trials": 4, "threads": 2, "asynchronous": True}
    where = {"workers": 1} if where.get("workers") else where
    result = gasom.minimize(threads, SPACE, **settings, **where)
    assert len(result.trials) == 4
    assert {trial.value for trial in result.trials} <= {2, os.cpu_count()}
