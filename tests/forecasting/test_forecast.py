import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom

PLUGIN = """
import pathlib, gasom
pathlib.Path("loaded").touch()

class LastWeek(gasom.Forecaster):
    space = {"shape": gasom.Choice([(7, 0)])}
    def fit(self, history):
        return self
    def predict(self, origins):
        assert type(self.params["shape"]) is tuple
        return origins.last_days(7)[:, 0]
"""
MODEL = "mine.py:LastWeek"


@pytest.fixture
def load(series, quick, save_model):
    series().to_csv("load.csv")
    Path("mine.py").write_text(PLUGIN)
    save_model(gasom.tune("load.csv", MODEL, **quick), "run")
    return series(130)


def test_it_reads_the_newest_data_and_forecasts_the_day_or_week_after(load):
    load.to_csv("load.csv")
    day, week = (gasom.forecast("run", model=MODEL, horizon=horizon) for horizon in (None, "week"))
    assert list(day.index) == list(pd.date_range("2021-05-14", periods=24, freq="h"))
    np.testing.assert_array_equal(week["forecast"], load[-7 * 24 :])
    wide = gasom.forecast("run", load, model=MODEL, level=99)
    assert (wide["lower"] <= day["lower"]).all()
    assert (day["lower"] < day["forecast"]).all()
    assert (wide["upper"] > day["upper"]).any()


def test_an_incomplete_last_day_is_finished_and_said(load, caplog):
    table = gasom.forecast("run", load[:-10], model=MODEL)
    assert "last sound reading is at 2021-05-13T13:00" in caplog.text
    assert table.index[0] == pd.Timestamp("2021-05-14")
    np.testing.assert_array_equal(table["forecast"], load["2021-05-07"])


@pytest.mark.slow
def test_code_is_never_loaded_on_the_word_of_a_result_file(load, launch):
    Path("loaded").unlink()
    process = launch("gasom", "forecast", "run")
    assert "--model file.py:Class" in process.communicate()[1]
    assert process.returncode == 2
    assert not Path("loaded").exists()


@pytest.mark.parametrize(
    "content, message",
    [
        (None, "Cannot read"),
        ("{", "damaged"),
        ("[]", "damaged"),
        (json.dumps({"format": 1, "model": "ann"}), "damaged"),
        (json.dumps({"format": 2}), "newer gasom"),
        (json.dumps({"format": 1}), "--fitness"),
    ],
)
def test_an_unusable_run_folder_is_explained(content, message):
    if content is not None:
        Path("result.json").write_text(content)
    with pytest.raises(gasom.InputError, match=message):
        gasom.forecast(".")


@pytest.mark.slow
def test_a_named_data_set_s_holidays_carry_over_to_a_newer_file(quick):
    run = gasom.tune(gasom.load("portugal", start="2014-10-01"), "profile", **quick)
    days = run.days
    before_christmas = pd.Series(days.values.ravel(), days.stamps(np.arange(days.values.size)))
    before_christmas = before_christmas[:"2014-12-24"]
    carried = gasom.forecast(run, before_christmas)
    pd.testing.assert_frame_equal(carried, gasom.forecast(run, before_christmas, holidays="PT"))
    assert not carried.equals(gasom.forecast(run, before_christmas, holidays="none"))


def test_a_model_whose_space_has_changed_is_refused(load):
    Path("mine.py").write_text(PLUGIN.replace('{"shape"', '{"new": gasom.Int(1, 2), "shape"'))
    with pytest.raises(gasom.InputError, match="parameter new"):
        gasom.forecast("run", model=MODEL)


@pytest.mark.parametrize("missing, placeholders", [(0, 1), (14, 1), (0, 10)])
@pytest.mark.slow
def test_placeholders_at_the_end_do_not_drag_the_forecast_down(
    run, series, caplog, missing, placeholders
):
    load = series(80)[: 80 * 24 - missing]
    padded = load.where(load.index < load.index[-placeholders], 0.0)
    pd.testing.assert_frame_equal(
        gasom.forecast(run, padded), gasom.forecast(run, load[:-placeholders])
    )
    assert "implausibly low" in caplog.text


