"""Each published method against a value worked by hand or by a library."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.forecasting.scoring.fold_forecasts import predict
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.tune import plan
from gasom.learners.clustering import topographic_error
from gasom.learners.som import Lattice
from gasom.models.base import Context
from gasom.models.maps import cached_map
from gasom.models.origins import Origins
from gasom.models.published.psf import sequels
from gasom.models.registry import find_model

MONDAY = np.datetime64("2021-01-04")
SHAPE = np.sin(np.arange(24) * np.pi / 12)
WEEK = [100, 100, 100, 100, 120, 70, 50]


def days_at(levels, swing=0):
    return Days(np.array(levels, float)[:, None] + swing * SHAPE, MONDAY)


def fit(name, days, **params):
    store = Cache(None)
    return find_model(name)(params, Context(0, ArrayCache(lambda: store, name))).fit(days)


def after(days):
    return Origins.at(days, np.array([days.values.size]))


def last_week(model, days):
    return predict(model, days, Fold(0, np.arange(len(days) - 7, len(days)), 1))


def test_psf_shortens_a_pattern_until_it_has_occurred():
    labels = np.array([0, 1, 2, 1, 1, -1, 0, 1, 0])
    assert sequels(labels, np.array([0, 1])).tolist() == [2, 8]
    assert sequels(labels, np.array([2, 2, 1])).tolist() == [4]
    assert sequels(labels, np.array([3])).tolist() == [0, 1, 2, 3, 4, 6, 7, 8]


def test_psf_learns_from_days_after_the_fit():
    days = days_at([10, 50, 12, 54, 11, 61, 10])
    model = fit("psf", days.head(5), clusters_by="search", clusters=2, window=1)
    np.testing.assert_allclose(model.predict(after(days.head(5))), (50 + 54) / 2)
    np.testing.assert_allclose(model.predict(after(days)), (50 + 54 + 61) / 3)


def test_improved_psf_weighs_centres_by_their_count_on_the_weekday():
    levels = np.full(28, 10)
    levels[[1, 2, 21]] = 50  # one Monday in four
    days = days_at(levels)
    model = fit("improved-psf", days.head(21), clusters_by="search", clusters=2)
    np.testing.assert_allclose(model.predict(after(days)), (3 * 10 + 50) / 4)


@pytest.mark.parametrize("name", ["psf", "improved-psf"])
def test_cluster_validity_finds_three_kinds_of_day(name):
    noise = np.random.default_rng(0).normal(size=(90, 24))
    days = Days(np.tile([100, 200, 300], 30)[:, None] + noise, MONDAY)
    model = fit(name, days, clusters_by="validity", window=1)
    assert model.explain().facts[0].startswith("3 clusters, chosen by cluster validity")


@pytest.mark.parametrize(
    ("name", "params", "tolerance"),
    [
        ("scpsnsp", {"map_by": "search", "rows": 5, "columns": 5, "window": 7, "hidden": 2}, 1e-9),
        ("som-tree", {"rows": 8, "columns": 8, "window": 1, "depth": 9, "leaf": 1}, 2),
    ],
)
def test_a_week_that_repeats_is_forecast(name, params, tolerance):
    days = days_at(WEEK * 9, swing=40)
    model = fit(name, days.head(56), **params)
    np.testing.assert_allclose(last_week(model, days), days.values[-7:], atol=tolerance)


@pytest.mark.slow
def test_prophet_extends_a_trend_and_two_cycles():
    pytest.importorskip("prophet")
    hours = np.arange(63 * 24).reshape(-1, 24)
    truth = 500 + hours / 20 + 40 * SHAPE + 20 * np.cos(2 * np.pi * hours / 168)
    days = Days(truth + np.random.default_rng(0).normal(size=truth.shape), MONDAY)
    model = fit("prophet", days.head(56), seasonality_mode="additive")
    overlapping = predict(model, days, Fold(56, np.array([57, 56, 57]), 2))
    np.testing.assert_allclose(overlapping[:, :24], truth[[57, 56, 57]], atol=1)


def test_scpsnsp_can_choose_the_map_of_least_topographic_error():
    days = Days(np.random.default_rng(0).uniform(size=(60, 24)), MONDAY)
    model = fit("scpsnsp", days, map_by="topographic-error", window=1, hidden=0)
    shapes = model.scale_.apply(days.values)
    errors = [
        topographic_error(
            shapes, cached_map(shapes, Lattice(*sides), model.context), Lattice(*sides)
        )
        for sides in product(range(5, 11), repeat=2)
    ]
    assert model.topographic_error_ == min(errors) < max(errors)


def test_sofnn_states_its_rules_in_load():
    days = Days(np.tile([1000.0, 3000], (20, 12)), MONDAY)
    model = fit("sofnn", days, lags=1, clusters=6, overlap=3, learning_rate=1e-3)
    rules = [rule for rule in model.explain().rules if rule.support]
    assert sum(rule.support for rule in rules) == days.values.size - 1
    said = {(rule.text.split()[4], rule.text.split()[-1]) for rule in rules}
    numbers = sorted([float(word.replace(",", "")) for word in pair] for pair in said)
    np.testing.assert_allclose(numbers, [[1000, 3000], [3000, 1000]], rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "seasonal_d"), [(0, 0), (1, 1)])
def test_arima_forecasts_as_statsmodels_does(d, seasonal_d):
    api = pytest.importorskip("statsmodels.tsa.api")
    noise = np.random.default_rng(0).normal(size=28 * 24)
    load = api.ArmaProcess(
        [1, -0.6], np.convolve([1, 0.3], np.r_[1, [0] * 23, 0.4])
    ).generate_sample(len(noise), distrvs=lambda size: noise)
    load = load.reshape(-1, 24).cumsum(axis=0).ravel() if seasonal_d else load
    load = 500 + (load.cumsum() if d else load)
    days = Days(load.reshape(-1, 24), MONDAY)
    season = "day" if seasonal_d else "none"
    model = fit(
        "arima", days, p=1, d=d, q=1, seasonal_p=0, seasonal_difference=season, seasonal_q=1
    )
    coefficients = [-model.ar_[1], model.ma_[1], model.ma_[24]]
    np.testing.assert_allclose(coefficients, [0.6, 0.3, 0.4], atol=0.1)

    mean = 0 if d or seasonal_d else load.mean()
    theirs = api.SARIMAX(load - mean, order=(1, d, 1), seasonal_order=(0, seasonal_d, 1, 24))
    expected = theirs.filter([*coefficients, 1]).forecast(24) + mean
    np.testing.assert_allclose(
        predict(model, days, Fold(28, np.array([28]), 1))[0], expected, atol=0.01
    )


SYMBOLIC = {
    "symbols": 7,
    "overlap": 0.7,
    "windows": "daily",
    "network": "mlp",
    "hidden": 30,
    "activation": "tanh",
    "learning_rate": 0.01,
}


@pytest.mark.parametrize(
    ("symboliser", "encoding", "changes"),
    [
        *product(["sax", "asax", "fpls"], ["ordinal", "one-hot", "membership"], [{}]),
        ("fpls", "ordinal", {"windows": "step"}),
        pytest.param("asax", "one-hot", {"network": "elman"}, marks=pytest.mark.slow),
    ],
)
def test_symbolic_learns_a_cycle_of_days(symboliser, encoding, changes):
    if "network" in changes:
        pytest.importorskip("tensorflow")
    days = days_at([100, 140, 180] * 40, swing=30)
    params = SYMBOLIC | {"symboliser": symboliser, "encoding": encoding} | changes
    model = fit("symbolic", days.head(113), **params)
    scores = model.extra_scores(days.values[-7:].ravel(), last_week(model, days).ravel())
    assert scores["accuracy"] > 85
    assert scores["mindist"] == 0


def test_symbolic_scores_by_hand():
    days = days_at([-1, 1] * 10)  # already in standard deviations
    model = fit(
        "symbolic", days, **SYMBOLIC | {"symboliser": "sax", "encoding": "ordinal", "symbols": 4}
    )
    forecast = np.r_[[1.0] * 6, [-1.0] * 18]  # three symbols too high for six hours
    expected = {"symbolic_rmse": 1.5, "accuracy": 75, "mindist": 6**0.5 * 2 * 0.67449}
    assert model.extra_scores(np.full(24, -1.0), forecast) == pytest.approx(expected, rel=1e-5)


def test_symbolic_needs_tensorflow_only_for_a_recurrent_network(monkeypatch):
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: None)
    days = days_at(WEEK * 9)
    assert plan(days, "symbolic").space["network"].options == ("mlp",)
    with pytest.raises(gasom.InputError, match=r"gru needs tensorflow.*pip install"):
        plan(days, "symbolic", params={"network": ["mlp", "gru"]})
    monkeypatch.setattr("gasom.errors.find_spec", lambda module: object())
    assert plan(days, "symbolic", params={"network": "gru"}).space["network"].options == ("gru",)


@pytest.mark.parametrize("learner", ["tree", "forest", "boosting"])
@pytest.mark.parametrize("target", ["level", "change"])
def test_trees_continue_a_cycle(learner, target):
    days = Days(np.tile([10.0, 40, 20, 30], (30, 6)), MONDAY)
    params = {"depth": 5, "trees": 30, "learning_rate": 0.3, "samples": 500}
    model = fit("trees", days, learner=learner, target=target, **params)
    np.testing.assert_allclose(last_week(model, days), days.values[-7:], atol=0.1)


IPMPR = {"weeks": 6, "seasonal": "none", "outlier_limit": 5, "similarity": 0}


def test_ipmpr_interval_by_hand():
    levels = np.tile(WEEK, 6)
    levels[::7] = [97, 103, 97, 103, 97, 103]  # the Mondays' variance is 54 / 5
    days = days_at(levels)
    lower, upper = fit("ipmpr", days, **IPMPR).bounds(after(days), 80)
    half = 1.281552 * np.sqrt(54 / 5 * (1 + 1 / 6))
    np.testing.assert_allclose([lower[0, 0], upper[0, 0]], [100 - half, 100 + half], rtol=1e-6)


def test_ipmpr_restores_the_latest_weeks_level_above_the_base():
    busy = np.repeat([1, 2, 3, 2, 1, 1.5], 7)
    days = days_at(50 + (np.tile(WEEK, 6) - 50) * busy)
    own, previous = (
        fit("ipmpr", days, **IPMPR | {"seasonal": kind}).bounds(after(days), 80)
        for kind in ("own-week", "previous-week")
    )
    for bound in own:  # no spread is left, though the level was hard to foresee
        np.testing.assert_allclose(bound[0], days.values[-7:].ravel())
    assert previous[1][0, 0] - previous[0][0, 0] > 100


def test_ipmpr_expects_a_holiday_to_be_like_a_sunday():
    days = replace(days_at(WEEK * 6), holidays=np.array([MONDAY + 44]))
    forecast = fit("ipmpr", days, **IPMPR).predict(after(days))
    np.testing.assert_allclose(forecast[0, ::24], [100, 100, 50, 100, 120, 70, 50])


def test_ipmpr_drops_a_day_of_unusual_weather():
    days = days_at(WEEK * 12)
    heat = np.full_like(days.values, 15)
    heat[30] = 40
    params = IPMPR | {"weeks": 12, "outlier_limit": 1.96}
    assert "dropped 0 " in fit("ipmpr", days, **params).explain().facts[0]
    informed = fit("ipmpr", replace(days, covariates={"heat": heat}), **params)
    assert "dropped 1 " in informed.explain().facts[0]


def test_ipmpr_lists_an_outage_as_an_anomaly():
    values = days_at(WEEK * 30, swing=10).values + np.random.default_rng(0).normal(size=(210, 24))
    values[200, 12] = 20
    params = IPMPR | {"weeks": 20}
    run = gasom.tune(Days(values, MONDAY), "ipmpr", params=params, workers=0, cache=None)
    anomalies = run.tested.anomalies
    assert anomalies["actual"].min() == 20
    assert len(anomalies) < 5
    assert run.test["picp"] == pytest.approx(80, abs=4)
