import inspect
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wilcoxon

import gasom

SMALL = {"workers": 0, "population": 4, "generations": 2, "folds": 2}


class Repeat(gasom.Forecaster):
    space = {"days": gasom.Int(1, 7)}

    def fit(self, history):
        return self

    def predict(self, origins):
        return origins.last_days(self.params["days"])[:, 0]


class Hold(Repeat):
    space = {"unused": gasom.Int(1, 1)}
    horizons = ("step", "day")

    def predict(self, origins):
        return origins.last_readings(1)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["som-nnsf", "auto"])
def test_test_days_change_neither_the_winner_nor_any_earlier_forecast(series, model):
    load, change = series(), "2021-04-15"
    changed = load.where(load.index < change, load * 3)
    changed_throughout = load.where(load.index < "2021-03-29", load * 3)
    before, after, throughout = (
        gasom.tune(data, model, cache=None, **SMALL) for data in (load, changed, changed_throughout)
    )
    assert before.trials == after.trials == throughout.trials
    assert before.members == after.members == throughout.members
    made = [run.backtest.drop(columns="actual") for run in (before, after)]
    pd.testing.assert_frame_equal(made[0][:change], made[1][:change], check_exact=True)
    assert not made[0].equals(made[1])


@pytest.mark.slow
def test_changed_data_or_settings_are_never_served_an_old_value(series):
    def reused(data, **options):
        return gasom.tune(data, Repeat, **{"workers": 0} | options).search.counts["cached"]

    load = series()
    nudged = load.copy()
    nudged.iloc[100] += 0.01
    assert [reused(load), reused(load, level=90)] == [0, 7]
    assert reused(nudged) == reused(series(start="2021-01-11")) == 0
    french = gasom.load(load, holidays="FR")
    assert reused(french) == reused(replace(french, holiday_names=french.holiday_names[::-1])) == 0
    for option in {"folds": 4}, {"metric": "mae"}, {"horizon": "week"}, {"test_from": "2021-04-01"}:
        assert reused(load, **option) == 0


def test_fitness_and_test_scores_against_pandas(series):
    load = series(100)
    run = gasom.tune(
        load, Repeat, metric=lambda actual, forecast: np.abs(actual - forecast).max(), workers=0
    )
    errors = (load - load.shift(7 * 24)).abs().to_numpy()
    assert run.best.params == {"days": 7}
    assert run.best.value == pytest.approx(errors[35 * 24 : 70 * 24].reshape(5, -1).max(1).mean())
    assert run.test["mae"] == run.baselines["last_week"]["mae"]
    assert run.test["mae"] == pytest.approx(errors[70 * 24 :].mean())
    assert run.baselines["yesterday"]["mae"] == pytest.approx(load.diff(24).abs()[70 * 24 :].mean())


def test_a_step_sees_the_last_reading_and_recursion_does_not(series):
    load = series(100)
    step, day = (gasom.tune(load, Hold, horizon=horizon, workers=0) for horizon in ("step", "day"))
    np.testing.assert_array_equal(step.backtest["forecast"], load.shift(1)[70 * 24 :])
    assert step.test["rmse"] == step.baselines["last_reading"]["rmse"]
    np.testing.assert_array_equal(day.backtest["forecast"], load[70 * 24 - 1 : -1 : 24].repeat(24))


def test_zero_and_negative_load_work_without_mape(series):
    load = (series() - 1000).round(-1)
    assert gasom.tune(load, "som-nnsf-relative", **SMALL).test["mape"] is None
    with pytest.raises(gasom.InputError, match="MAPE is undefined"):
        gasom.tune(load, Repeat, metric="mape")


@pytest.mark.slow
def test_error_against_size(series):
    run = gasom.tune(series(), "ann", with_size=True, **SMALL)
    for trial in run.trials:
        window, hidden = trial.params["window"], trial.params["hidden"]
        assert trial.values[1] == (24 * window + 1) * hidden + (hidden + 1) * 24
    assert run.front[0] == run.best


@pytest.mark.slow
def test_a_comparison_ranks_and_tests_daily_errors(series):
    comparison = gasom.compare(series(), [Hold, Repeat], workers=0)
    table = comparison.table
    assert table.index.tolist() == ["Repeat", "last_week", "profile", "yesterday", "Hold"]
    daily = [
        np.sqrt(((t["forecast"] - t["actual"]).to_numpy().reshape(-1, 24) ** 2).mean(axis=1))
        for t in (run.backtest for run in comparison.runs.values())
    ]
    assert table.loc["Hold", "p_value"] == pytest.approx(wilcoxon(*daily).pvalue)
    assert table.loc["last_week", "p_value"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, yesterday, last_week",
    [("nyiso", 5.35, 7.34), ("aemo", 4.77, 4.63), ("rte", 5.95, 5.49)],
)
def test_naive_errors_on_real_data(real_data, name, yesterday, last_week):
    baselines = gasom.tune(name, Repeat, params={"days": 1}, workers=0).baselines
    assert baselines["yesterday"]["mape"] == pytest.approx(yesterday, abs=0.015)
    assert baselines["last_week"]["mape"] == pytest.approx(last_week, abs=0.015)


@pytest.mark.parametrize(
    "function, arguments, slip, cure",
    [
        (gasom.tune, ["portugal"], "refitt", "refit"),
        (gasom.compare, ["portugal", ["ridge"]], "n_jobs", "workers"),
        (gasom.forecast, ["run"], "holiday", "holidays"),
    ],
)
def test_a_slip_in_a_keyword_gets_its_cure(function, arguments, slip, cure):
    assert cure in inspect.signature(function).parameters
    with pytest.raises(TypeError, match=f"Use {cure}="):
        function(*arguments, **{slip: 1})


@pytest.mark.parametrize("function", [gasom.tune, gasom.tune_each, gasom.compare, gasom.forecast])
def test_help_explains_every_parameter_and_has_an_example(function):
    explained = re.findall(r"^    (\w+): \S", function.__doc__, re.MULTILINE)
    assert explained == list(inspect.signature(function).parameters)
    assert f"gasom.{function.__name__}(" in function.__doc__.split("Example:")[1]


def test_a_plug_in_keeps_its_trials_when_a_series_that_it_holds_is_printed(series):
    held = series(3)

    class Holding(Repeat):
        space = {"days": gasom.Int(1, 2)}

        def predict(self, origins):
            return super().predict(origins) + 0 * held.iloc[0]

    gasom.tune(series(60), Holding, workers=0)
    repr(held), held["2021-01-05"]
    assert gasom.tune(series(60), Holding, workers=0).counts["evaluated"] == 0


def test_without_a_cache_nothing_is_written(series, quick):
    gasom.forecast(gasom.tune(series(60), "ridge", **quick), cache=None)
    assert list(Path().iterdir()) == []


@pytest.mark.slow
def test_auto_needs_no_search_for_a_week_of_history_and_says_so(series, quick):
    load, settings = series(21), quick | {"lead": 14, "test_from": "2021-01-11"}
    run = gasom.tune(load, "auto", **settings)
    assert [member.params["learner"] for member in run.members] == ["new-meter"]
    pd.testing.assert_frame_equal(run.backtest, gasom.tune(load, "new-meter", **settings).backtest)
    assert run.test["mae"] < run.baselines["yesterday"]["mae"]
    assert "new meter" in [text.kind for text in run.next_day.attrs["warnings"]]
    with pytest.raises(gasom.InputError, match="Too little data"):
        gasom.tune(load, "ridge", **settings)
