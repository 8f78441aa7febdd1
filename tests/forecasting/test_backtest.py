"""Honest scores: the test days that are left out, and the errors against the meter."""

import numpy as np
import pytest

import gasom
from gasom.forecasting.backtest import AFTER_A_GAP, MISSING, NO_WHOLE_WEEK, SET_ASIDE


class LastWeek(gasom.Forecaster):
    space = {"unused": gasom.Int(1, 1)}
    name, version = "last week", 1

    def fit(self, history):
        return self

    def predict(self, origins):
        return origins.last_days(7)[:, 0]


def test_sound_readings_leave_nothing_out(run):
    assert (run.left_out, run.as_metered, run.warnings) == ({}, None, [])


def test_a_blackout_is_left_out_aloud_and_scored_as_metered(series, quick, caplog):
    load = series(100)
    load["2021-04-08 15:00":"2021-04-08 23:00"] = 3
    run = gasom.tune(load, LastWeek, **quick)
    assert run.left_out == {SET_ASIDE: 1, AFTER_A_GAP: 5}
    assert len(run.backtest) == 24 * 24
    errors = (load.shift(7 * 24) - load)[-30 * 24 :]
    assert run.as_metered["days"] == 30
    assert run.as_metered["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert run.as_metered["bias"] == pytest.approx(errors.mean())
    assert "The scores leave out 6 test day(s)" in caplog.text


def test_a_repaired_reading_is_scored_as_metered_too(series, quick):
    load = series(100)
    load["2021-04-10 12:00"] *= 5
    run = gasom.tune(load, LastWeek, **quick)
    assert run.left_out == {}
    assert run.as_metered["mae"] == pytest.approx(load.diff(7 * 24)[-30 * 24 :].abs().mean())
    assert run.as_metered["mae"] > run.test["mae"]


def test_gaps_and_a_week_s_remainder_are_counted_but_not_the_day_under_way(series, quick):
    load = series(101)[:-14]
    load["2021-03-15"] = np.nan
    run = gasom.tune(load, LastWeek, horizon="week", test_from="2021-03-15", **quick)
    assert run.left_out == {MISSING: 1, AFTER_A_GAP: 7, NO_WHOLE_WEEK: 1}
    assert len(run.backtest) == 21 * 24
