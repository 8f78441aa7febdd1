import numpy as np
import pytest

import gasom
from gasom.cache import ArrayCache, Cache
from gasom.fingerprint import fingerprint
from gasom.forecasting.scoring.intervals import PastErrors, offsets
from gasom.models.base import Context
from gasom.models.origins import Origins
from gasom.models.relative.ridge import Ridge


def test_a_forecast_that_is_biased_by_day_is_corrected_in_any_unit(town):
    made = town(200)
    made.weather["temperature_forecast"] += 3 * (abs(made.weather.index.hour - 14) < 5)

    def errors(weather):
        days = gasom.load(made.load, weather=weather)
        origins = Origins.at(days, np.arange(100, 200) * 24, lead=14)
        seen = np.array([origins.covariates(corrected=each)[:, 0] for each in (False, True)])
        return seen - days.covariates["temperature"][100:200]

    raw, corrected = errors(made.weather)
    assert raw[:, 14].mean() == pytest.approx(3, abs=0.4)
    assert corrected[:, 14].mean() == pytest.approx(0, abs=0.4)
    assert np.abs(corrected).mean() < 0.7 * np.abs(raw).mean()
    np.testing.assert_allclose(errors(made.weather * 1.8 + 32)[1], corrected * 1.8, atol=1e-6)


@pytest.mark.slow
def test_catching_up_with_weather_gives_what_a_fresh_fit_would(town):
    made = town(480)
    days = gasom.load(made.load, weather=made.weather)
    origins, params = Origins.at(days, np.array([475 * 24]), 14), Ridge.first_guesses[0]
    with Cache.or_memory(None) as cache:
        context = Context(0, ArrayCache(lambda: cache, "test", fingerprint), lead=14)
        model = Ridge(params, context).fit(days.head(400))
        assert model.hourly_.coefficients_ is None
        model.catch_up(days.head(470))
        fresh = Ridge(params, context).fit(days.head(470))
    assert model.hourly_.coefficients_ is not None
    np.testing.assert_allclose(model.predict(origins), fresh.predict(origins), rtol=1e-8)


def test_intervals_follow_the_type_of_day_and_the_archived_errors(town):
    made, rng = town(700), np.random.default_rng(0)
    made.weather.iloc[: 200 * 24, 1] = np.nan
    days, rows = gasom.load(made.load, weather=made.weather), np.arange(700)
    weekend = rows % 7 >= 5
    # Errors of another shape before the archive, which would give far too narrow a factor.
    values = np.where(
        rows[:, None] < 200, rng.normal(size=(700, 24)) ** 5 / 6, rng.normal(size=(700, 24))
    )
    values *= 1 + weekend[:, None]
    errors = PastErrors(rows, values, validated=350)
    lower, upper = offsets(errors, days, rows[350:], rows[350:], 80, [])
    inside = (lower <= values[350:]) & (values[350:] <= upper)
    assert inside[weekend[350:]].mean() == pytest.approx(0.8, abs=0.04)
    assert inside[~weekend[350:]].mean() == pytest.approx(0.8, abs=0.03)


@pytest.mark.slow
def test_ridge_keeps_its_accuracy_on_new_york_s_archived_forecasts(real_data):
    if not (file := real_data / "nyiso_weather.csv.gz").exists():
        pytest.skip(f"GASOM_DATA has no {file.name}")
    days = gasom.load("nyiso", weather=file, end="2014-12-31")
    assert not days.weather.known["temperature"].any()
    options = {"trials": 1, "folds": 1, "refit": 0, "workers": 0, "cache": None}
    test = gasom.tune(days, "ridge", lead=17, **options).test
    assert test["mape"] == pytest.approx(1.548, rel=0.01)
    assert 75 < test["picp"] < 85
