"""What `forecast` makes of unusual load, and its further output."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.forecasting.saved import summarise_run

QUICK = {"population": 2, "generations": 1, "folds": 2, "workers": 0}


@pytest.fixture(scope="module")
def run(series):
    return gasom.tune(series(200), "ridge", cache=None, **QUICK)


def household(days, seed=0):
    """A low base load with bursts, which are likelier in the evening."""
    rng = np.random.default_rng(seed)
    stamps = pd.date_range("2021-01-04", periods=days * 24, freq="h")
    bursts = rng.random(len(stamps)) < np.where(stamps.hour >= 17, 0.5, 0.15)
    return pd.Series(
        rng.uniform(0.15, 0.25, len(stamps)) + bursts * rng.gamma(4, 0.5, len(stamps)), stamps
    )


@pytest.mark.parametrize("model", ["ridge", "profile"])
@pytest.mark.parametrize("factor", [0.3, 3])
def test_a_lasting_change_of_level_is_followed(series, caplog, model, factor):
    load = series(201)
    load[-22 * 24 :] *= factor
    table = gasom.forecast(gasom.tune(load[: 150 * 24], model, **QUICK), load[:-24])
    assert table["forecast"].mean() == pytest.approx(load[-24:].mean(), rel=0.05)
    assert "times its earlier level since 2021-07-02" in caplog.text
    assert "far outside" not in caplog.text


@pytest.mark.parametrize("factor, age", [(0.3, 4), (0.3, 6), (0.05, 3), (3, 4), (10, 3), (10, 8)])
def test_a_young_change_has_the_factor_of_its_own_days(run, series, caplog, factor, age):
    load = series(201)
    load[-(age + 1) * 24 :] *= factor
    table = gasom.forecast(run, load[:-24])
    assert table["forecast"].mean() == pytest.approx(load[-24:].mean(), rel=0.05)
    told = re.search(r"about (\S+) times its earlier level", caplog.text)
    assert float(told[1]) == pytest.approx(factor, rel=0.05)


def test_a_yearly_shutdown_is_no_change_of_level_until_it_lasts(run, series, caplog):
    load = series(400)
    load[14 * 24 : 35 * 24] *= 0.4
    load[-21 * 24 :] *= 0.45
    gasom.forecast(run, load[: -7 * 24])
    assert "earlier level" not in caplog.text
    gasom.forecast(run, load)
    assert "earlier level" in caplog.text


def test_a_forecast_far_from_recent_load_is_warned_of(run, series, caplog):
    load = series(200)
    gasom.forecast(run, load)
    assert "far outside" not in caplog.text
    load.iloc[-1] *= 10
    gasom.forecast(run, load, keep_outliers=True)
    assert "far outside all that was seen lately" in caplog.text


def test_a_stuck_meter_does_not_move_tomorrow(run, series):
    load = series(200)
    clean = gasom.forecast(run, load)
    load[-30:] = load.iloc[-31]
    stuck = gasom.forecast(run, load)
    assert stuck.index.equals(clean.index)
    assert stuck["forecast"].sum() == pytest.approx(clean["forecast"].sum(), rel=0.05)


def test_only_a_day_long_past_is_warned_of(run, series, caplog):
    gasom.forecast(run, series(200, start=str(np.datetime64("today") - 200)))
    assert "long past" not in caplog.text
    gasom.forecast(run)
    assert "2021-07-23, which is long past" in caplog.text


@pytest.mark.parametrize(
    "params",
    [{}, {"window": 2, "harmonics": 0, "interactions": False, "penalty": 30, "half_life": 999}],
)
def test_spiky_load_adds_up_and_is_never_forecast_below_zero(params):
    run = gasom.tune(household(600), "ridge", params=params, refit=91, **QUICK)
    totals = run.backtest.sum()
    assert totals["forecast"] == pytest.approx(totals["actual"], rel=0.04)
    assert run.backtest["lower"].min() == gasom.forecast(run, quantiles=[1]).min(axis=None) == 0


def test_a_meter_that_has_shown_zero_for_three_weeks_is_forecast_so(run, series):
    load = series(200)
    load[-35 * 24 :] = 0
    assert not gasom.forecast(run, load)["forecast"].any()
    load[-24:] = 500
    assert gasom.forecast(run, load, keep_outliers=True)["forecast"].any()


def test_negative_load_stays_free(series):
    run = gasom.tune(series() - 1000, "profile", **QUICK)
    assert run.backtest["forecast"].min() < -100
    assert gasom.forecast(run)["forecast"].min() < -100


def test_quantiles_are_added_in_order_and_never_cross(run):
    table = gasom.forecast(run, quantiles=[90, 2.5, 50, 10])
    assert list(table) == ["forecast", "lower", "upper", "q2.5", "q10", "q50", "q90"]
    assert (np.diff(table.iloc[:, 3:], axis=1) > 0).all()
    pd.testing.assert_frame_equal(table.iloc[:, :3], gasom.forecast(run))
    with pytest.raises(gasom.InputError, match="percentages from 1 to 99"):
        gasom.forecast(run, quantiles=[0.1, 0.9])


@pytest.mark.parametrize(
    "day, night",
    [
        ("2021-03-28", ["01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ("2021-10-31", ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00"]),
    ],
)
def test_the_real_clock_skips_and_repeats_an_hour(run, series, command, day, night):
    Path("result.json").write_text(json.dumps(summarise_run(run)))
    series(200, start=str(np.datetime64(day) - 200)).to_csv("load.csv")
    flags = "forecast", ".", "--dataset", "load.csv", "--real-clock", "--quantiles", "10,90"
    assert "--timezone" in command(*flags).err
    header, *rows = command(*flags, "--timezone", "Europe/Paris").out.splitlines()
    assert header == "timestamp,forecast,lower,upper,q10,q90"
    assert [row[11:25] for row in rows[1:4]] == night
    assert len(rows) == (23 if "03-28" in day else 25)


def test_a_counter_stays_a_counter_in_a_file_with_other_columns(series):
    counter = series().cumsum()
    counter.rename("index").to_csv("old.csv")
    counter.rename("total").to_csv("new.csv")
    run = gasom.tune(gasom.load("old.csv", value="index", running_total=True), "profile", **QUICK)
    pd.testing.assert_frame_equal(gasom.forecast(run, "new.csv"), gasom.forecast(run))


def test_latest_is_handed_to_the_reader(run, monkeypatch):
    asked = {}
    reader = lambda options, _: asked.update(vars(options)) or run.days  # noqa: E731
    monkeypatch.setattr("gasom.forecasting.forecast.read_days", reader)
    gasom.forecast(run, "nyiso", latest=True)
    assert asked["latest"] is True
