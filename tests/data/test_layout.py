"""Newer data are read as the search's data were."""

import json

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import read_days
from gasom.data.options import LoadOptions
from gasom.errors import InputError


@pytest.fixture
def read_twice(tmp_path):
    """The days of the second text, read with the stored layout of the first."""

    def read(text, earlier=None):
        (tmp_path / "load.csv").write_text(text)
        return read_days(LoadOptions(tmp_path / "load.csv"), earlier)

    return lambda first, second: read(second, json.loads(json.dumps(read(first).layout)))


def test_the_date_order_is_kept(read_twice, make_series, read):
    first, second = (make_series(n).to_csv(date_format="%d/%m/%Y %H:%M") for n in (15, 3))
    assert str(read_twice(first, second).start) == "2021-01-04"
    with pytest.raises(InputError, match="--date-order"):
        read(second)


def test_the_decimal_mark_is_kept(read_twice):
    def text(*cells):
        return "time,load\n" + "".join(f'2021-01-04 0{h}:00,"{c}"\n' for h, c in enumerate(cells))

    days = read_twice(text("1,5", "1,25", "1,125"), text("1,125", "1,250", "1,375"))
    assert days.values[0, :3].tolist() == [1.125, 1.25, 1.375]


def test_the_columns_are_kept(read_twice, make_series, assert_holds):
    series = make_series(3).rename("meter 7")
    more = series.to_frame().assign(load=series * 2, other=series.index + pd.Timedelta(days=9))
    days = read_twice(series.to_csv(), more.to_csv())
    assert_holds(days, series)
    assert days.warnings == ()


def test_a_layout_that_no_longer_fits_is_a_warning(read_twice, make_series):
    series = make_series(3)
    days = read_twice(series.to_csv(), series.rename("Verbrauch").to_csv())
    assert [warning.kind for warning in days.warnings] == ["layout changed"]
    assert "--value 'Verbrauch' (it was 'load')" in days.warnings[0]


def test_stamps_that_end_their_interval_are_detected_and_kept(
    read_twice, make_series, read, assert_holds
):
    series = make_series(3, "30min")
    ends = series.shift(freq="30min")
    assert_holds(days := read(ends.to_csv()), series)
    assert "--stamps start" in days.warnings[0]
    assert_holds(read(ends.to_csv(), stamps="start"), ends)
    assert_holds(read(ends[5:-9].to_csv()), ends[5:-9])  # nothing shows it in this stretch
    assert_holds(read_twice(ends.to_csv(), ends[5:-9].to_csv()), series[5:-9])


@pytest.mark.parametrize("header, merge", [("MW", "mean"), ("kWh", "sum")])
def test_finer_readings_are_merged_to_the_step_of_the_search(
    header, merge, read_twice, make_series, assert_holds
):
    coarse, fine = (make_series(3, step).rename(header) for step in ("30min", "5min"))
    days = read_twice(coarse.to_csv(), fine.to_csv())
    assert_holds(days, fine.resample("30min").agg(merge))
    assert (days.unit, days.warnings) == (header, ())


def test_standard_time_all_year_is_noticed(make_series, read):
    standard = make_series(4, start="2021-03-12").to_csv()
    assert "--timezone UTC-05:00" in read(standard, timezone="America/Toronto").warnings[0]
    fixed = read(standard, timezone="UTC-05:00")
    assert pd.Timestamp("2021-07-01", tz=fixed.timezone).isoformat().endswith("-05:00")
    local = make_series(4, start="2021-03-12", tz="America/Toronto").tz_localize(None)
    assert fixed.warnings == read(local.to_csv(), timezone="America/Toronto").warnings == ()


def test_the_time_zone_is_inferred_from_offsets_or_from_day_lengths(make_series, read):
    series = make_series(4, start="2021-03-26", tz="Europe/Helsinki")
    days = read(series.to_csv())
    assert (days.timezone, days.timezone_from) == ("Europe/Helsinki", "offsets")
    numbered = pd.DataFrame({"date": series.index.date, "load": series.to_numpy()})
    numbered["hour"] = numbered.groupby("date").cumcount() + 1
    assert read(numbered.to_csv(index=False)).timezone_from == "day lengths"


def test_covariates_by_part_of_a_name_and_from_another_file(make_series, tmp_path):
    series = make_series(3)
    series.to_csv(tmp_path / "load.csv")
    (series / 100).rename("Air temperature forecast (°C)").to_csv(tmp_path / "sky.csv")
    days = read_days(LoadOptions(tmp_path, covariates="temp"))
    np.testing.assert_allclose(days.covariates["temp"], days.values / 100)
