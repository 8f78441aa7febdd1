import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError


def test_repeats_are_averaged_and_counted_by_kind(make_series):
    series = make_series(3, start="2021-10-30", tz="Europe/Paris")
    days = load(pd.concat([series, series.iloc[[5]], series.iloc[[7]] + 10]))
    assert days.values[1, 2] == series.iloc[26:28].mean()
    assert days.values[0, 7] == pytest.approx(series.iloc[7] + 5)
    assert days.repairs == {
        "duplicate readings dropped": 1,
        "readings of a repeated clock-change hour averaged": 1,
        "differing readings for the same time averaged": 1,
    }


@pytest.mark.parametrize("unit, merge", [("MW", "mean"), ("kWh", "sum")])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_step_that_changes_midway(unit, merge, stamps, make_series, assert_holds):
    parts = {"30min": make_series(3, "30min"), "5min": make_series(9, "5min", "2021-01-07")}
    expected = pd.concat(parts.values()).resample("30min").agg(merge)
    written = pd.concat(part.shift(int(stamps == "end"), freq=step) for step, part in parts.items())
    assert_holds(load(written.to_frame(unit), stamps=stamps), expected)


def test_scattered_gaps_do_not_change_the_step(make_series):
    assert load(make_series(60, "15min").sample(frac=0.7, random_state=0)).readings == 96


def test_daily_and_sub_minute_steps(make_series, assert_holds):
    daily, fast = make_series(30, "1D"), make_series(1, "10s")
    assert_holds(load(daily), daily)
    assert_holds(load(fast), fast.resample("1min").mean())


@pytest.mark.parametrize(
    "step, message",
    [
        ("7min", "7 minutes apart"),
        ("5h", "5 hours apart"),
        ("7D", "7 days apart"),
        ("MS", "days apart"),
    ],
)
def test_a_step_must_divide_a_day(step, message):
    series = pd.Series(np.arange(200.0), pd.date_range("2001-01-01", periods=200, freq=step))
    with pytest.raises(InputError, match=f"{message}, a step that does not divide a day"):
        load(series)


def test_what_is_no_series_is_refused(make_series):
    series = make_series()
    seconds = np.random.default_rng(0).integers(0, 10**7, len(series))
    century = pd.Series(np.arange(40_000.0), pd.date_range("1900-01-01", periods=40_000))
    for message, data in {
        "Too little data: only 2": series[:2],
        "holds no numbers": series * np.nan,
        "no rows": series[:0],
        "constant: every reading is 0": series * 0,
        "no regular step": series.set_axis(pd.to_datetime(seconds, unit="s")),
        "span 110 years, and the limit is 100": century,
        "holds dates": series.reset_index(drop=True),
    }.items():
        with pytest.raises(InputError, match=message):
            load(data)
