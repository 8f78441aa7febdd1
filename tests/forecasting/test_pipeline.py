"""What was tested is what runs: a day of the backtest is what `forecast` gives at its origin."""

import numpy as np
import pandas as pd
import pytest

import gasom

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
FIRST_TEST_DAY = pd.Timestamp("2021-02-22")
DAYS = 59  # ten of them are test days


class Mean(gasom.Forecaster):
    """It is not trained for a lead, and every reading of its history moves it."""

    space = {"share": gasom.Float(0.3, 0.7)}
    name, version = "mean", 1

    def fit(self, history):
        self.mean_ = np.nanmean(history.values, axis=0)
        return self

    def predict(self, origins):
        share = self.params["share"]
        return share * self.mean_ + (1 - share) * origins.last_days(1)[:, 0]


class Step(Mean):
    horizons = ("day", "step")
    name, version = "step", 1

    def predict(self, origins):
        return 0.9 * origins.last_readings(1) + 0.1 * self.mean_.mean()


def disturbed(load, kind, origin, rng):
    """The load with something to repair just before an origin, or with a change of level."""
    load, since = load.copy(), FIRST_TEST_DAY - rng.integers(2, 5) * DAY
    if kind == "gap at the origin":
        load[origin - rng.integers(1, 4) * HOUR : origin - HOUR] = np.nan
    elif kind == "gap across the origin":
        load[origin - HOUR : origin] = np.nan
    elif kind == "spike":
        load[origin - rng.integers(1, 4) * HOUR] *= 4
    elif kind == "dropout":
        load[origin - rng.integers(1, 3) * HOUR] = 0
    elif kind == "lasting change":
        load[since:] *= rng.choice([0.45, 2])
    elif kind == "storm":
        load[since - 14 * DAY : since - 9 * DAY] *= 0.5
    elif kind == "net load":
        load -= 900
    return load


KINDS = ["gap at the origin", "gap across the origin", "spike", "dropout", "lasting change"]
KINDS += ["storm", "net load"]


def check_equal(series, model, lead, kind, seed, days_checked=2, **options):
    rng = np.random.default_rng(seed)
    day = FIRST_TEST_DAY + rng.integers(1, 9) * DAY
    load = disturbed(series(DAYS, seed), kind, day - lead * HOUR, rng)
    settings = {"trials": 1, "folds": 2, "workers": 0, "cache": None} | options
    data = gasom.load(load, holidays="US")
    run = gasom.tune(data, model, lead=lead, refit=1, test_from=FIRST_TEST_DAY, **settings)
    tested = run.backtest.drop(columns="actual")
    starts = tested.index[:: 168 if run.horizon == "week" else 24]
    others = rng.permutation(starts.drop(day, errors="ignore"))
    for start in [*starts.intersection([day]), *map(pd.Timestamp, others)][:days_checked]:
        known = load[: start - lead * HOUR - HOUR]
        # Without its last readings, a file may end on the day before that of the origin.
        made = gasom.forecast(run, known, day=start if start == day else None, cache=None)
        assert made.index[0] == start
        pd.testing.assert_frame_equal(made, tested.loc[made.index], rtol=1e-6)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 14))]
)
def test_over_quick_models_leads_and_repairs(series, seed):
    model = ["ridge", "profile", Mean, Step][seed % 4]
    check_equal(series, model, [0, 14, 23, 38, 24][seed % 5], KINDS[seed % len(KINDS)], seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model, lead, kind, options",
    [
        ("auto", 14, "lasting change", {"trials": 3}),
        ("auto", 14, "dropout", {"params": {"learner": "mlp", "hidden": 16, "epochs": 30}}),
        ("som-nnsf", 0, "gap at the origin", {}),
        ("new-meter", 14, "spike", {}),
        ("ridge", 14, "storm", {"horizon": "week"}),
    ],
)
def test_over_blends_networks_own_bounds_and_weeks(series, model, lead, kind, options):
    check_equal(series, model, lead, kind, seed=1, days_checked=1, **options)


def test_the_next_day_of_a_run_is_the_forecast_of_its_folder(series, save_model):
    series(DAYS)[:-14].to_csv("load.csv")
    run = gasom.tune("load.csv", "ridge", lead=14, trials=1, folds=2, workers=0)
    save_model(run, "run")
    pd.testing.assert_frame_equal(run.next_day, gasom.forecast("run"), rtol=1e-9)
