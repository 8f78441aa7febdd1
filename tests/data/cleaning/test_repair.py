import numpy as np
import pytest

from gasom.data.cleaning.faults import DaysOff
from gasom.data.cleaning.repair import repair
from gasom.data.readings import Diagnostics

START = np.datetime64("2021-01-04")


def repaired(values):
    diagnostics = Diagnostics()
    result, _ = repair(values, START, DaysOff.of(START, []), diagnostics)
    return result, dict(diagnostics.repairs)


@pytest.fixture
def ramps():
    return 100.0 + np.arange(24) + 10 * np.arange(10)[:, None]


def test_short_gaps_are_interpolated_and_long_ones_stay(ramps):
    values = ramps.copy()
    values[1, 5:8] = values[2, 5:9] = np.nan
    result, counts = repaired(values)
    assert result[1].tolist() == ramps[1].tolist()
    assert np.isnan(result[2, 5:9]).all()
    assert counts == {"readings in short gaps filled": 3, "readings in long gaps left missing": 4}


def test_a_gap_at_midnight_follows_the_day_before(ramps):
    values = ramps.copy()
    values[3, 22:] = values[4, 0] = np.nan
    result, _ = repaired(values)
    assert result[3, 21:].tolist() == [151, 152, 153]
    assert result[4, 0] == 151 + (141 - 151) * 3 / 4


def test_the_ends_of_the_series_are_not_invented(ramps):
    ramps[0, 0] = ramps[-1, -1] = np.nan
    result, counts = repaired(ramps)
    np.testing.assert_array_equal(result, ramps)
    assert counts == {}


@pytest.mark.parametrize("hour", [1, 12, 23])
@pytest.mark.parametrize("false_value", [0, 4.5])
def test_a_dropout_is_replaced(hour, false_value, ramps):
    values = ramps.copy()
    values[5, hour] = false_value
    result, counts = repaired(values)
    np.testing.assert_array_equal(result, ramps)
    assert counts == {"near-zero dropouts replaced": 1}


def test_real_zero_and_negative_load_survive(ramps):
    rng, hours = np.random.default_rng(0), np.arange(24)
    outage, export = ramps.copy(), ramps.copy()
    outage[5, 8:11], export[5, 9:16] = 0, [100, 50, 5, -30, 5, 50, 100]
    for values in (
        ramps * (hours != 3),  # off at the same hour each day
        ramps * (hours > 6),
        ramps * (rng.random(ramps.shape) > 0.2),
        np.round(ramps * np.cos(hours / 24 * 2 * np.pi)),  # solar export at noon
        -ramps,
        outage,
        export,
    ):
        result, counts = repaired(values)
        np.testing.assert_array_equal(result, values)
        assert counts == {}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_later_days_never_change_an_earlier_day(seed):
    rng = np.random.default_rng(seed)

    def damaged():
        values = rng.uniform(50, 100, (20, 24 * (1 + seed % 2))) * 10.0 ** rng.integers(-3, 3)
        for fault in (0, np.nan):
            chance = np.full(values.shape[1], 0.004)
            chance[[0, 1, -2, -1]] = 0.3 if np.isnan(fault) else 0.05  # midnight is the risk
            values[rng.random(values.shape) < chance] = fault
        return values

    values = damaged()
    for cut in range(1, 20):
        changed = np.vstack([values[:cut], damaged()[cut:]])
        np.testing.assert_array_equal(repaired(changed)[0][:cut], repaired(values)[0][:cut])
