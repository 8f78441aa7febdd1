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
def load(series):
    series().to_csv("load.csv")
    Path("mine.py").write_text(PLUGIN)
    gasom.save(gasom.tune("load.csv", MODEL, workers=0), "run")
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


def test_a_named_data_set_s_holidays_carry_over_to_a_newer_file():
    run = gasom.tune("portugal", "ridge", population=2, generations=1, workers=0)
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
def test_placeholders_at_the_end_do_not_drag_the_forecast_down(
    series, caplog, missing, placeholders
):
    load = series()[: 120 * 24 - missing]
    run = gasom.tune(load, "ridge", population=2, generations=1, workers=0)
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
