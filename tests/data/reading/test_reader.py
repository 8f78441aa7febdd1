"""Layouts that operators use, and everything that must be refused rather than guessed."""

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError

HOUR = pd.Timedelta(hours=1)


def table(header, row, series):
    """`row` is a template of the start t, the end e, the hour ending h, and the values v and w."""
    lines = (
        row.format(t=t, e=t + HOUR, u=t + 5 * HOUR, h=t.hour + 1, v=v, w=round(v * 0.9), n=n)
        for n, (t, v) in enumerate(series.items())
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    "header, row, options",
    [
        ("", "{t},{v}", {}),
        (",0", "{t},{v}", {}),
        (",timestamp,meter", "{n},{t},{v}", {}),
        ('"time","mw"', '"{n}","{t}",{v}', {}),
        ("sep=;\ntime;load", "{t};{v};", {}),
        ("time   load", "{t}   {v}", {}),
        ('"time", "load"', '"{t}", "{v:,}"', {}),
        ("time,load", '="{t}",{v} MW', {}),
        ("time,load", "'{t} , {v:.6e} ", {}),
        ("time,Forecast,Actual\n,MW,MW", "{t},{w},{v}", {}),
        ("time,load\n# in MW\n----,----", "{t},{v}", {}),
        ('time,"Total load\n(MW)",price', "{t},{v},{w}", {}),
        ("time,temperature,humidity,feeder", "{t},{w},{w},{v}", {}),
        ("time,solar_mw,load_mw", "{t},{w},{v}", {}),
        ("time,Prévision J-1,Réalisé", "{t},{w},{v}", {}),
        ("time,north,south", "{t},{w},{v}", {"value": "SOUTH"}),
        ("time,north,south", "{t},{w},{v}", {"value": 3}),
        ("Meter,12345678\nAccount,2020\n\nid,time,kWh,cost", "12345678,{t},{v},{w}", {}),
        ("UpdateTime,DateTime,Value", "{u},{t},{v}", {}),
        ("datetime_beginning_utc,datetime_beginning_ept,zone,mw", "{u},{t},AE,{v}", {}),
        ("UTC Time at End of Hour,Local Time at End of Hour,Demand (MW)", "{u},{e},{v}", {}),
        ("Start time UTC,Start time UTC-05:00,End time UTC-05:00,Load", "{u},{t},{e},{v}", {}),
        ("Time (UTC),Load", "{u},{v}", {"timezone": "america/new_york"}),
        ("a,b,Load", "{u},{t},{v}", {"time": "b"}),
        ("time,load", "{e},{v}", {"stamps": "end"}),
        (
            "\\\\Hourly Report,,,\n\\\\Created at 2022-01-31 08:00:12,,,\n"
            "Date,Hour,Market Demand,Ontario Demand",
            "{t:%Y-%m-%d},{h},{w},{v}",
            {"value": "Ontario"},
        ),
        ("Date,HR,PGE,CAISO", "{t:%m/%d/%Y} 0:00,{h},{w},{v}", {"value": "CAISO"}),
        ("Date,Hr_End,DA_Demand,RT_Demand", "{t:%d-%b-%y},{h:02},{w},{v}", {}),
        ("Oper Day,Hour Ending,TOTAL,DSTFlag", "{t:%m/%d/%Y},{h:02}:00,{v},N", {}),
        ("Datum;Anfang;Ende;Last", "{t:%d.%m.%Y};{t:%H:%M};{e:%H:%M};{v}", {}),
        ("date,time,load", "{t:%Y-%m-%d},{e:%H:%M},{v}", {}),
        ("date,hour,load", "{t:%Y-%m-%d},HE {h},{v}", {}),
        ("start,LOAD_TYPE,OPR_HR,dayofweek,MW", "{t},0,{h},{t.day_of_week},{v}", {}),
        ("time,load", "{t:%d %m %Y %H:%M} Europe/Paris,{v}", {}),
        ("date,n,load", "{t:%Y-%m-%d},{h},{v}", {}),
        ("a,b,c", "{t:%Y-%m-%d},{h},{v}", {"time": "a,b"}),
        ("Jahr;Monat;Tag;Stunde;Last", "{t:%Y;%b;%d};{h};{v}", {}),
        ("stamp,load", "{t:%Y%m%d%H},{v}", {}),
        ("time,load", "{t:%Y年%m月%d日 %H:%M},{v}", {}),
    ],
)
@pytest.mark.slow
def test_layouts(header, row, options, make_series, read, assert_holds):
    series = make_series()
    assert_holds(read(table(header, row, series), **options), series)


