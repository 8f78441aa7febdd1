"""Forecasts that are made before midnight, and refits in the backtest."""

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.cache import Cache
from gasom.forecasting.backtest import QUANTILES, backtest
from gasom.forecasting.pipeline import Pipeline
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.tune import plan
from gasom.models.registry import find_model

HOUR = pd.Timedelta(hours=1)


class Yesterday(gasom.Forecaster):
    space = {"unused": gasom.Int(1, 1)}

    def fit(self, history):
        self.mean_ = np.nanmean(history.values)
        return self

    def predict(self, origins):
        assert not (origins.positions % origins.readings).any()
        return origins.last_days(1)[:, 0]


class Hold(Yesterday):
    horizons = ("step", "day", "week")

    def predict(self, origins):
        return origins.last_readings(1)


class Mean(Yesterday):
    def predict(self, origins):
        return np.full((len(origins), origins.readings), self.mean_)


class OwnBounds(Yesterday):
    def bounds(self, origins, level):
        spread = [np.nanstd(origins.history(i).values) for i in range(len(origins))]
        half = np.array(spread)[:, None] * level / 100
        return self.predict(origins) - half, self.predict(origins) + half


def backtest_of(load, model, **options):
    """Of the model's first guess, with no search."""
    tuning = plan(load, model, folds=2, **options)
    params = next(iter(find_model(model).first_guesses), {"days": 3, "by_weekday": False})
    pipeline = Pipeline(tuning.problem, tuning.days, Cache(None), QUANTILES)
    return backtest(pipeline, [Member(params, 1)], tuning.test, tuning.settings.refit)


@pytest.mark.parametrize(
    "model, horizon",
    [
        *((model, "day") for model in ("ridge", "som-nnsf-relative", Hold, OwnBounds)),
        *((model, "week") for model in ("ridge", "profile", Yesterday)),
    ],
)
@pytest.mark.parametrize("lead", [14, 38])
@pytest.mark.slow
def test_no_reading_after_the_origin_changes_a_forecast_or_a_bound(series, model, horizon, lead):
    first_test_day, later_day = pd.Timestamp("2021-03-15"), pd.Timestamp("2021-03-29")
    for day in first_test_day, later_day:
        origin, load = day - lead * HOUR, series(100)
        load[origin - HOUR] = np.nan  # a gap that the next reading would close
        load[origin - 3 * HOUR] *= 4  # a spike that the rest of the day would put in its place
        changed = load.where(load.index < origin, 1.4 * load)
        options = {"lead": lead, "horizon": horizon, "refit": 14, "test_from": first_test_day}
        made = [backtest_of(data, model, **options) for data in (load, changed)]
        tables = [tested.table.drop(columns="actual").join(tested.naive) for tested in made]
        end = day + (24 if horizon == "day" else 168) * HOUR - HOUR
        assert end in tables[0].index
        pd.testing.assert_frame_equal(tables[0][:end], tables[1][:end], rtol=1e-12)
        assert not tables[0].equals(tables[1])


def test_the_search_stops_before_the_first_origin_and_has_its_own_trials(series):
    load, origin = series(100), pd.Timestamp("2021-03-14 10:00")
    changed = load.where(load.index < origin, 1.4 * load)
    honest, tempted, other = (
        plan(data, Hold, lead=lead).problem.objective().identity
        for data, lead in [(load, 14), (changed, 14), (load, 13)]
    )
    assert honest == tempted != other


def test_forecasts_from_ten_by_hand(series):
    load = series(100)
    hold, yesterday = (backtest_of(load, model, lead=14) for model in (Hold, Yesterday))
    day = "2021-03-20"
    assert (hold.table.loc[day, "forecast"] == load["2021-03-19 09:00"]).all()
    morning, evening = load["2021-03-19"].to_numpy()[:10], load["2021-03-18"].to_numpy()[10:]
    np.testing.assert_array_equal(hold.naive.loc[day, "yesterday"], np.r_[morning, evening])
    rise = np.median(morning[-3:] - load["2021-03-18"].to_numpy()[7:10])
    np.testing.assert_allclose(yesterday.table.loc[day, "forecast"], np.r_[morning, evening + rise])


def test_each_refit_sees_the_days_before_it(series):
    load = series(100)
    weekly, once = (backtest_of(load, Mean, refit=days).table["forecast"] for days in (7, 0))
    expected = [load[: 24 * (70 + day // 7 * 7)].mean() for day in range(30)]
    np.testing.assert_allclose(weekly[::24], expected)
    np.testing.assert_allclose(once, expected[0])


@pytest.mark.slow
def test_a_saved_run_remembers_its_lead(series, quick, save_model, caplog):
    load = series(100)
    save_model(gasom.tune(load, "ridge", lead=14, **quick), "run")
    until_ten = gasom.forecast("run", load[:"2021-04-05 09:00"])
    assert "incomplete" not in caplog.text
    pd.testing.assert_frame_equal(gasom.forecast("run", load[:"2021-04-05 15:00"]), until_ten)
    assert "leaves out 6 later ones" in caplog.text
    assert not gasom.forecast("run", load[:"2021-04-05 15:00"], lead=8).equals(until_ten)
    assert gasom.forecast("run", load[:"2021-04-05 07:00"]).index.equals(until_ten.index)
    assert "2 hour(s) further ahead" in caplog.text


@pytest.mark.parametrize(
    "options, message",
    [
        ({"lead": -1}, "from 0 to 168"),
        ({"lead": float("nan")}, "from 0 to 168"),
        ({"lead": 14, "horizon": "step"}, "no lead"),
        ({"refit": -7}, "refit must be"),
    ],
)
def test_impossible_timing_is_refused(series, options, message):
    with pytest.raises(gasom.InputError, match=message):
        plan(series(), Hold, **options)
