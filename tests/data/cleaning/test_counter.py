import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError


@pytest.fixture
def used(make_series):
    return make_series(6)


def counter(used, start=50_000.0):
    """Read at the start of each interval, and at the end of the last."""
    times = used.index.append(used.index[-1:] + (used.index[1] - used.index[0]))
    return pd.Series(np.append(0, used.cumsum()) + start, times)


def wrong(total, used, **options):
    """The positions at which the load is not what was used, and the load."""
    values = load(total, running_total=True, **options).values.ravel()
    return np.flatnonzero(~np.isclose(values, used)).tolist(), values


def test_a_difference_belongs_to_the_earlier_stamp(used):
    total = counter(used)
    assert wrong(total[::-1], used)[0] == []
    assert wrong(total.rename_axis("End time"), used)[0] == []
    assert wrong(total, used[:48], end="2021-01-05")[0] == []
    assert load(total, running_total=True).source == {"running_total": True}


def test_a_rollover_loses_nothing(used):
    assert wrong(counter(used) % 100_000, used)[0] == []


@pytest.mark.parametrize(
    "fault, touched",
    [
        (lambda total: total - (total.index >= total.index[50]) * total.iloc[50], [49]),
        (lambda total: total - (total.index >= total.index[50]) * 20_000, [49]),
        (lambda total: total.mask(total.index == total.index[50], total.iloc[49] - 0.1), [49, 50]),
        (lambda total: total.mask(total.index == total.index[50], 0), [49, 50]),
        (lambda total: total.mask(total.index == total.index[50], 9e9), [49, 50]),
        (lambda total: total.drop(total.index[50:52]), [49, 50, 51]),
        (lambda total: total.drop(total.index[50:52]).reindex(total.index).ffill(), [49, 50, 51]),
    ],
    ids=["reset", "new meter", "dip", "zero", "leap", "gap", "stale"],
)
def test_a_fault_costs_only_its_own_intervals(fault, touched, used):
    total = fault(counter(used))
    places, values = wrong(total, used)
    assert places == touched
    assert values[touched].sum() == pytest.approx(used.iloc[touched].sum(), rel=0.05)
    assert "running total" in load(total).warnings[0]


def test_a_long_gap_stays_missing(used):
    total = counter(used)
    total.iloc[50:60] = 0
    places, values = wrong(total, used)
    assert places == list(range(49, 60))
    assert np.isnan(values[places]).all()


def test_a_counter_that_restarts_each_midnight(used):
    total = counter(used)
    total -= total.groupby(total.index.date).transform("first")
    assert wrong(total, used)[0] == list(range(23, 144, 24))
    assert "running total" in load(total).warnings[0]


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("step", ["15min", "1h"])
def test_clock_changes(start, step, make_series, assert_holds):
    used = make_series(3, step, start, tz="Europe/Paris")
    assert_holds(load(counter(used), running_total=True), used)


def test_counters_of_tariffs_that_take_turns(used):
    by_day = (used.index.hour >= 7) & (used.index.hour < 22)
    totals = pd.DataFrame({"day": counter(used * by_day), "night": counter(used * ~by_day, 9.0)})
    assert wrong(totals, used, value="day,night")[0] == []
    # Each is shown only when it has moved. The first move of the day's counter cannot be known.
    moved = totals.where(totals.diff().fillna({"day": 0, "night": 1}) > 0)
    assert wrong(moved, used, value="day,night")[0] == [7]
    rows = moved.melt(ignore_index=False, var_name="register").dropna()
    assert wrong(rows, used, zone="day,night")[0] == [7]


def test_a_counter_that_reports_at_any_time():
    seconds = np.cumsum(np.random.default_rng(0).integers(2, 14, 1000)) * 60
    total = pd.Series(seconds / 900, pd.to_datetime(seconds, unit="s"))
    days = load(total * (1 + seconds / 1e9), running_total=True)
    assert days.readings == 96
    np.testing.assert_allclose(days.values[1], 1, rtol=1e-3)


def test_covariates_keep_their_times(used):
    frame = pd.DataFrame({"total": counter(used[:-24]), "temp": used})
    days = load(frame, running_total=True, covariates=["temp"])
    assert days.covariates["temp"].ravel().tolist() == used.tolist()


def test_a_load_is_no_counter(used):
    assert not load(used).warnings
    with pytest.raises(InputError, match="not a running total"):
        load(used, running_total=True)


def test_an_outage_is_not_a_stale_reading(used):
    used.iloc[50:54] = 0
    assert wrong(counter(used), used)[0] == []


@pytest.mark.parametrize("timezone", [None, "Europe/Paris"])
@pytest.mark.parametrize("sunday", ["2021-09-12", "2021-10-03"])  # Sydney skips 02:00 on the second
def test_a_lost_reading_on_a_sunday_night_is_no_clock_change(sunday, timezone):
    hours = pd.date_range(pd.Timestamp(sunday) - pd.Timedelta(days=2), periods=96, freq="h")
    used = pd.Series(650.0 + np.arange(96) % 2 * 2, hours)
    total = counter(used).drop(hours[50])
    _, values = wrong(total, used, keep_outliers=True, timezone=timezone)
    assert values[48:52].tolist() == [650, 651, 651, 652]
