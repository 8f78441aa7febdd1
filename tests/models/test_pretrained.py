"""`pretrained`. A stand-in answers for Chronos-2 in all tests but the last."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.models.base import Context
from gasom.models.origins import Origins
from gasom.models.pretrained import chronos
from gasom.models.pretrained.weights import find_weights

WEEK = 7 * 24
QUICK = {"params": {"learner": "profile"}, "trials": 2, "workers": 0, "folds": 2}


def write_weights(folder, content="weights"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.json").write_text("{}")
    (folder / "model.safetensors").write_text(content)
    return folder


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: True)
    monkeypatch.delenv("GASOM_WEIGHTS", raising=False)


@pytest.fixture
def stand_in(installed, monkeypatch, tmp_path):
    """It repeats last week's load, and keeps the batches that it was asked for."""
    folder, batches = write_weights(tmp_path / "weights"), []

    def medians(weights, tasks, steps):
        batches.append(tasks)
        return np.array([np.resize(load[-WEEK:], steps) for load, _ in tasks])

    monkeypatch.setenv("GASOM_WEIGHTS", str(folder))
    monkeypatch.setattr(chronos, "medians", medians)
    return SimpleNamespace(folder=folder, batches=batches)


def fitted(days, cache=None):
    weights, store = find_weights(), Cache(cache)
    params = {"revision": weights.revision, "checksum": weights.checksum}
    return chronos.Chronos(params, Context(0, ArrayCache(lambda: store, "test"))).fit(days)


def test_it_reads_load_up_to_the_origin_and_covariates_to_the_end_of_the_day(stand_in, series):
    days = gasom.load(series(16))  # from Monday, 4 January
    warmth = np.arange(16 * 24.0).reshape(16, 24)
    days = replace(days, covariates={"warmth": warmth}, holidays=days.dates[[15]])
    forecast = fitted(days).predict(Origins.at(days, np.array([15 * 24]), lead=14))

    [[(load, (free, given))]] = stand_in.batches
    np.testing.assert_array_equal(load, days.values.ravel()[: 14 * 24 + 10])
    np.testing.assert_array_equal(given, warmth.ravel())
    np.testing.assert_array_equal(free, np.isin(np.arange(16), [5, 6, 12, 13, 15]).repeat(24))
    np.testing.assert_array_equal(forecast, days.values[[8]])


def test_days_are_batched_and_no_day_is_forecast_twice(stand_in, series, tmp_path):
    days = gasom.load(series(30))
    first = fitted(days, tmp_path / "cache").predict(Origins.at(days, np.arange(10, 20) * 24))
    both = fitted(days, tmp_path / "cache").predict(Origins.at(days, np.arange(15, 23) * 24))
    assert [len(batch) for batch in stand_in.batches] == [10, 3]
    np.testing.assert_array_equal(both[:5], first[5:])
    np.testing.assert_array_equal(both, days.values[8:16])


def test_it_logs_its_progress(stand_in, series, monkeypatch, caplog):
    monkeypatch.setattr(chronos, "_forecast_log", chronos._ForecastLog())
    days = gasom.load(series(12))
    with caplog.at_level(logging.INFO, "gasom"):
        fitted(days).predict(Origins.at(days, np.array([10, 11]) * 24))
    assert "2 forecast(s), and has reached 2021-01-15" in caplog.text


@pytest.mark.slow
def test_later_load_changes_no_forecast_or_bound(stand_in, series):
    load = series(35)
    changed = load.where(load.index < "2021-01-30 10:00", load * 1.1)
    options = {"lead": 14, "test_from": "2021-01-26", "cache": None, **QUICK}
    first, second = (gasom.tune(x, "pretrained", **options).backtest for x in (load, changed))
    columns = ["forecast", "lower", "upper"]
    pd.testing.assert_frame_equal(first[columns][:"2021-01-31"], second[columns][:"2021-01-31"])
    assert (first["forecast"]["2021-02-07":] != second["forecast"]["2021-02-07":]).all()


@pytest.mark.slow
def test_a_saved_run_forecasts_with_the_weights_that_it_was_tuned_with(stand_in, series):
    series(35).to_csv("load.csv")
    gasom.save(gasom.tune("load.csv", "pretrained", **QUICK), "run")
    members = json.loads(Path("run/result.json").read_text())["members"]
    recorded = {"learner": "chronos-2", "revision": None, "checksum": find_weights().checksum}
    assert recorded in [member["params"] for member in members]

    week = gasom.forecast("run", horizon="week", quantiles=[10, 90])
    assert len(week) == WEEK
    assert (week["q10"] < week["q90"]).all()
    write_weights(stand_in.folder, "other weights")
    with pytest.raises(gasom.InputError, match=r"tuned with other weights.*GASOM_WEIGHTS"):
        gasom.forecast("run")


@pytest.mark.slow
def test_many_series_are_tuned_again_for_other_weights(stand_in, series):
    table = pd.DataFrame({"north": series(35), "south": series(35, seed=1)})
    for content in "weights", "other weights":
        write_weights(stand_in.folder, content)
        tuned = gasom.tune_each(table, "pretrained", **QUICK)
        assert len(gasom.forecast(tuned)) == 2 * 24


def test_a_folder_without_weights_is_refused_with_the_cure(installed, monkeypatch, tmp_path):
    monkeypatch.setenv("GASOM_WEIGHTS", str(tmp_path))
    with pytest.raises(gasom.InputError, match=r"has no config.json.*hf download amazon/chronos-2"):
        find_weights()


@pytest.mark.slow
def test_the_hub_is_asked_only_for_weights_that_are_not_here(installed, monkeypatch, tmp_path):
    hub, snapshot, asked = pytest.importorskip("huggingface_hub"), tmp_path / "c0ffee", []

    def snapshot_download(repository, local_files_only=False, **options):
        if not local_files_only:
            asked.append(repository)
            write_weights(snapshot)
        if not snapshot.exists():
            raise FileNotFoundError(repository)
        return str(snapshot)

    monkeypatch.setattr(hub, "snapshot_download", snapshot_download)
    with pytest.raises(gasom.InputError, match=r"GASOM_OFFLINE is set.*GASOM_WEIGHTS.*model auto"):
        find_weights()
    monkeypatch.setenv("GASOM_OFFLINE", "0")
    assert find_weights().revision == find_weights().revision == "c0ffee"
    assert asked == ["amazon/chronos-2"]


def test_it_has_no_size_to_trade(stand_in, series):
    with pytest.raises(gasom.InputError, match="Leave out --with-size"):
        gasom.tune(series(35), "pretrained", with_size=True)


@pytest.mark.slow
def test_the_real_model_foresees_a_weekend(series):
    try:
        find_weights()
    except gasom.InputError as error:
        pytest.skip(str(error))
    days = gasom.load(series(21))
    saturday = fitted(days).predict(Origins.at(days, np.array([19 * 24]), lead=14))
    assert np.abs(saturday - days.values[19]).mean() < 30  # a Saturday lies 150 below a Friday
