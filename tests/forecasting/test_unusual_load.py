"""Limits, quantiles and warnings of a forecast, on load that is hard to forecast."""

import numpy as np
import pandas as pd
import pytest

import gasom


def household(days, seed=0):
    """A low base load with bursts, which are likelier in the evening."""
    rng = np.random.default_rng(seed)
    stamps = pd.date_range("2021-01-04", periods=days * 24, freq="h")
    bursts = rng.random(len(stamps)) < np.where(stamps.hour >= 17, 0.5, 0.15)
    return pd.Series(
        rng.uniform(0.15, 0.25, len(stamps)) + bursts * rng.gamma(4, 0.5, len(stamps)), stamps
    )


def test_a_forecast_far_from_recent_load_is_warned_of(run, series, caplog):
    load = series(80)
    assert run.next_day.attrs["warnings"] == []
    load.iloc[-1] *= 10
    gasom.forecast(run, load, keep_outliers=True, cache=None)
    assert "for 2021-03-25 lies far outside all that was seen lately" in caplog.text


@pytest.mark.parametrize(
    "params",
    [{}, {"window": 2, "harmonics": 0, "interactions": False, "penalty": 30, "half_life": 999}],
)
def test_spiky_load_adds_up_and_is_never_forecast_below_zero(quick, params):
    run = gasom.tune(household(600), "ridge", params=params, refit=91, **quick)
    totals = run.backtest.sum()
    assert totals["forecast"] == pytest.approx(totals["actual"], rel=0.04)
    assert run.backtest["lower"].min() == gasom.forecast(run, quantiles=[1]).min(axis=None) == 0


def test_a_meter_that_has_shown_zero_for_three_weeks_is_forecast_so(run, series):
    load = series(110)
    load[-35 * 24 :] = 0
    assert not gasom.forecast(run, load)["forecast"].any()
    load[-24:] = 500
    assert gasom.forecast(run, load, keep_outliers=True)["forecast"].any()


def test_a_net_load_is_forecast_below_zero(series, quick):
    run = gasom.tune(series(60) - 1000, "profile", **quick)
    assert run.backtest["forecast"].min() < -100
    assert run.next_day["forecast"].min() < -100


def test_a_solar_plant_is_never_forecast_far_below_its_standby_load(quick):
    stamps = pd.date_range("2021-01-04", periods=60 * 24, freq="h")
    clouds = np.random.default_rng(0).uniform(0.05, 1, 60).repeat(24)
    sun = 400 * clouds * np.maximum(np.sin((stamps.hour - 6) * np.pi / 12), 0)
    run = gasom.tune(pd.Series(sun - 1.5, stamps), "ridge", **quick)
    assert gasom.forecast(run, level=99).min(axis=None) == 1.25 * -1.5


def test_a_plant_restarts_after_the_closed_days_in_its_file(series, quick, tmp_path):
    load, closed = series(150), [("2021-02-08", "2021-02-21"), ("2021-05-17", "2021-05-30")]
    for first, last in closed:
        load[first:last] *= 0.25
    (tmp_path / "closed.csv").write_text("".join(f"{a},{b}\n" for a, b in closed))
    days = gasom.load(load[:"2021-05-30"], holidays=tmp_path / "closed.csv")
    table = gasom.tune(days, "ridge", **quick).next_day
    assert table["forecast"].mean() == pytest.approx(load["2021-05-31"].mean(), rel=0.1)
    assert table.attrs["warnings"] == []


def test_quantiles_are_added_in_order_and_never_cross(run):
    table = gasom.forecast(run, quantiles=[90, 2.5, 50, 10])
    assert list(table) == ["forecast", "lower", "upper", "q2.5", "q10", "q50", "q90"]
    assert (np.diff(table.iloc[:, 3:], axis=1) >= 0).all()
    pd.testing.assert_frame_equal(table.iloc[:, :3], run.next_day)
    with pytest.raises(gasom.InputError, match="percentages from 1 to 99"):
        gasom.forecast(run, quantiles=[0.1, 0.9])