@pytest.mark.parametrize(
    "encoding, header",
    [
        ("cp932", "2021/2/1 5:40 UPDATE\n\nDATE,TIME,予測値(万kW),実績(万kW)"),
        ("cp1251", "Дата,Время,Прогноз,Потребление"),
        ("latin-1", "Date,Heure,Prévision,Réalisé"),
    ],
)
def test_code_pages(encoding, header, make_series, read, assert_holds):
    series = make_series(2)
    days = read(table(header, "{t:%Y/%m/%d,%H:%M},{w},{v}", series).encode(encoding))
    assert_holds(days, series)
    assert header.split(",")[-1] in days.notes[0]


@pytest.mark.parametrize(
    "header, row, message",
    [
        ("time,north,south", "{t},{w},{v}", "'north', 'south'.*--value"),
        ("time,ND,ENGLAND_WALES_DEMAND", "{t},{w},{v}", "'ND', 'ENGLAND_WALES_DEMAND'.*--value"),
        ("time,Load forecast", "{t},{v}", "actual load, only 'Load forecast'.*--value"),
        ("time,Load forecast,Actual load", "{t},{v},-", "'Actual load' holds no numbers"),
        ("time,temperature", "{t},{v}", "only 'temperature'.*--value"),
        ("a,b,load", "{u},{t},{v}", "'a', 'b'.*--time"),
        (
            "time,load",
            "{t:%d/%m/%Y %H:%M},{v}",
            "'04/01/2021'.*--date-order dmy or --date-order mdy",
        ),
        ("time;load", "{t};{w}.{h:03}\n{t};1{h}.000", "share their time"),
        ("time;load", "{t};{h}.{h:03}", "1.001 or 1001.*--decimal point.*--decimal comma"),
        ("time,load", "{t},{w},{h}", "more cells than the header"),
        ("date,load", "{t:%Y-%m-%d},{v}", "share their time.*--time"),
        ("time,load", "{t}+0{t.day}:00,{v}", "several time zones.*--timezone"),
    ],
)
def test_ambiguity_is_refused_with_the_choices(header, row, message, make_series, read):
    with pytest.raises(InputError, match=message):
        read(table(header, row, make_series(5)))


def test_date_order_settles_a_short_file(make_series, read):
    text = table("time,load", "{t:%d/%m/%Y %H:%M},{v}", make_series(1, start="2021-02-03"))
    assert str(read(text, date_order="dmy").start) == "2021-02-03"
    assert str(read(text, date_order="mdy").start) == "2021-03-02"


@pytest.mark.parametrize(
    "separator, cells, options, expected",
    [
        (",", ["1.234", "2.345", "3.456"], {}, [1.234, 2.345, 3.456]),
        (",", ['"16,853"', '"16,450"', '"17,001"'], {}, [16853, 16450, 17001]),
        (",", ['"16,853"', '"16,450"', '"17,001"'], {"decimal": "comma"}, [16.853, 16.45, 17.001]),
        (";", ["1.234", "987", "1.001"], {}, [1234, 987, 1001]),
        (";", ["1,234", "0,987", "1,001"], {}, [1.234, 0.987, 1.001]),
        (";", ["1.234", "2.345", "3.456"], {"decimal": "comma"}, [1234, 2345, 3456]),
        (";", ["−1,5", "(2,5)", "3,5-"], {}, [-1.5, -2.5, -3.5]),
        (",", ["1.5", "２.５", "3.5"], {}, [1.5, 2.5, 3.5]),
        (";", ["1,23,456.5", "1.5E+03", "+7"], {}, [123456.5, 1500, 7]),
        (",", ["1", "n/e", "#DIV/0!", "-9999", "5"], {}, [1, 2, 3, 4, 5]),
    ],
)
def test_numbers(separator, cells, options, expected, read):
    cells = [*cells, cells[-1]]
    rows = [f"2021-01-04 {hour:02}:00{separator}{cell}" for hour, cell in enumerate(cells)]
    days = read("\n".join([f"time{separator}load", *rows]), **options)
    assert days.values[0, : len(expected)].tolist() == expected


