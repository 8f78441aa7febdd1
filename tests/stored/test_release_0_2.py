"""What version 0.2 stored must open whole. These samples are never regenerated."""

import json
import pickle
import runpy
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import gasom

SAMPLES = Path(__file__).with_name("0.2")
TRIALS = json.loads((SAMPLES / "trials.json").read_text())
calls = SimpleNamespace(**runpy.run_path(str(SAMPLES / "calls.py")))


@pytest.fixture
def released_cache():
    store = Path("cache/gasom-store")
    store.mkdir(parents=True)
    (store / "format").write_text("1\n")
    with closing(sqlite3.connect(store / "cache.db")) as database:
        database.executescript((SAMPLES / "cache.sql").read_text())


@pytest.mark.parametrize(
    "name",
    [*calls.SEARCHES, *(pytest.param(name, marks=pytest.mark.slow) for name in calls.FORECASTERS)],
)
def test_a_stored_search_replays_with_nothing_computed(name, released_cache):
    result = (calls.SEARCHES | calls.FORECASTERS)[name]()
    assert result.counts["evaluated"] == 0
    assert calls.described(result) == TRIALS[name]


def test_stored_curves_come_back(released_cache):
    best = calls.SEARCHES["curves"]().best
    assert best.curve == tuple(calls.loss(best.params) + 5 / epoch for epoch in range(1, 13))
    assert best.details == {"size": best.params.get("n", 0)}


def test_a_pruned_search_reuses_its_first_trials(released_cache):
    assert all(trial.cached for trial in calls.pruned_search().trials[:2])


def test_the_trials_of_many_series_are_reused(released_cache):
    counts = calls.many_series().counts
    assert (counts["evaluated"], counts["cached"]) == (0, 6)


@pytest.mark.parametrize("name", ["guided", "curves"])
def test_guided_draws_the_trials_that_it_drew(name):
    assert calls.described(calls.SEARCHES[name]()) == TRIALS[name]


@pytest.mark.parametrize("name", ["pruned", "two-objectives", "lead", "blend", "short-history"])
def test_a_run_folder_reads_whole(name):
    saved = gasom.read(SAMPLES / name)
    assert calls.described(saved) == TRIALS[name]
    assert saved.summary == json.loads((SAMPLES / name / "result.json").read_text())
    stored = json.loads((SAMPLES / name / "search.json").read_text())["trials"]
    assert [list(trial.curve) for trial in saved.trials] == [trial["curve"] for trial in stored]


@pytest.mark.parametrize("name", ["pruned", "two-objectives"])
def test_a_run_saved_again_has_the_same_table(name):
    gasom.save(gasom.read(SAMPLES / name), "again")
    assert Path("again/trials.csv").read_text() == (SAMPLES / name / "trials.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lead", "blend", "short-history"])
def test_a_saved_forecaster_forecasts_as_it_did(name):
    expected = pd.read_csv(SAMPLES / name / "forecast.csv", index_col=0, parse_dates=True)
    found = gasom.forecast(SAMPLES / name, quantiles=[10, 90])
    pd.testing.assert_frame_equal(found, expected, check_index_type=False, rtol=1e-4)


def test_a_run_of_many_series_reads_and_forecasts_as_it_did():
    saved = gasom.read(SAMPLES / "many")
    table = pd.read_csv(SAMPLES / "many/series.csv")
    assert list(saved.table["series"]) == ["north", "=south", "new"]
    assert list(saved.table["rmse"][:2]) == pytest.approx(list(table["rmse"][:2]))
    assert saved.errors == {"new": table["error"][2]}

    expected = pd.read_csv(SAMPLES / "many/forecast.csv", parse_dates=["timestamp"])
    found = gasom.forecast(SAMPLES / "many", calls.meters())
    found = found[found["series"] != "new"][list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.skipif(
    not version("scikit-learn").startswith("1.9."), reason="it holds an estimator of version 1.9"
)
def test_a_pickled_search_cv_predicts_and_fits_again():
    search = pickle.loads((SAMPLES / "search_cv.pickle").read_bytes())
    x, y = calls.classification()
    params, scores = search.best_params_, list(search.cv_results_["mean_test_score"])
    assert search.score(x, y) > 0.9
    assert "trials=4" in repr(search)
    assert search.fit(x, y).best_params_ == params
    assert list(search.cv_results_["mean_test_score"]) == scores


@pytest.mark.slow
def test_a_forecaster_is_pruned_as_it_was():
    """Or an upgrade would change its winner, and compute its trials again."""
    search = gasom.tune("portugal", "ridge", workers=0, refit=0).search
    assert [len(trial.curve) for trial in search.trials[5:13]] == [1, 2, 1, 2, 5, 5, 3, 5]
