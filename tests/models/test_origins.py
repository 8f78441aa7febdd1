import numpy as np
import pytest

from gasom import InputError
from gasom.data.days import Days
from gasom.models.origins import Origins, daily_examples
from gasom.models.scaling import LoadScale


def counting(days=12):
    """Two readings a day that count up from 0, from Monday 27 December 2021."""
    holidays = np.array(["2022-01-01"], "datetime64[D]")
    values = np.arange(2.0 * days).reshape(days, 2)
    return Days(values, np.datetime64("2021-12-27"), holidays=holidays)


def test_windows_and_calendar_by_hand():
    origins = Origins.at(counting(), np.array([2, 10]))
    assert origins.last_readings(3).tolist() == [[1, 0, 1], [7, 8, 9]]
    assert (origins.weekday.tolist(), origins.month.tolist()) == ([1, 5], [11, 0])
    assert origins.holiday().tolist() == [False, True]


def test_forecasts_that_are_fed_back_hide_the_actual_load():
    origins = Origins.at(counting(), np.array([10])).after(np.array([[-1.0, -2.0]]))
    assert origins.last_days(2).tolist() == [[[8, 9], [-1, -2]]]
    assert origins.last_readings(1).tolist() == [[-2]]
    assert origins.history(0).values[-2:].tolist() == [[8, 9], [-1, -2]]
    assert origins.weekday.tolist() == [6]


def test_batches_keep_the_order_and_the_forecasts():
    origins = Origins.at(counting(), np.array([2, 4, 6])).after(np.array([[-1.0], [-2], [-3]]))
    windows = [batch.last_readings(2).tolist() for batch in origins.batches(2)]
    assert windows == [[[1, -1], [3, -2]], [[5, -3]]]


def test_training_skips_gaps_and_forecasts_bridge_them():
    days = counting()
    days.values[8, 1] = np.nan
    origins, targets = daily_examples(days, window=2)
    assert (origins.positions // 2).tolist() == [2, 3, 4, 5, 6, 7, 11]
    assert targets[-1].tolist() == [22, 23]
    assert Origins.at(days, np.array([18])).last_readings(2).tolist() == [[16, 3]]
    with pytest.raises(InputError, match="no 9 days in a row"):
        daily_examples(days, window=8)


@pytest.mark.parametrize("values, ratios", [([100, 200, 400], True), ([-100, 0, 100], False)])
def test_levels_are_ratios_only_for_positive_load(values, ratios):
    level = LoadScale.of(np.array(values, float))
    scaled = level.apply(np.array(values, float))
    assert (level.floor is not None) == ratios
    assert scaled[1] - scaled[0] == pytest.approx(scaled[2] - scaled[1])
    np.testing.assert_allclose(level.undo(scaled), values, atol=1e-9)
