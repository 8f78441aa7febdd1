"""Folds, metrics and intervals."""

import numpy as np
import pytest

from gasom import InputError
from gasom.data.days import Days
from gasom.forecasting.scoring import folds, metrics
from gasom.forecasting.scoring.intervals import half_widths


def days_with_gap(count, missing=slice(0)):
    values = np.ones((count, 2))
    values[missing] = np.nan
    return Days(values, np.datetime64("2020-01-01"))


def test_metrics_by_hand():
    actual, forecast = np.array([100.0, -200.0]), np.array([110.0, -170.0])
    expected = {"mape": 12.5, "mae": 20, "rmse": 500**0.5}
    assert metrics.point_scores(actual, forecast) == pytest.approx(expected)
    assert metrics.point_scores(np.array([0.0, 1.0]), forecast)["mape"] is None


def test_interval_scores_by_hand():
    actual, lower, upper = np.array([1.0, 9.0]), np.array([0.0, 4.0]), np.array([2.0, 8.0])
    assert metrics.picp(actual, lower, upper) == 50
    assert metrics.pinaw(lower, upper) == 37.5
    assert metrics.interval_score(actual, lower, upper, 80) == pytest.approx((2 + 4 + 10) / 2)


def test_folds_count_only_days_with_data_and_skip_the_week_after_a_gap():
    blocks = folds.validation_blocks(days_with_gap(200, slice(65, 165)), 2, length=1)
    assert [block.cut for block in blocks] == [50, 175]
    assert blocks[0].starts.tolist() == [*range(50, 65), 172, 173, 174]
    assert blocks[1].starts.tolist() == list(range(175, 200))


def test_weeks_do_not_overlap_or_leave_their_block():
    assert folds.test_block(days_with_gap(50), 30, length=7).starts.tolist() == [30, 37]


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
    inside = np.abs(later) <= half_widths(validation, later, level)[:-1]
    np.testing.assert_allclose(100 * inside.mean(axis=0), level, atol=3)


def test_a_gap_in_every_week_costs_only_that_day_and_the_next():
    block = folds.test_block(days_with_gap(28, slice(0, None, 7)), 21, length=1)
    assert block.starts.tolist() == [23, 24, 25, 26, 27]
