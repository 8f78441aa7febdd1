import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.data.many import Series
from gasom.forecasting.tune import Tuning


class Yesterday(gasom.Forecaster):
    """It misbehaves on the series of certain names."""

    space = {"share": gasom.Float(0.9, 1.1)}
    name, version = "yesterday", 1

    def fit(self, history):
        if history.name == "crash":
            os._exit(3)
        if history.name == "ctrl-c":
            raise KeyboardInterrupt
        return self

    def predict(self, origins):
        return self.params["share"] * origins.last_days(1)[:, 0]


def forbid(monkeypatch, owner, method):
    monkeypatch.setattr(owner, method, lambda *_: pytest.fail(f"{method} ran again"))


@pytest.mark.parametrize("workers", [0, 2])
def test_each_series_gets_what_it_gets_alone(meters, long, quick, workers):
    places = pd.DataFrame({"series": ["north"], "holidays": ["JP"]})
    settings = quick | {"trials": 7, "cache": None}
    result = gasom.tune_each(
        long(meters), "ridge", places=places, **settings | {"workers": workers}
    )
    table, forecasts = result.table.set_index("series"), gasom.forecast(result, cache=None)
    assert list(table.index) == list(meters)
    assert list(forecasts) == ["series", "timestamp", "forecast", "lower", "upper"]
    for name, load in meters.items():
        days = gasom.load(load, holidays="JP" if name == "north" else None)
        alone = gasom.tune(days, "ridge", **settings)
        row = table.loc[name]
        assert (row["mape"], row["rmse"]) == (alone.test["mape"], alone.test["rmse"])
        assert row["penalty"] == alone.best.params["penalty"]
        assert row["naive_rmse"] == min(scores["rmse"] for scores in alone.baselines.values())
        own = forecasts[forecasts["series"] == name].set_index("timestamp").drop(columns="series")
        pd.testing.assert_frame_equal(own, gasom.forecast(alone, cache=None))
    assert table["repairs"].tolist() == [0, 0, 2]
    assert result.counts["evaluated"] == 21
    assert not Path("cache").exists()


def test_a_repeat_computes_nothing_and_a_new_series_only_itself(meters, quick, monkeypatch):
    two = pd.DataFrame({name: meters[name] for name in ("north", "south")})
    first = gasom.tune_each(two, "profile", **quick)
    with monkeypatch.context() as patch:
        forbid(patch, Series, "days")
        again = gasom.tune_each(two, "profile", **quick)
    assert (again.counts["evaluated"], again.counts["cached"]) == (0, 8)
    pd.testing.assert_frame_equal(again.table, first.table)

    tested, evaluate = [], Tuning.evaluate
    monkeypatch.setattr(
        Tuning, "evaluate", lambda s, *a: tested.append(s.days.name) or evaluate(s, *a)
    )
    earlier = meters["west"].shift(-7, "D").rename("west")  # which lengthens the whole table
    more = gasom.tune_each(two.join(earlier, how="outer"), "profile", **quick)
    assert (more.counts["evaluated"], tested) == (4, ["west"])


@pytest.mark.parametrize("change", ["test day", "level", "refit", "params", "seed", "holidays"])
def test_a_stored_outcome_never_answers_another_question(meters, quick, change):
    table = meters["north"].to_frame("north")
    before = gasom.tune_each(table, "profile", **quick).table
    if change == "test day":
        table.iloc[-100] *= 1.02
    first = next(iter(gasom.tune(table, "profile", **quick).trials[-1].params.items()))
    values = {"level": 50, "refit": 3, "params": dict([first]), "seed": 5, "holidays": "JP"}
    settings = quick | {name: value for name, value in values.items() if name == change}
    after = gasom.tune_each(table, "profile", **settings)
    fresh = gasom.tune_each(table, "profile", **settings, cache=None)
    pd.testing.assert_frame_equal(after.table, fresh.table)
    assert after.summary["refit"] == settings["refit"]
    assert change not in ("test day", "level") or not after.table.equals(before)


def test_a_target_ends_a_search_where_it_would_alone(meters, quick):
    table = meters["north"].to_frame("north")
    gasom.tune_each(table, "profile", **quick)  # so that the whole round arrives at once
    result = gasom.tune_each(table, "profile", target=1e9, **quick)
    alone = gasom.tune(table, "profile", target=1e9, **quick)
    assert result.counts["cached"] == len(alone.trials) == 1


def test_a_bad_series_fails_alone(meters, long, quick, caplog):
    good = meters["north"]
    loads = {"short": good[:200], "good": good, "flat": good * 0 + 5, "empty": good * np.nan}
    result = gasom.tune_each(long(loads), "profile", **quick)
    assert list(result.errors) == ["short", "flat", "empty"]
    assert "Too little data" in result.errors["short"]
    assert result.table["mape"].notna().tolist() == [False, True, False, False]
    assert "No model for 'short'" in caplog.text
    del loads["good"]
    with pytest.raises(gasom.InputError, match="No series could be tuned"):
        gasom.tune_each(long(loads), "profile", **quick)


@pytest.mark.slow
def test_a_crash_costs_only_its_series(meters, long, quick):
    loads = {"crash": meters["north"], "good": meters["west"]}
    result = gasom.tune_each(long(loads), Yesterday, **quick | {"trials": 1, "workers": 1})
    assert list(result.errors) == ["crash"]
    assert "crashed its process" in result.errors["crash"]


def test_the_time_limit_keeps_what_has_finished(meters, long, quick):
    gasom.tune_each(long({"north": meters["north"]}), "profile", **quick)
    result = gasom.tune_each(long(meters), "profile", **quick, time_limit=1e-6)
    assert (result.stopped, list(result.errors)) == ("time_limit", ["south", "west"])
    assert result.total_next_day["missing"] == ["south", "west"]


def test_ctrl_c_gives_what_has_finished(meters, long, quick):
    loads = {"good": meters["north"], "ctrl-c": meters["west"], "later": meters["south"]}
    with pytest.raises(KeyboardInterrupt) as stop:
        gasom.tune_each(long(loads), Yesterday, **quick)
    assert list(stop.value.result.errors) == ["ctrl-c", "later"]


def test_a_slip_is_one_error_before_any_series_is_read(meters, long, monkeypatch):
    forbid(monkeypatch, Series, "days")
    with pytest.raises(gasom.InputError, match="Unknown metric"):
        gasom.tune_each(long(meters), "ridge", metric="mase", workers=0)
    with pytest.raises(TypeError, match="Use holidays="):
        gasom.tune_each(long(meters), "ridge", holiday="FR")
