import datetime
import json

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.sources.catalog import BUNDLED
from gasom.errors import InputError


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GASOM_DATA", str(tmp_path))
    return tmp_path


def row(days, date):
    return days.values[(np.datetime64(date) - days.start).astype(int)]


def test_portugal_is_bundled_with_both_clock_faults_repaired(data_folder):
    days, raw = load(), pd.read_csv(BUNDLED, index_col=0)["load_kw"]
    assert (str(days.start), days.values.shape) == ("2012-01-01", (1096, 24))
    changed = raw.index[days.values.ravel() != raw.to_numpy()]
    sundays = "2012-03-25 2012-10-28 2013-03-31 2013-10-27 2014-03-30 2014-10-26"
    assert list(changed) == [f"{day}T01:00" for day in sundays.split()]
    assert row(days, "2012-03-25")[1] == pytest.approx((1798.910 + 1446.128) / 2)
    assert row(days, "2012-10-28")[1] == pytest.approx(2975.193 / 2)
    assert sorted(days.repairs.values()) == [3, 3]
    assert np.datetime64("2013-04-25") in days.holidays


def test_source_is_json_that_reads_the_series_again(tmp_path, monkeypatch, make_series):
    make_series().to_frame("a").assign(b=lambda f: f.a * 2, c=lambda f: -f.a).to_csv(
        tmp_path / "x.csv"
    )
    monkeypatch.chdir(tmp_path)
    days = load("x.csv", value="b", covariates="c", end=datetime.date(2021, 1, 9), cache="other")
    assert days.source == {
        "dataset": str(tmp_path / "x.csv"),
        "value": "b",
        "covariates": ["c"],
        "end": "2021-01-09",
    }
    monkeypatch.chdir(tmp_path.parent)
    np.testing.assert_array_equal(load(**json.loads(json.dumps(days.source))).values, days.values)
    assert len(days) == 6


def test_rows_ahead_are_kept_only_for_covariates(make_series):
    frame = make_series(5).to_frame().assign(temperature=np.arange(120.0))
    frame.iloc[60:, 0] = frame.iloc[100, 1] = np.nan
    assert load(frame).complete.tolist() == [True, True, False]
    days = load(frame, covariates=["temperature"])
    assert np.isnan(days.values).sum() == 60
    assert days.covariates["temperature"].ravel().tolist() == list(range(120))
    assert days.repairs == {}


def test_holidays_include_observed_days_and_the_next_year(make_series):
    dates = load(make_series(), holidays="us-ny").holidays.astype(str)
    assert {"2021-07-04", "2021-07-05", "2021-02-12", "2022-12-26"} <= set(dates)
    assert len(load(make_series()).holidays) == len(load(holidays="none").holidays) == 0


@pytest.mark.slow
def test_named_sets_have_a_default_span_and_split(data_folder, make_series):
    make_series(4400, "1D", "2008-06-01").to_csv(data_folder / "nyiso.csv.gz")
    days = load("NYISO")
    assert (str(days.start), str(days.dates[-1])) == ("2009-01-01", "2019-12-31")
    assert (str(days.test_from), days.source) == ("2016-09-13", {"dataset": "nyiso"})
    assert load("nyiso", end="2015-01-01").test_from is None
    assert load("nyiso", start="2016-09-13").test_from is None
    assert str(load("nyiso", start="2020-02-01").dates[-1]) == "2020-06-17"


def test_any_file_in_the_data_folder_is_a_name(data_folder, make_series, assert_holds):
    for name in ("plant", "aemo"):  # the second lies wholly outside its default span
        make_series().to_csv(data_folder / f"{name}.csv")
        assert_holds(load(name), make_series())


