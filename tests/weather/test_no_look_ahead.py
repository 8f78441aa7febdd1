"""Measurements from an origin on must not change the forecast that is made there."""

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.models.origins import Origins


def changed_from(weather, origin, rng):
    """With other measurements from `origin` on, some of them missing."""
    changed, later = weather.copy(), weather.index >= origin
    noise = rng.normal(5, 5, later.sum())
    changed.loc[later, "temperature"] += np.where(rng.random(len(noise)) < 0.1, np.nan, noise)
    return changed


@pytest.mark.parametrize("seed", range(12))
def test_no_origin_shows_a_later_measurement(town, seed):
    rng = np.random.default_rng(seed)
    made, step = town(60, seed), ["1h", "15min"][seed % 2]
    load = made.load.resample(step).interpolate()
    weather = made.weather.resample(["1h", "3h", "30min", "6h", "24h", "1h"][seed // 2]).first()
    weather = weather.interpolate().mask(rng.random(weather.shape) < 0.05)
    before = gasom.load(load, weather=weather)
    readings = before.readings
    position, lead = np.array([50 * readings]), int(rng.integers(0, 2 * readings)) * (seed > 2)
    origin = before.stamps(position - lead)[0]
    after = gasom.load(load, weather=changed_from(weather, origin, rng))

    def seen(days):
        first = Origins.at(days, position, lead)
        second = first.after(np.zeros((1, readings)))
        windows = [
            each.covariates(offset, corrected=corrected)[0, 0]
            for each in (first, second)
            for offset in range(-4, 3)
            for corrected in (False, True)
        ]
        past = days.head((position[0] - lead) // readings)
        return np.vstack([*windows, past.covariates["temperature"]])

    np.testing.assert_array_equal(seen(before), seen(after))
    earlier = changed_from(weather, origin - np.timedelta64(3, "D"), rng)
    assert not np.array_equal(seen(before), seen(gasom.load(load, weather=earlier)), equal_nan=True)


def test_measurements_up_to_the_origin_and_forecasts_after_it(town):
    made = town(30)
    days = gasom.load(made.load, weather=made.weather)
    origins = Origins.at(days, np.array([20 * 24]), lead=14)
    seen = np.concatenate([origins.covariates(offset)[0, 0] for offset in (-2, -1, 0)])
    measured, forecast = made.weather.to_numpy().T
    assert seen.tolist() == [*measured[18 * 24 : 19 * 24 + 10], *forecast[19 * 24 + 10 : 21 * 24]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "length, options",
    [
        (620, {"lead": 14, "refit": 91}),  # long enough for the hourly ridge
        (100, {"lead": 0, "refit": 1}),
        (100, {"lead": 30, "horizon": "week", "refit": 7}),
        (100, {"lead": 17, "model": "auto", "params": {"learner": "ridge"}, "trials": 2}),
    ],
)
def test_no_backtest_or_interval_changes_with_later_measurements(town, ridge, length, options):
    made, rng = town(length), np.random.default_rng(length)

    def backtest(weather):
        return gasom.tune(gasom.load(made.load, weather=weather), **ridge | options).backtest

    before, span = backtest(made.weather), 7 if "horizon" in options else 1
    day = before.index[len(before) // (24 * span) // 2 * 24 * span]
    after = backtest(changed_from(made.weather, day - pd.Timedelta(hours=options["lead"]), rng))
    made_by_then = before.index < day + pd.Timedelta(days=span)
    pd.testing.assert_frame_equal(before[made_by_then], after[made_by_then], rtol=1e-9)
    assert not before[~made_by_then].equals(after[~made_by_then])
