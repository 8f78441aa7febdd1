import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.data.many import Series
from gasom.forecasting.tune import Tuning

pytestmark = pytest.mark.slow


class Yesterday(gasom.Forecaster):
    """It misbehaves on the series of certain names."""

    space = {"share": gasom.Float(0.9, 1.1)}
    name, version = "yesterday", 1

    def fit(self, history):
        if history.name == "crash":
            os._exit(3)
        if history.name == "bug":
            raise ZeroDivisionError("mine")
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
    settings = quick | {"cache": None}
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
    assert result.counts["evaluated"] == 12
    assert not Path("cache").exists()


def test_a_repeat_computes_nothing_and_a_new_series_only_itself(meters, quick, monkeypatch):
    two = pd.DataFrame({name: meters[name] for name in ("north", "south")})
    first = gasom.tune_each(two, "profile", **quick)
    with monkeypatch.context() as patch:
        forbid(patch, Series, "days")
        again = gasom.tune_each(two, "profile", **quick)
    assert (again.counts["evaluated"], again.counts["cached"]) == (0, 8)
    pd.testing.assert_frame_equal(again.table, first.table)
    assert again.total_next_day == first.total_next_day is not None

    tested, evaluate = [], Tuning.evaluate
    monkeypatch.setattr(
        Tuning, "evaluate", lambda s, *a: tested.append(s.days.name) or evaluate(s, *a)
    )
    earlier = meters["west"].shift(-7, "D").rename("west")  # which lengthens the whole table
    more = gasom.tune_each(two.join(earlier, how="outer"), "profile", **quick)
    assert (more.counts["evaluated"], tested) == (4, ["west"])


@pytest.mark.parametrize(
    "change",
    [
        {},  # a test day
        {"level": 50},
        {"refit": 3},
        {"params": {"penalty": 900.0}},
        {"seed": 5, "strategy": "random", "start_from": [{}] * 4, "trials": 4},
        {"holidays": "JP"},
    ],
    ids=str,
)
def test_a_stored_result_never_answers_another_question(meters, quick, change):
    table, settings = meters["north"].to_frame("north"), quick | {"trials": 1} | change
    unchanged = quick | {"trials": 1} | ({**change, "seed": 0} if "seed" in change else {})
    before = gasom.tune_each(table, "ridge", **unchanged).table
    if not change:
        table.iloc[-100] *= 1.02
    after = gasom.tune_each(table, "ridge", **settings).table
    alone = gasom.tune_each(table, "ridge", **settings, cache=None).table
    pd.testing.assert_frame_equal(after, alone)
    assert not after.equals(before)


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


def test_raise_errors_ends_at_a_bug_with_its_traceback_and_never_at_bad_data(meters, long, quick):
    good = meters["north"]
    loads = {"short": good[:200], "flat": good * 0 + 5, "good": good}
    result = gasom.tune_each(long(loads), Yesterday, raise_errors=True, **quick)
    assert list(result.errors) == ["short", "flat"]
    with pytest.raises(gasom.GasomError, match="In the series 'bug'") as raised:
        gasom.tune_each(long({"bug": good + 1}), Yesterday, raise_errors=True, **quick)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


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
