"""Folds, metrics and intervals."""

import numpy as np
import pytest
from sklearn.metrics import mean_pinball_loss

from gasom import InputError
from gasom.data.days import Days
from gasom.forecasting.scoring import folds, metrics
from gasom.forecasting.scoring.intervals import PastErrors, offsets


def days_with_gap(count, missing=slice(0)):
    values = np.ones((count, 2))
    values[missing] = np.nan
    return Days(values, np.datetime64("2020-01-01"))


def bands(validation, later, level, percents=()):
    """The offsets of each later forecast, from the errors before it."""
    rows = np.arange(len(validation) + len(later))
    errors = PastErrors(rows, np.vstack([validation, later]), len(validation))
    wanted = rows[len(validation) :]
    return offsets(errors, days_with_gap(len(rows)), wanted, wanted, level, percents)


def test_metrics_by_hand():
    actual, forecast = np.array([100.0, 200, 50, 50]), np.array([110.0, 170, 60, 50])
    expected = {"mape": 11.25, "mae": 12.5, "rmse": 275**0.5, "relative_mae": 12.5, "bias": -2.5}
    expected |= {"peak_error": 100 * (30 + 10) / 250, "energy_error": 100 * (20 + 10) / 400}
    assert metrics.point_scores(actual, forecast, readings=2) == pytest.approx(expected)


@pytest.mark.parametrize("first", [0, -4e-16, -100])
def test_a_load_that_touches_or_crosses_zero_has_a_relative_mae_and_no_mape(first):
    actual = np.array([first, 100.0])
    scores = metrics.point_scores(actual, actual + 5, readings=2)
    assert scores["mape"] is None
    assert scores["relative_mae"] == pytest.approx(1000 / (100 - first))


def test_interval_scores_by_hand():
    actual, lower, upper = np.array([1.0, 9.0]), np.array([0.0, 4.0]), np.array([2.0, 8.0])
    assert metrics.picp(actual, lower, upper) == 50
    assert metrics.pinaw(lower, upper) == 37.5
    assert metrics.interval_score(actual, lower, upper, 80) == pytest.approx((2 + 4 + 10) / 2)


def test_folds_count_only_days_with_data_and_skip_the_week_after_a_gap():
    found = folds.validation_folds(days_with_gap(200, slice(65, 165)), 2, length=1)
    assert [fold.cut for fold in found] == [50, 175]
    assert found[0].starts.tolist() == [*range(50, 65), 172, 173, 174]
    assert found[1].starts.tolist() == list(range(175, 200))


def test_weeks_do_not_overlap_or_leave_their_fold():
    assert folds.test_fold(days_with_gap(50), 30, length=7).starts.tolist() == [30, 37]


def test_the_test_is_the_last_30_percent_or_starts_where_asked():
    days = days_with_gap(100)
    assert (folds.first_test_day(days), folds.first_test_day(days, "2020-02-01")) == (70, 31)
    for date, message in ("2021-01-01", "the data run from"), ("1/2/2020", "YYYY-MM-DD"):
        with pytest.raises(InputError, match=message):
            folds.first_test_day(days, date)


@pytest.mark.parametrize("level", [50, 80, 95])
def test_intervals_hold_their_level_at_each_time_of_day_though_errors_double(level):
    errors = np.random.default_rng(0).standard_t(5, (4000, 2)) * [1, 30]
    validation, later = errors[:2000], 2 * errors[2000:]
    lower, upper = bands(validation, later, level)
    inside = (lower <= later) & (later <= upper)
    np.testing.assert_allclose(100 * inside.mean(axis=0), level, atol=3)


def test_an_interval_opens_when_an_idle_meter_wakes():
    later = np.random.default_rng(0).normal(size=(2000, 1))
    upper = bands(np.zeros((100, 1)), later, 80)[1]
    assert upper[0] == 0
    assert (np.abs(later) <= upper).mean() == pytest.approx(0.8, abs=0.03)


def test_quantiles_follow_a_skew():
    errors = np.random.default_rng(0).exponential(1, (4000, 1)) - 1
    quantiles = bands(errors[:2000], errors[2000:], 80, [10, 50, 90])[2:]
    np.testing.assert_allclose(quantiles.mean(axis=(1, 2)), -np.log([0.9, 0.5, 0.1]) - 1, atol=0.1)


def test_pinball_loss_agrees_with_scikit_learn():
    actual, low, high = np.random.default_rng(0).normal(size=(3, 50))
    theirs = mean_pinball_loss(actual, low, alpha=0.1) + mean_pinball_loss(actual, high, alpha=0.9)
    assert metrics.pinball(actual, [low, high], [10, 90]) == pytest.approx(theirs / 2)


def test_a_gap_in_every_week_costs_only_that_day_and_the_next():
    fold = folds.test_fold(days_with_gap(28, slice(0, None, 7)), 21, length=1)
    assert fold.starts[fold.scored].tolist() == [23, 24, 25, 26, 27]
