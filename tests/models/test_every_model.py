"""The checks that every registered forecaster passes."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.engine.narrow import narrow
from gasom.engine.space import Space
from gasom.forecasting.scoring.fold_forecasts import own_bounds, predict
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.scoring.metrics import rmse
from gasom.forecasting.search_space import space_of
from gasom.forecasting.settings import HORIZON_DAYS
from gasom.models.base import Context
from gasom.models.registry import MODELS, built_in_name, find_model

EXTRAS = {
    "arima": "statsmodels",
    "prophet": "prophet",
    "recurrent": "tensorflow",
    "pretrained": "pretrained",
}
# Other parameters take the middle of their range.
CHOSEN = {
    "arima": {"p": 1, "d": 0, "q": 1, "seasonal_p": 0, "seasonal_q": 0},
    "recurrent": {"network": "elman", "window": 1, "hidden": 16, "activation": "tanh"},
    "trees": {"trees": 10, "samples": 1000},
    "som-nnsf": {"learning_rate": 0.01},
    "som-nnsf-relative": {"learning_rate": 0.01},
    "symbolic": {"learning_rate": 0.01, "window": 7, "activation": "relu"},
    "psf": {"clusters_by": "search", "clusters": 2},
    "improved-psf": {"clusters_by": "search"},
    "scpsnsp": {"map_by": "search", "rows": 5, "columns": 5},
}
CUT, DAYS = 70, 84
# Here these read one day and no calendar, so they cannot see a weekend coming, and get a looser
# bound on their error over that of yesterday's load.
ONE_DAY_MODELS = {"trees": 1.2, "recurrent": 0.97}

# `pretrained` searches as `auto` does, and test_pretrained.py checks what it adds.
NAMES = [name for name in MODELS if name != "pretrained"]
QUICK = {"ridge", "profile", "new-meter"}
every_model = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in NAMES]
)


def make_days(readings=24, gaps=False):
    rng = np.random.default_rng(0)
    shape = 200 * np.sin(2 * np.pi * (np.arange(readings) / readings - 1 / 3))
    level = 1000 - 200 * (np.arange(DAYS) % 7 >= 5) + rng.normal(0, 8, DAYS)
    values = level[:, None] + shape + rng.normal(0, 3, (DAYS, readings))
    if gaps:  # at the start, in the middle, just before the cut and among the later days
        values[0, :5] = values[25:34] = values[CUT - 2, 7:] = values[CUT + 2] = np.nan
    return Days(values, np.datetime64("2021-01-04"))


def fit(name, days):
    if name in EXTRAS:
        pytest.importorskip(EXTRAS[name])
    model, store = find_model(name), Cache(None)
    space = Space(narrow(model.space, model.default_params | CHOSEN.get(name, {})))
    params = space.params(space.decode(np.full(len(space), 0.5)))
    history = days.head(CUT)
    history.values.flags.writeable = False
    return model(params, Context(7, ArrayCache(lambda: store, name))).fit(history)


@cache
def fitted(name):
    return fit(name, make_days(gaps=True))


def forecasts(model, days, starts, horizon):
    """The forecast, and the model's own bounds if it has any."""
    fold = Fold(CUT, np.array(starts), HORIZON_DAYS[horizon])
    bounds = own_bounds(model, days, fold, 80) if model.offers("bounds") else []
    return np.array([predict(model, days, fold, horizon == "step"), *bounds])


def assert_beats_yesterday(model, days, truth):
    """Repeating yesterday misses each weekend's start and end, which any model should learn."""
    starts = np.arange(DAYS - 7, DAYS)
    forecast = forecasts(model, days, starts, model.horizons[0])[0][:, : days.readings]
    ours, naive = (rmse(truth.values[starts], x) for x in (forecast, truth.values[starts - 1]))
    assert ours < ONE_DAY_MODELS.get(built_in_name(type(model)), 0.8) * naive


@every_model
def test_the_same_seed_gives_the_same_forecast(name):
    days, first = make_days(gaps=True), fitted(name)
    np.random.seed(1)  # the global generator must play no part
    second = fit(name, days)
    np.testing.assert_array_equal(*(forecasts(m, days, [CUT], "day") for m in (first, second)))


@every_model
def test_the_future_does_not_change_a_forecast(name):
    model, days, start = fitted(name), make_days(), CUT + 3
    for horizon in model.horizons:
        known = 10 if horizon == "step" else 0  # readings of the first forecast day
        values = days.values.copy()
        values.ravel()[start * 24 + known :] *= 3
        # A later origin in the same batch does see the change, and must not pass it on.
        honest, tempted = (
            forecasts(model, data, [start, start + 4], horizon)[:, 0]
            for data in (days, replace(days, values=values))
        )
        unseen = slice(known + 1 if horizon == "step" else None)
        assert honest.shape[1] == 24 * HORIZON_DAYS[horizon]
        np.testing.assert_array_equal(honest[:, unseen], tempted[:, unseen])


@every_model
def test_missing_days_are_passed_over(name):
    model = fitted(name)
    assert_beats_yesterday(model, make_days(gaps=True), make_days())
    explanation = model.explain()
    assert "nan" not in " ".join([*explanation.facts, *(r.text for r in explanation.rules)]).split()


@every_model
def test_any_number_of_readings_a_day(name):
    days = make_days(48 if name in EXTRAS else 144)  # those with an extra are the slowest
    model = fit(name, days)
    assert_beats_yesterday(model, days, days)
    assert not model.offers("size") or model.size() > 0


@pytest.mark.parametrize("name", MODELS)
def test_a_missing_extra_is_named_with_its_cure(name, monkeypatch):
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: None)
    monkeypatch.setattr("gasom.models.base.compile_kernels", lambda: None)
    if name not in EXTRAS:
        model = find_model(name)
        model.prepare("compiled", space_of(model, {}))  # it needs none
        return
    with pytest.raises(
        gasom.InputError, match=rf'{name} needs .*pip install "\.\[{EXTRAS[name]}]"'
    ):
        gasom.tune(make_days(), name)
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    assert EXTRAS[name] in project["project"]["optional-dependencies"]


def test_an_option_that_needs_an_extra_is_refused_before_the_search(monkeypatch):
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: None)
    with pytest.raises(gasom.InputError, match="The network lstm needs tensorflow"):
        gasom.tune(make_days(), "symbolic", params={"network": ["mlp", "lstm"]})
