"""`auto` and `new-meter` on short histories, and their accuracy on the bundled load."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.models.base import Context
from gasom.models.new_meter.forecaster import NewMeter
from gasom.models.origins import Origins

QUIET = {"workers": 0, "cache": None}


def new_meter(days, history, rows, lead=14):
    context = Context(0, ArrayCache(lambda: Cache(None), "test"), lead=lead)
    model = NewMeter(NewMeter.first_guesses[0], context).fit(days.head(history))
    return model.predict(Origins.at(days, np.array(rows) * days.readings, lead))


@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e6, 0), (-1, 0), (1, -1000)])
def test_new_meter_serves_any_unit_and_sign(series, scale, shift):
    days = gasom.load(series(28))
    scaled = replace(days, values=scale * days.values + shift)
    forecast = (new_meter(scaled, 20, range(21, 28)) - shift) / scale
    assert np.abs(forecast - days.values[21:]).mean() < 12  # a weekend lies 150 lower


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_new_meter_continues_a_constant_load(series, level):
    days = replace(gasom.load(series(8)), values=np.full((8, 24), level))
    np.testing.assert_allclose(new_meter(days, 6, [7]), level, atol=1e-6)


def test_new_meter_learns_the_response_to_a_covariate(series):
    days = gasom.load(series(28))
    cold = np.random.default_rng(0).normal(0, 5, (28, 1)) * np.ones(24)
    blind = replace(days, values=days.values + 20 * cold)
    informed = replace(blind, covariates={"cold": cold})
    without, with_cold = (
        np.abs(new_meter(each, 20, range(21, 28)) - blind.values[21:]).mean()
        for each in (blind, informed)
    )
    assert with_cold < 0.4 * without


@pytest.mark.slow
def test_three_weeks_of_a_grid(real_data):
    """The search alone overfits these days, and scores 12 %. Yesterday's load scores 7.9 %."""
    table = pd.read_csv(real_data / "europe35.csv.gz", index_col=0, parse_dates=True)
    days = gasom.load(table["FR"]["2018-03-12":"2018-04-29"], holidays="FR")
    run = gasom.tune(days, "auto", lead=14, test_from="2018-04-02", **QUIET)
    assert run.search.counts["failed"] == 0
    assert run.members[0].params["learner"] == "new-meter"
    assert run.test["mape"] < 5.5


@pytest.mark.slow
def test_no_trial_fails_for_a_window_that_the_history_cannot_hold(series):
    options = {"lead": 38, "test_from": "2021-01-26", "strategy": "random", **QUIET}
    run = gasom.tune(series(29), "ridge", trials=20, **options)
    # The first fold is fitted on 8 days: a window of 5, 2 for the lead, and the day to forecast.
    assert run.search.space["window"].high == 5
    assert run.search.counts["failed"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("model", "mape"), [("ridge", 2.33), ("auto", 2.32)])
def test_accuracy_on_the_bundled_load(model, mape):
    """The figures of docs/benchmarks/accuracy.md. The best naive forecast scores 3.35."""
    run = gasom.tune("portugal", model, **QUIET)
    assert run.test["mape"] == pytest.approx(mape, abs=0.04)
    assert 75 < run.test["picp"] < 85