@pytest.mark.parametrize(
    "line, message",
    [
        ("2021-01-05 06:00,12O4.5", "'12O4.5' in column 'load' is not a number"),
        ('2021-01-05 06:00,"1204,5"', "'1204,5' in column 'load' is not a number"),
        ("2021-01-05 06:00,1,204.5", "more cells than the header"),
        ("2021-02-31 06:00,1204.5", "'2021-02-31 06:00' in column 'time' is not a valid time"),
        ("2021-01-05 26:00,1204.5", "'2021-01-05 26:00' in column 'time' is not a valid time"),
        ("2021-01-05 06:00Z,1204.5", "'.00:00', 'no offset'.*--timezone"),
        ("2921-01-05 06:00,1204.5", "2921-01-05 looks stray.*--end 2021-01-06"),
        ("0021-01-05 06:00,1204.5", "0021-01-05 looks stray.*--start 2021-01-04"),
    ],
)
@pytest.mark.parametrize("at", [1, 31])
@pytest.mark.slow
def test_one_bad_line_is_named(line, message, at, make_series, read):
    lines = table("time,load", "{t},{v}", make_series(3)).splitlines()
    lines[at] = line
    with pytest.raises(InputError, match=message):
        read("\n".join(lines))


def test_an_unclosed_quote_does_not_swallow_rows(make_series, read):
    text = table("time,load,remark", "{t},{v},hour {n}", make_series(3))
    with pytest.raises(InputError, match="quote before 'hour 30' is never closed"):
        read(text.replace("hour 30", '"hour 30'))


def test_subtotals_and_repeated_headers_are_skipped(make_series, read, assert_holds):
    series = make_series(2)
    pages = [table("time,load", "{t},{v}", part) for part in (series[:24], series[24:])]
    days = read("Subtotal,28800\n".join(pages))
    assert_holds(days, series)
    assert days.repairs == {"rows without a time skipped": 1}


def test_a_date_only_on_each_days_first_row(make_series, read, assert_holds):
    series = make_series(3)
    rows = [f"{'' if t.hour else t.date()},{t:%H:%M},{v}" for t, v in series.items()]
    assert_holds(read("\n".join(["date,time,load", *rows, "72 rows,,86400"])), series)


def test_hour_and_interval_within_it(make_series, read, assert_holds):
    series = make_series(2, "15min")
    rows = [f"{t.date()},{t.hour + 1},{t.minute // 15 + 1},{v}" for t, v in series.items()]
    assert_holds(read("\n".join(["Date,Hour,Interval,Load", *rows])), series)


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.slow
def test_offsets_across_a_clock_change(start, stamps, make_series, read, assert_holds):
    series = make_series(3, "30min", start, tz="Europe/Berlin")
    written = series.shift(freq="30min") if stamps == "end" else series
    assert_holds(read(written.to_csv(), stamps=stamps), series)
    in_utc = written.tz_convert("UTC").to_csv()
    assert_holds(read(in_utc, stamps=stamps, timezone="Europe/Berlin"), series)
    assert "--timezone" in " ".join(read(in_utc).notes)


def test_stamps_that_wander_by_seconds(make_series, read, assert_holds):
    series = make_series(2, "15min")
    wander = pd.to_timedelta(np.random.default_rng(0).integers(-9, 9, len(series)), "s")
    assert_holds(read(series.set_axis(series.index + wander).to_csv()), series)


@pytest.fixture
def zones(make_series):
    return {name: make_series(3, seed=seed) for seed, name in enumerate(["East", "West", "Hill"])}


def stacked(zones):
    return pd.concat(zones, names=["area"]).rename("load").reset_index()


