"""The day that is forecast, and the readings that it rests on."""

import datetime

import numpy as np
import pandas as pd
import pytest

import gasom


@pytest.fixture(scope="module")
def bid(series, quick):
    """A run for 10:00 on the day before. Its data end at the midnight after 24 March."""
    return gasom.tune(series(80), "ridge", lead=14, **quick)


def forecast(run, *data, **options):
    return gasom.forecast(run, *data, cache=None, **options)


def width(table):
    return (table["upper"] - table["lower"]).mean()


def test_a_file_that_ends_at_midnight_says_which_day_it_gets_and_how_to_get_the_next(bid, caplog):
    assert forecast(bid).attrs["day"] == "2021-03-25"
    assert "the forecast is for 2021-03-25" in caplog.text
    assert "leaves out 14 later ones" in caplog.text
    assert "--day 2021-03-26" in caplog.text


@pytest.mark.parametrize(
    "day", ["2021-03-26", datetime.date(2021, 3, 26), pd.Timestamp(2021, 3, 26)]
)
def test_a_named_day_uses_all_readings_before_it(bid, day):
    pd.testing.assert_frame_equal(forecast(bid, day=day), forecast(bid, lead=24))


def test_a_named_day_uses_no_reading_from_that_day_on(bid, series):
    load = series(80)
    table = forecast(bid, day="2021-03-20")
    pd.testing.assert_frame_equal(table, forecast(bid, load[:"2021-03-19"], lead=0))
    with_lead = forecast(bid, day="2021-03-20", lead=14)
    pd.testing.assert_frame_equal(with_lead, forecast(bid, load[:"2021-03-19 09:00"]))


def test_the_interval_grows_with_the_distance(bid):
    near, far = (forecast(bid, day=day) for day in ("2021-03-25", "2021-04-01"))
    assert list(far.index) == list(pd.date_range("2021-04-01", periods=24, freq="h"))
    assert width(far) > 1.5 * width(near)
    assert "for 2021-04-01 is made 154 hour(s) further ahead" in far.attrs["warnings"][0]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Etc/GMT+12"])
@pytest.mark.parametrize("is_named", [True, False])
def test_tomorrow_is_that_of_the_data_s_time_zone(run, series, zone, is_named):
    before = pd.Timestamp.now(zone).date()
    load = series(80, start=before - datetime.timedelta(81))
    load.tz_localize(None if is_named else zone).to_csv("load.csv")
    day = forecast(run, "load.csv", day="tomorrow", timezone=zone if is_named else None).index[0]
    day = day.date()
    assert day - datetime.timedelta(1) in (before, pd.Timestamp.now(zone).date())


@pytest.mark.parametrize(
    "day, message",
    [
        ("26.3.2021", "YYYY-MM-DD"),
        ("2020-01-01", "the data start on 2021-01-04"),
        ("2021-06-01", "at most 31 days ahead"),
    ],
)
def test_a_day_out_of_reach_is_refused(bid, day, message):
    with pytest.raises(gasom.InputError, match=message):
        forecast(bid, day=day)


def test_a_file_that_ends_in_the_morning_is_not_advised_to_skip_a_day(bid, series):
    table = forecast(bid, series(80)[:"2021-03-24 11:00"])
    assert table.attrs["day"] == "2021-03-25"
    assert "--day 2021-03-25" in table.attrs["warnings"][0]


@pytest.mark.parametrize(
    "day, is_tuned", [("2021-03-31", True), ("2021-04-02", True), ("2021-04-24", False)]
)
def test_every_day_within_reach_gets_a_forecast(bid, series, day, is_tuned):
    table = forecast(bid, day=day)
    assert table["forecast"].mean() == pytest.approx(series(120)[day].mean(), rel=0.1)
    assert any("is by new-meter" in text for text in table.attrs["warnings"]) != is_tuned


def test_new_meter_s_interval_keeps_growing_beyond_the_leads_that_it_learned(series):
    run = gasom.tune(series(14), "new-meter", workers=0, cache=None)
    week, month = (forecast(run, day=day) for day in ("2021-01-25", "2021-02-15"))
    assert width(month) > 1.5 * width(week)


def test_a_stuck_meter_does_not_move_tomorrow(run, series):
    load = series(80)
    load[-30:] = load.iloc[-31]
    stuck = forecast(run, load)
    assert stuck.index.equals(run.next_day.index)
    assert stuck["forecast"].sum() == pytest.approx(run.next_day["forecast"].sum(), rel=0.05)


def test_only_a_day_long_past_is_warned_of(run, series, caplog):
    forecast(run, series(80, start=str(np.datetime64("today") - 80)))
    assert "long past" not in caplog.text
    forecast(run)
    assert "2021-03-25, which is long past" in caplog.text


@pytest.mark.parametrize(
    "day, night",
    [
        ("2021-03-28", ["01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ("2021-10-31", ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00"]),
    ],
)
def test_the_real_clock_skips_and_repeats_an_hour(run, series, command, save_model, day, night):
    save_model(run, "run")
    series(80, start=str(np.datetime64(day) - 80)).to_csv("load.csv")
    flags = "forecast", "run", "--dataset", "load.csv", "--real-clock", "--quantiles", "10,90"
    assert "--timezone" in command(*flags).err
    done = command(*flags, "--timezone", "Europe/Paris", "--day", day)
    header, *rows = done.out.splitlines()
    assert header == "timestamp,forecast,lower,upper,q10,q90"
    assert [row[11:25] for row in rows[1:4]] == night
    assert len(rows) == (23 if "03-28" in day else 25)
    assert f"forecast for {day}" in done.err


@pytest.mark.parametrize(
    "zone, offset, is_guess", [("Europe/Paris", 2, False), ("UTC+05:30", 5.5, True)]
)
def test_the_offsets_in_a_file_serve_the_real_clock(run, series, zone, offset, is_guess):
    load = series(100)
    stamps = load.index.tz_localize("UTC").tz_convert(zone)
    load.set_axis([stamp.isoformat() for stamp in stamps]).rename_axis("time").to_csv("load.csv")
    table = forecast(run, "load.csv", real_clock=True)
    assert table.index[0].utcoffset() == datetime.timedelta(hours=offset)
    assert any(text.kind == "time zone assumed" for text in table.attrs["warnings"]) == is_guess
