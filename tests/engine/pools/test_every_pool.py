"""One set of checks for all pools, through the loop that drives them."""

import os
from contextlib import closing

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import gasom
from gasom.cache import Cache
from gasom.engine.loop import drive
from gasom.engine.objective import objective_of
from gasom.engine.pools import open_pool
from gasom.engine.searches import begin
from gasom.engine.settings import Settings

SPACE = {"x": gasom.Float(-5, 5)}


@pytest.fixture(params=["inline", "local", "dask"])
def where(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("cluster")}
    return {"workers": 0 if request.param == "inline" else 2}


def centred_on(centre):
    def loss(params, report):
        for _ in range(4):
            report((params["x"] - centre) ** 2)
        return {"value": (params["x"] - centre) ** 2 + np.random.rand() / 9, "centre": centre}

    return loss


def test_searches_that_share_a_pool_end_as_they_would_alone(where):
    answer = {"strategy": "ga", "prune": True, "population": 5, "trials": 14, "cache": None}
    settings, cache = Settings(**answer, **where), Cache(None)
    searches = [begin(objective_of(centred_on(c), False), SPACE, settings, cache) for c in range(3)]
    with closing(open_pool(settings, cache)) as pool:
        drive(searches, pool)
    for centre, search in enumerate(searches):
        result = search.result()
        assert (
            result.trials == gasom.minimize(centred_on(centre), SPACE, workers=0, **answer).trials
        )
        assert result.best.details == {"centre": centre}
        assert result.counts["pruned"] > 0


def test_an_asynchronous_search_with_two_threads_a_trial(where):
    def threads(params):
        return max(library["num_threads"] for library in threadpool_info())

    result = gasom.minimize(threads, SPACE, trials=4, threads=2, asynchronous=True, **where)
    assert len(result.trials) == 4
    assert {trial.value for trial in result.trials} <= {2, os.cpu_count()}
