import numpy as np
import pandas as pd
import pytest
import sklearn.linear_model

import gasom
from gasom.models.base import Context
from gasom.models.relative.ridge import Ridge

FIXED = {"window": 2, "harmonics": 0, "interactions": False, "penalty": 0.1, "half_life": 200.0}


def test_ridge_agrees_with_scikit_learn(series):
    model = Ridge(FIXED, Context(0, None)).fit(gasom.load(series()))
    days = model.days_
    weights = 0.5 ** (np.arange(len(days.inputs_))[::-1] / 200)
    theirs = sklearn.linear_model.Ridge(0.1)
    theirs.fit(days.inputs_, days.targets_, weights / weights.mean())
    expected = days.load(theirs.predict(days.inputs_), days.origins_)
    np.testing.assert_allclose(model.predict(days.origins_), expected, rtol=1e-8)


def test_a_covariate_that_drives_the_load_cuts_the_error(series):
    load = series(300)
    temperature = np.random.default_rng(1).normal(15, 8, 300).repeat(24)
    frame = pd.DataFrame({"load": load + 12 * np.abs(temperature - 15), "heat": temperature})
    blind, informed = (
        gasom.tune(gasom.load(frame, value="load", covariates=names), "ridge", params=FIXED)
        for names in ([], ["heat"])
    )
    assert informed.test["rmse"] < blind.test["rmse"] / 2
    with pytest.raises(gasom.InputError, match=r"cannot use covariates.*ridge"):
        gasom.tune(informed.days, "ann")
    with pytest.raises(gasom.InputError, match="needs heat for 2021-10-31"):
        gasom.forecast(informed)


def test_holidays_are_learned(series):
    load = series(1100)
    off = np.isin(
        load.index.to_numpy().astype("datetime64[D]"), gasom.load(load, holidays="FR").holidays
    )
    load[off] *= 0.7

    def holiday_error(country):
        table = gasom.tune(gasom.load(load, holidays=country), "ridge", params=FIXED).backtest
        return (table["forecast"] - table["actual"]).abs()[table.index.isin(load.index[off])].mean()

    assert holiday_error("FR") < holiday_error(None) / 3


def test_a_blend_survives_saving(series):
    series().to_csv("load.csv")
    run = gasom.tune("load.csv", "auto", population=8, generations=1, folds=2)
    assert len(run.members) > 1
    assert sum(member.weight for member in run.members) == pytest.approx(1)
    gasom.save(run, "run")
    pd.testing.assert_frame_equal(gasom.forecast("run"), gasom.forecast(run))
    assert run.test["rmse"] < run.baselines["last_week"]["rmse"]


def test_rules_recover_a_weekly_routine(series):
    load = series(200)
    routine = load.groupby([load.index.day_of_week >= 5, load.index.hour]).transform("mean")
    fixed = {"rows": 1, "columns": 8, "window": 1, "hidden": 8, "learning_rate": 0.01}
    explanation = gasom.tune(routine, params=fixed, folds=1).tested.explanation
    means = explanation.patterns.shapes.mean(axis=1)
    assert explanation.patterns.counts.sum() == 140
    for rule in explanation.rules:
        weekend = "Saturday" in rule.text or "Sunday" in rule.text
        assert (means[int(rule.text.split()[-1]) - 1] < means.mean()) == weekend
        assert rule.probability > 0.9
        assert rule.support in (4, 5)
