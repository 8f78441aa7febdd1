import numpy as np
import pandas as pd
import pytest
import sklearn.linear_model

import gasom
from gasom.data.days import Days
from gasom.forecasting.search_space import space_of
from gasom.models.base import Context
from gasom.models.origins import Origins
from gasom.models.relative.anchor import anchor
from gasom.models.relative.auto import Auto
from gasom.models.relative.recent_days import mean_of_same_type
from gasom.models.relative.ridge import Ridge
from gasom.models.relative.special_days import SpecialDays

FIXED = {"window": 2, "harmonics": 0, "interactions": False, "penalty": 0.1, "half_life": 200.0}


def test_ridge_agrees_with_scikit_learn(series):
    model = Ridge(FIXED, Context(0, None)).fit(gasom.load(series()))
    days, (rows, inputs, targets) = model.days_, model.days_.examples_
    weights = 0.5 ** (rows[::-1] / 200)
    theirs = sklearn.linear_model.Ridge(0.1).fit(inputs, targets, weights / weights.mean())
    origins = Origins.at(gasom.load(series()), rows * 24)
    expected = days.load(theirs.predict(inputs), days.inputs(origins)[1])
    np.testing.assert_allclose(model.predict(origins), expected, rtol=1e-8)


def test_a_covariate_that_drives_the_load_cuts_the_error(series):
    load = series(300)
    temperature = np.random.default_rng(1).normal(15, 8, 300).repeat(24)
    frame = pd.DataFrame({"load": load + 12 * np.abs(temperature - 15), "heat": temperature})
    blind, informed = (
        gasom.tune(
            gasom.load(frame, value="load", covariates=names), "ridge", params=FIXED, workers=0
        )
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
        table = gasom.tune(
            gasom.load(load, holidays=country), "ridge", params=FIXED, workers=0
        ).backtest
        return (table["forecast"] - table["actual"]).abs()[table.index.isin(load.index[off])].mean()

    assert holiday_error("FR") < holiday_error(None) / 3


def test_rules_recover_a_weekly_routine(series):
    load = series(200)
    routine = load.groupby([load.index.day_of_week >= 5, load.index.hour]).transform("mean")
    fixed = {"rows": 1, "columns": 8, "window": 1, "hidden": 8, "learning_rate": 0.01}
    explanation = gasom.tune(routine, params=fixed, folds=1, workers=0).tested.explanation
    means = explanation.patterns.shapes.mean(axis=1)
    assert explanation.patterns.counts.sum() == 140
    for rule in explanation.rules:
        weekend = "Saturday" in rule.text or "Sunday" in rule.text
        assert (means[int(rule.text.split()[-1]) - 1] < means.mean()) == weekend
        assert rule.probability > 0.9
        assert rule.support in (4, 5)


@pytest.mark.parametrize("lead", [0, 14])
def test_catching_up_gives_what_a_fresh_fit_would(series, lead):
    days, context = gasom.load(series(760), holidays="FR"), Context(0, None, lead=lead)
    params, origins = Ridge.first_guesses[0], Origins.at(days, np.array([755 * 24]), lead)
    model = Ridge(params, context).fit(days.head(400))
    columns = model.days_
    for cut in 400, 407, 600, 750:  # the last passes two years, where the scales are learned anew
        fresh = Ridge(params, context).fit(days.head(cut))
        model.catch_up(days.head(cut))
        np.testing.assert_allclose(model.predict(origins), fresh.predict(origins), rtol=1e-8)
        assert (model.days_ is columns) == (cut < 730)


def test_a_minor_holiday_does_not_count_as_christmas_does(series):
    load = series(1500)
    for date in "2021-12-24", "2021-12-25", "2022-12-25", "2022-12-26", "2023-12-25", "2024-12-25":
        load[date] *= 0.6  # Christmas, and the days off in lieu of it
    days = gasom.load(load, holidays="US", keep_outliers=True)
    model = Ridge(Ridge.first_guesses[0], Context(0, None)).fit(days.head(1300))
    for date in "2024-10-14", "2024-12-25":
        row = (np.datetime64(date) - days.start).astype(int)
        forecast = model.predict(Origins.at(days, np.array([row * 24])))
        assert forecast.mean() == pytest.approx(load[date].mean(), rel=0.08)


def test_special_days_by_hand(series):
    special = SpecialDays.of(gasom.load(series(400), holidays="US"))

    def kinds(*dates):
        return special.kinds(np.array(dates, "datetime64[D]")).T.tolist()

    christmas, in_lieu, other, none = kinds("2020-12-25", "2021-12-24", "2021-11-11", "2021-11-10")[
        1
    ]
    assert christmas == in_lieu != other != none == 0
    assert kinds("2021-11-26", "2023-07-03", "2021-11-19")[4] == [1, 2, 0]
    turn = kinds("2021-12-21", "2021-12-22", "2021-12-26", "2022-01-04", "2022-01-05")
    assert turn[5:] == [[0, 1, 5, 14, 0], [0, 1, 0, 14, 0]]


def counting(holidays=()):
    """Two readings a day from Monday 4 January 2021, each the number of its day."""
    values = np.arange(30.0).repeat(2).reshape(-1, 2)
    return Days(values, np.datetime64("2021-01-04"), holidays=np.array(holidays, "datetime64[D]"))


def test_profiles_by_hand():
    tuesday, saturday, sunday = 2 * np.array([[22], [26], [27]])

    def profile(position, lead=0, holidays=(), **options):
        origins = Origins.at(counting(holidays), position, lead)
        return mean_of_same_type(origins, 2, **options)[0].tolist()

    assert profile(tuesday) == [(21 + 18) / 2] * 2
    assert profile(tuesday, by_weekday=True) == [(15 + 8) / 2] * 2
    assert profile(tuesday, lead=1) == [(21 + 18) / 2, (18 + 17) / 2]  # Monday's evening is unknown
    assert profile(saturday) == [(19 + 12) / 2] * 2
    assert profile(sunday, holidays=["2021-01-25"]) == [(21 + 20) / 2] * 2


def test_an_anchor_by_hand():
    origins = Origins.at(counting(), np.array([40]))
    profile, its_own = 0.25 * 19 + 0.75 * 16, 0.25 * 18 + 0.75 * 15
    made = anchor({"anchor": "recent-days", "share": 0.25, "fade": 24}, origins)
    np.testing.assert_allclose(made[0], profile + (19 - its_own) * np.exp([-0.5, -1]))
    assert anchor({}, origins) == anchor({"anchor": "last-reading"}, origins) == 19


def test_the_anchor_is_searched_unless_a_call_spells_out_the_model_without_it():
    assert set(space_of(Ridge, FIXED)) == set(FIXED)
    assert "anchor" not in space_of(Auto, FIXED | {"learner": "ridge"})
    assert "anchor" in space_of(Ridge, {"window": 2})
    assert "fade" in space_of(Ridge, FIXED | {"anchor": "same-type"})