def test_zones_are_listed_chosen_or_added(zones, assert_holds):
    frame = stacked(zones)
    with pytest.raises(InputError, match=r"'East', 'West', 'Hill'.*--zone"):
        load(frame)
    with pytest.raises(InputError, match=r"'North' is not in the data. Choose from: 'East'"):
        load(frame, zone="North")
    assert_holds(load(frame, zone="west"), zones["West"])
    assert_holds(load(frame, zone="East,Hill"), zones["East"] + zones["Hill"])
    assert_holds(load(frame, zone="sum"), sum(zones.values()))


def test_a_time_that_lacks_a_zone_is_missing_not_smaller(zones):
    total = sum(zones.values())
    days = load(stacked(zones).drop(index=5), zone="sum")
    assert days.values[0, 5] == pytest.approx((total.iloc[4] + total.iloc[6]) / 2)
    assert days.repairs["readings that lack a zone treated as missing"] == 1


def test_a_misspelt_zone_is_named(zones):
    frame = stacked(zones)
    frame.loc[5, "area"] = "Esat"
    with pytest.raises(InputError, match="'Esat' has no reading at most times"):
        load(frame, zone="sum")


def test_a_total_is_never_added_to_its_parts(zones):
    with pytest.raises(InputError, match="'Italy' is already the sum"):
        load(stacked(zones | {"Italy": sum(zones.values())}), zone="sum")


def test_zones_with_equal_load_still_count_twice(zones, assert_holds):
    frame = stacked({"A": zones["East"], "B": zones["East"]})
    assert_holds(load(frame, zone="sum"), 2 * zones["East"])


def test_forecast_rows_that_follow_the_actual_ones_are_left_out(make_series, assert_holds):
    series = make_series(3)
    frame = series.reset_index().assign(FORECAST_ACTUAL_INDICATOR=["A"] * 48 + ["F"] * 24)
    assert_holds(load(frame), series[:48])


def test_spreadsheet_times_that_fall_just_short(make_series, read, assert_holds):
    series = make_series(2)
    assert_holds(read(series.shift(freq="-3ms").to_csv()), series)


def test_forecast_rows_are_left_out(zones, assert_holds):
    frame = stacked({"Day-ahead forecast": zones["East"], "Actual": zones["West"]})
    assert_holds(load(frame), zones["West"])


@pytest.mark.parametrize(
    "header, row, options",
    [
        (",Forecast,Measured\ntime,Load,MW", "{t},{w},{v}", {}),
        ("Date,Time,AM/PM,Load", "{t:%Y-%m-%d},{t:%I:%M},{t:%p},{v}", {}),
        ("time,channel,load", "{t},1,{v}\n{t},2,{w}", {"zone": "1"}),
        ("name,value,time", "Demanda prevista,{v},{t}", {"value": "value"}),
    ],
)
def test_meanings_that_stand_outside_the_header(
    read, make_series, assert_holds, header, row, options
):
    series = make_series()
    assert_holds(read(table(header, row, series), **options), series)


def test_rows_that_are_all_forecasts_are_refused(read, make_series):
    with pytest.raises(InputError, match="'Day-ahead forecast', a forecast"):
        read(table("name,value,time", "Day-ahead forecast,{v},{t}", make_series()))


@pytest.mark.parametrize("gap, total", [(",", ",Total"), (" ", " Total"), (" ", "")])
def test_daily_totals_are_not_midnight_readings(read, make_series, assert_holds, gap, total):
    series = make_series()
    text = table(f"Date{gap}Time,kWh", f"{{t:%Y-%m-%d}}{gap}{{t:%H:%M}},{{v}}", series)
    text += "".join(f"{t:%Y-%m-%d}{total},{v}\n" for t, v in series.resample("D").sum().items())
    assert_holds(read(text), series)


def test_a_column_of_units_says_how_to_join_readings(read, make_series, assert_holds):
    series = make_series()
    quarters = (series[200:] / 4000).reindex(make_series(step="15min").index[800:], method="ffill")
    text = table("time,Usage,Units", "{t},{v},kWh", series[:200])
    assert_holds(read(text + table("", "{t},{v},MWh", quarters)), series)
