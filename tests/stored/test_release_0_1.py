"""What version 0.1 stored must open whole. These samples are never regenerated."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import gasom

SAMPLES = Path(__file__).with_name("0.1")


def named_search(top):
    def loss(params, cache):
        return cache.array("table", lambda: [5.0, 3.0, 4.0, 1.0])[params["n"]] + 1 / params["n"]

    return gasom.minimize(loss, {"n": gasom.Int(0, top)}, name="sample", version=1, workers=1)


def ridge_search():
    fixed = {"harmonics": 1, "interactions": False, "penalty": 1.0, "half_life": 1000.0}
    days = gasom.load("portugal", holidays="none")
    return gasom.tune(days, "ridge", params=fixed | {"window": [1, 7]}, workers=1)


def test_a_cache_of_format_1_is_reused(command):
    store = Path("cache/gasom-store")
    store.mkdir(parents=True)
    (store / "format").write_text("1\n")
    with closing(sqlite3.connect(store / "cache.db")) as database:
        database.executescript((SAMPLES / "cache.sql").read_text())

    result = named_search(top=3)
    assert result.counts == {"evaluated": 1, "cached": 3, "failed": 1}
    assert sorted(trial.value for trial in result.ranked) == [1 + 1 / 3, 4, 4.5]
    assert "1 arrays" in command("cache", "info").out  # the new trial found the stored table
    assert ridge_search().search.counts == {"evaluated": 0, "cached": 2, "failed": 0}


def test_a_run_folder_of_format_1_forecasts_as_it_did():
    expected = pd.read_csv(SAMPLES / "forecast.csv", index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(gasom.forecast(SAMPLES), expected, check_index_type=False)


@pytest.mark.parametrize("strategy", ["ga", "taef", "random"])
def test_the_published_strategies_draw_the_trials_that_they_drew(strategy):
    space = {"x": gasom.Float(-5, 5), "k": gasom.Choice(["a", "b"])}
    space["n"] = gasom.Int(1, 40, log=True, when={"k": "b"})
    settings = {"strategy": strategy, "population": 4, "generations": 4, "seed": 7, "workers": 0}
    result = gasom.minimize(lambda p: (p["x"] - 1) ** 2 + p.get("n", 3), space, **settings)
    drawn = json.loads((SAMPLES / "trials.json").read_text())[strategy]
    assert [[trial.generation, trial.seed, trial.params] for trial in result.trials] == drawn


def test_a_run_folder_of_format_1_reads_whole():
    saved = gasom.read(SAMPLES / "fitness-run")
    assert saved.best.params == saved.summary["best"]["params"]
    assert (len(saved.table), saved.counts) == (10, saved.summary["trials"])
    assert {str(trial.params["kind"]) for trial in saved.trials} == {
        "=sum",
        "007",
        "None",
        "[8, 8]",
    }
    assert {trial.error for trial in saved.trials} == {None, "ValueError: -no"}
    assert next(iter(saved.importances)) == "kind"