def test_the_output_never_replaces_the_data(load, command):
    before = Path("load.csv").read_text()
    assert command("forecast", "run", "--model", MODEL, "--output", "load.csv").status == 2
    assert Path("load.csv").read_text() == before


def test_a_short_newer_file_is_warned_of_and_the_advised_folder_cures_it(load, caplog):
    whole = gasom.forecast("run", load, model=MODEL)
    assert "tuned on" not in caplog.text
    gasom.forecast("run", load[-40 * 24 :], model=MODEL)
    assert "tuned on 120 days, and is fitted anew on these 40 alone" in caplog.text
    caplog.clear()
    Path("both").mkdir()
    load[: 120 * 24].to_csv("both/old.csv")
    load[-40 * 24 :].to_csv("both/new.csv")
    pd.testing.assert_frame_equal(gasom.forecast("run", "both", model=MODEL), whole)
    assert "tuned on" not in caplog.text


@pytest.mark.parametrize("change", [lambda s: s[::2], lambda s: s.shift(-700, freq="D")])
def test_data_that_look_like_another_series_are_warned_of(load, caplog, change):
    gasom.forecast("run", change(load), model=MODEL)
    assert "If this is another series" in caplog.text


def test_a_counter_stays_a_counter_in_a_file_with_other_columns(series, quick):
    counter = series(60).cumsum()
    counter.rename("index").to_csv("old.csv")
    counter.rename("total").to_csv("new.csv")
    run = gasom.tune(gasom.load("old.csv", value="index", running_total=True), "profile", **quick)
    pd.testing.assert_frame_equal(gasom.forecast(run, "new.csv"), gasom.forecast(run))


def test_tomorrow_s_file_is_read_as_the_search_s_was(series, quick, save_model):
    """A second column of numbers would make the load ambiguous."""
    series(60).rename("a").to_csv("load.csv")
    save_model(gasom.tune("load.csv", "profile", **quick), "run")
    before = gasom.forecast("run")
    pd.DataFrame({"b": series(60, seed=1), "a": series(60)}).to_csv("load.csv")
    with pytest.raises(gasom.InputError, match="--value"):
        gasom.load("load.csv")
    pd.testing.assert_frame_equal(gasom.forecast("run"), before)


def test_a_covariate_moves_the_forecast_and_is_needed_for_the_rest_of_today(series, quick):
    cold = np.random.default_rng(0).normal(0, 5, 82).repeat(24)
    table = pd.DataFrame({"load": series(82) + 20 * cold, "cold": cold})
    came = table.loc["2021-03-26", "load"]
    table.loc["2021-03-25 10:00":, "load"] = np.nan
    run = gasom.tune(gasom.load(table, covariates="cold"), "ridge", lead=14, **quick)
    assert (run.next_day["forecast"] - came).abs().mean() < 0.5 * run.baselines["profile"]["mae"]
    table.loc["2021-03-25 10:00":"2021-03-25 23:00", "cold"] = np.nan
    with pytest.raises(gasom.InputError, match="needs cold for 2021-03-25"):
        gasom.forecast(run, table)


def test_latest_is_handed_to_the_reader(run, monkeypatch):
    asked = []
    monkeypatch.setattr(
        "gasom.forecasting.forecast.read_days", lambda own, _: asked.append(own) or run.days
    )
    gasom.forecast(run, "nyiso", latest=True, cache=None)
    assert [(own.dataset, own.latest, own.cache) for own in asked] == [("nyiso", True, None)]


def test_the_horizon_is_a_keyword(run):
    with pytest.raises(TypeError, match="too many positional"):
        gasom.forecast(run, None, "week")


def test_a_reading_keyword_beside_data_that_are_read_gets_a_warning(load):
    days = gasom.load(load)
    plain, told = (gasom.forecast("run", days, model=MODEL, **k) for k in ({}, {"holidays": "FR"}))
    assert told.equals(plain)
    assert "holidays= changes nothing" in told.attrs["warnings"][0]