@pytest.mark.parametrize(
    "options, message",
    [
        ({"dataset": "nyso"}, "'nyso'.*aemo, nyiso, portugal, ree, rte"),
        ({"dataset": ""}, "No file, folder or data set"),
        ({"dataset": [1.0, 2.0]}, "not list"),
        ({"value": "power"}, "'power' is not a column.*'load_kw'"),
        ({"value": "timestamp"}, "holds times"),
        ({"covariates": ["wind"]}, "--covariates 'wind' is not a column"),
        ({"covariates": ["load_kw"], "value": "load_kw"}, "not known ahead"),
        ({"zone": "north"}, "--zone 'north'"),
        ({"timezone": "Lisbon"}, "Unknown --timezone"),
        ({"holidays": "XX"}, "Unknown country"),
        ({"holidays": "AU-XX"}, "Unknown subdivision.*NSW"),
        ({"stamps": "middle"}, "start, end"),
        ({"start": "1/2/2013"}, "not a date"),
        ({"start": "2014-01-01", "end": "2013-01-01"}, "is after"),
        ({"start": "2020-01-01"}, "run from 2012-01-01 to 2014-12-31"),
    ],
)
@pytest.mark.slow
def test_bad_options_are_named(options, message, data_folder):
    with pytest.raises(InputError, match=message):
        load(**options)


@pytest.mark.parametrize(
    "name, end, yesterday, last_week",
    [
        ("nyiso", None, (5.35, 1398), (7.34, 2022)),
        ("aemo", None, (4.77, 1506), (4.63, 1504)),
        ("rte", None, (5.95, 4509), (5.49, 4211)),
        ("ree", "2015-05-31", (6.60, 2836), (4.30, 1904)),
    ],
)
@pytest.mark.slow
def test_real_days_give_the_known_naive_errors(name, end, yesterday, last_week, real_data):
    days = load(name, end=end)
    first = (days.dates < days.test_from).sum() if days.test_from else int(len(days) * 0.7)
    for lag, expected in {1: yesterday, 7: last_week}.items():
        errors = days.values[first:] - days.values[first - lag : -lag]
        mape = 100 * np.nanmean(np.abs(errors) / days.values[first:])
        assert (round(mape, 2), round(np.sqrt(np.nanmean(errors**2)))) == expected


@pytest.mark.parametrize(
    "pattern, options, stamp, expected",
    [
        ("nyiso/20190310*", {}, "2019-03-10T00:00", 15481.9),
        ("aemo/DATA201609*", {}, "2016-09-01T00:00", 7702.93),
        ("aemo/*201912*", {}, "2019-12-31T23:30", 7318.64),
        ("aemo/*202501*", {}, "2025-01-01T00:05", 7297.85),
        ("rte/*", {}, "2013-01-01T00:00", 61194),
        ("ree/*.txt", {}, "2017-12-28T21:10", 33067),
        ("ree/*.json", {}, "2014-10-25T21:00", 27649),
        ("users/AEP*", {}, "2004-12-31T00:00", 13478),  # PJM stamps the end of each hour
        ("users/Native*", {"value": "ERCOT"}, "2020-01-01T00:00", 36824.115),
        ("users/Total*", {}, "2023-01-01T00:00", 9912),
        ("users/Realisierter*", {"value": "Netzlast"}, "2025-01-01T00:00", 12103),
        ("users/Load_history*", {"zone": "1"}, "2004-01-01T00:00", 16853),
    ],
)
@pytest.mark.slow
def test_published_files(pattern, options, stamp, expected, samples):
    days = load(next(samples.glob(pattern)), **options)
    at = days.stamps(np.arange(days.values.size)) == np.datetime64(stamp)
    assert days.values.ravel()[at] == pytest.approx([expected])


@pytest.mark.parametrize("name", ["nyiso", "rte"])
@pytest.mark.slow
def test_raw_files_agree_with_the_clean_series(name, samples, real_data):
    raw, clean = load(samples / name), load(name)
    dates = raw.dates[raw.complete]
    values = clean.values[np.isin(clean.dates, dates)]
    differs = ~np.isclose(raw.values[raw.complete], values, rtol=0, atol=0.051)
    if name == "rte":  # its clean series leaves out 02:00 to 03:00 when the clocks change
        differs[np.isin(dates.astype(str), ["2013-03-31", "2013-10-27"]), 4:6] = False
    assert len(values) > 60
    assert not differs.any()
