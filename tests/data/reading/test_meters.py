"""Files as meters and portals write them."""

import struct

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.errors import InputError


@pytest.fixture
def used(make_series):
    return make_series(3, "30min")


def by_day(series):
    return (series.index.hour >= 7) & (series.index.hour < 22)


def table_of(headers, series):
    return pd.DataFrame({name: series / (at + 1) for at, name in enumerate(headers)})


@pytest.mark.parametrize(
    "headers",
    [
        ("Electricity (low tariff)", "Electricity (normal tariff)", "Gas"),
        ("kWh at fixed price", "Water"),
        ("Import tariff 1", "Export"),
        ("Consumption peak tariff", "Consumption (m3)"),
        ("Electricity", "Consumption (gas)"),
        ("Strom Tariff", "Gasverbrauch"),
        ("Stroom tariff 1", "Kosten"),
        ("Electricity day-ahead contract", "Teruglevering"),
        ("Usage code E1", "Unit rate (p/kWh)"),
        ("Tariff 1", "Meter B"),
        ("Consumption low tariff", "Consumption heat pump"),
        ("Day", "Night"),
        ("Weekend", "Peak"),
        ("Power group A", "天然气"),
        ("Electricity kWh", "Actual (°C)"),
    ],
)
def test_what_is_left_is_not_taken_for_electricity_that_was_set_aside(headers, used):
    with pytest.raises(InputError, match=r"Several columns.*--value A,B") as refusal:
        load(table_of(headers, used))
    assert all(repr(name) in str(refusal.value) for name in headers)


@pytest.mark.parametrize(
    "headers",
    [
        ("kWh", "Electricity price (EUR/kWh)"),
        ("Consumption", "Gas", "Export", "Tariff"),
        ("Building 7", "Price", "Temperature"),
        ("value", "Load forecast"),
        ("Gas", "Temperature"),
    ],
)
def test_a_load_that_has_no_rival_is_read(headers, used, assert_holds):
    assert_holds(load(table_of(headers, used)), used)


def test_the_gas_file_of_a_folder_is_not_taken_either(used, tmp_path):
    used.rename("Gas").to_csv(tmp_path / "gas.csv")
    used.rename("Electricity (low tariff)").to_csv(tmp_path / "power.csv")
    with pytest.raises(InputError, match=r"power\.csv: .*--value"):
        load(tmp_path)


@pytest.mark.parametrize("value", ["2,3", "low, kWh,high", ["low, kWh", 3], "high , 2"])
def test_tariff_columns_are_added(value, used, assert_holds):
    frame = pd.DataFrame({"low, kWh": used[~by_day(used)], "high": used[by_day(used)], "gas": 1})
    days = load(frame, value=value)
    assert_holds(days, used)
    assert_holds(load(frame, **days.source), used)
    frame.iloc[20:30, :2] = np.nan
    assert np.isnan(load(frame, value=value).values[0, 20:30]).all()


def test_a_header_that_matches_the_whole_text_wins(used, assert_holds):
    frame = table_of(["a,b", "a", "b"], used)
    assert_holds(load(frame, value="a,b"), used)
    assert_holds(load(frame, value=["a", "b"]), used / 2 + used / 3)
    for value, message in {"a,3": "'a' twice", "a,c": "'c' is not a column"}.items():
        with pytest.raises(InputError, match=message):
            load(frame, value=value)


@pytest.mark.parametrize(
    "header, names", [("Register", ["HT", "NT"]), ("Time of use", ["On", "Off"]), ("tarif", [1, 2])]
)
def test_registers_that_take_turns_are_joined(header, names, used, assert_holds):
    rows = used.to_frame().assign(**{header: np.where(by_day(used), *names)})
    assert_holds(load(rows, zone="{},{}".format(*names)), used)


def test_a_register_that_always_reports_is_still_missed(used):
    turns = used.to_frame().assign(register=np.where(by_day(used), "day", "night"))
    boiler = used.to_frame().assign(load=10.0, register="boiler")
    rows = pd.concat([turns.drop(used.index[60:70]), boiler.drop(used.index[20:30])])
    expected = used.to_numpy() + 10
    expected[20:30] = expected[60:70] = np.nan
    np.testing.assert_allclose(load(rows, zone="day,night,boiler").values.ravel(), expected)


@pytest.mark.parametrize("step, most", [("5min", 40), ("15min", 150), ("1h", 400), ("1D", 300)])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_stamps_snap_to_the_nearest_step(step, most, stamps, make_series, assert_holds):
    series = make_series(20 if step == "1D" else 3, step)
    off = np.random.default_rng(0).integers(-most, most, len(series))
    written = series.index + pd.to_timedelta(off, "s") + pd.Timedelta(step) * int(stamps == "end")
    assert_holds(load(series.set_axis(written), stamps=stamps), series)


def test_stamps_that_are_all_off_alike(used, assert_holds):
    assert_holds(load(used.shift(-20, freq="s")), used)
    for into_the_interval in ("29min 59s", "29min", "25min"):
        assert_holds(load(used.shift(1, freq=pd.Timedelta(into_the_interval))), used)


def test_zones_with_unsteady_stamps_are_added_and_a_finer_stretch_stays(make_series, assert_holds):
    series = make_series(30)
    late = series.shift(70, freq="s").to_frame().assign(meter="B")
    assert_holds(
        load(pd.concat([series.to_frame().assign(meter="A"), late]), zone="sum"), 2 * series
    )
    fine = pd.Series(100.0, pd.date_range("2021-02-03", periods=24, freq="5min"))
    assert load(pd.concat([series, fine]).to_frame("kWh")).values[-1, :2].tolist() == [1200, 1200]


HOURS = [f"{hour}:00" for hour in range(24)]


@pytest.mark.parametrize(
    "headers, spare",
    [
        *[([*HOURS, f"2:00{mark}"], 24) for mark in ("", "*", "'", " DST", " (2)", ".1", " bis")],
        ([*HOURS[:2], "2:00A", "2:00B", *HOURS[3:]], 3),
        ([f"H{hour}" for hour in range(1, 26)], 3),
    ],
)
def test_spare_clock_change_columns_count_only_on_their_day(headers, spare, read):
    lines = ["date;" + ";".join(headers)]
    for day in range(28, 32):
        cells = [str(100 + hour) for hour in range(24)]
        is_unused = day < 31
        cells.insert(24 if is_unused and "H1" in headers else spare, "0,0" if is_unused else "110")
        lines.append(f"{day}.10.2021;" + ";".join(cells))
    expected = np.tile(100.0 + np.arange(24), (4, 1))
    expected[3, 2] = 106
    np.testing.assert_array_equal(read("\n".join(lines)).values, expected)


@pytest.mark.parametrize("header", ["REVISION_DATE", "Geändert am", "Fecha de actualización", "x"])
@pytest.mark.parametrize("split", [False, True])
@pytest.mark.slow
def test_a_revision_date_is_not_the_time(header, split, used, read, assert_holds):
    times = used.index
    revised = {
        header: (times.normalize() + pd.to_timedelta(1700 + times.day, "min")).strftime("%F %T")
    }
    stamps = (
        {"Date": times.strftime("%F"), "From": times.strftime("%R")} if split else {"At": times}
    )
    frame = pd.DataFrame(revised | stamps | {"kWh": used.to_numpy()})
    assert_holds(read(frame.to_csv(index=False)), used)


@pytest.mark.parametrize("header", ["Revision date", "As of", "Stand", "Run date"])
@pytest.mark.parametrize("count", [1, 20, 144])
@pytest.mark.slow
def test_the_latest_revision_wins(header, count, used, read, assert_holds):
    def rows(series, status, written):
        usage = {"Date": series.index.strftime("%F"), "From": series.index.strftime("%R")}
        return pd.DataFrame(usage | {"kWh": series.to_numpy(), "Status": status, header: written})

    # As text, the earlier date would sort last.
    final, first = rows(used, "actual", "01.02.2021"), rows(used * 0.9, "estimated", "20.01.2021")
    days = read(
        pd.concat([final, first[:count]]).sample(frac=1, random_state=0).to_csv(index=False)
    )
    assert_holds(days, used)
    assert days.repairs == {"readings replaced by a later revision": count}
    assert any("the latest by" in note for note in days.notes)


def test_a_revision_replaces_only_a_reading_of_its_own_meter(used, read, assert_holds):
    def rows(meter, series, written):
        return series.to_frame("kWh").assign(meter=meter, updated=written)

    first = [rows("a", used, "2021-02-01"), rows("b", used[:9], ""), rows("a", used[:9] / 2, "")]
    later = [rows("b", used * 2, "2021-02-02"), rows("a", used[:9] * np.nan, "2021-02-03")]
    text = pd.concat(first + later).to_csv()
    assert_holds(read(text, zone="a"), used)
    assert_holds(read(text, zone="sum"), used * 3)
    with pytest.raises(InputError, match="2 series"):
        read(text)


@pytest.mark.parametrize("others", [[], ["Date"], ["Updated"]])
def test_as_of_is_the_time_where_nothing_else_tells_it(others, used, read, assert_holds):
    dates = {"Date": used.index.strftime("%F"), "Updated": used.index + pd.Timedelta("30h")}
    table = used.rename_axis("As of").to_frame().assign(**{name: dates[name] for name in others})
    assert_holds(read(table.to_csv()), used)


def test_autumns_second_hour_is_no_revision(make_series, read, assert_holds):
    series = make_series(4, start="2021-10-29", tz="Europe/Paris")
    table = series.to_frame().assign(updated=series.index.tz_convert("UTC") + pd.Timedelta("1h"))
    assert_holds(read(table.tz_localize(None).to_csv()), series)


def nem12(*channels):
    lines = ["100,NEM12,202101100000,FROM,TO"]
    for suffix, unit, series in channels:
        minutes = (series.index[1] - series.index[0]).seconds // 60
        lines.append(f"200,4001234567,E1B1,1,{suffix},N1,M1,{unit},{minutes},")
        for day, readings in series.groupby(series.index.date):
            lines.append(f"300,{day:%Y%m%d},{','.join(map(str, readings))},A,,,20210110000000,")
    return "\r\n".join([*lines, "900"])


def test_nem12_gives_the_energy_drawn(used, read, assert_holds):
    text = nem12(("B1", "KWH", used / 2), ("E1", "KWH", used), ("Q1", "KVARH", used / 4))
    continental = text.replace(",", ";").replace(".", ",")
    for saved in (text, text.partition("\n")[2], continental.encode("utf-16")):
        assert_holds(read(saved), used)
    assert_holds(read(text, zone="B1"), used / 2)
    assert_holds(read(text, timezone="Australia/Sydney"), used.shift(1, freq="h"))
    both = nem12(("E1", "kWh", used), ("E2", "Wh", used * 500))
    assert_holds(read(both, zone="E1,E2"), used * 1.5)
    with pytest.raises(InputError, match="2 series: 'E1', 'E2'"):
        read(both)


def test_nem12_follows_its_corrections_and_changes_of_step(make_series, used, read, assert_holds):
    fine = make_series(2, "5min", "2021-01-07")
    text = nem12(("E1", "kWh", used[:48] * 9), ("E1", "kWh", used), ("E1", "kWh", fine))
    assert_holds(read(text), pd.concat([used, fine.resample("30min").sum()]))
    nulls = nem12(("E1", "kWh", used)).replace("\n300,20210105", "\n400,11,20,N,,\n300,20210105")
    assert np.flatnonzero(np.isnan(read(nulls).values)).tolist() == list(range(10, 20))
    with pytest.raises(InputError, match=r"Line 3 .* 48 readings for the day's 96"):
        read(nulls.replace("kWh,30", "kWh,15"))


@pytest.mark.parametrize("version", [2, 3, 4])
def test_the_oldest_xls(version, used, read, assert_holds):
    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<HH", row, column) + bytes(3 if version == 2 else 2)
        newer = 0x200 * (version > 2)
        if isinstance(value, float):
            return record(3 + newer, place + struct.pack("<d", value))
        return record(
            4 + newer, place + struct.pack("<H" if newer else "B", len(value)) + value.encode()
        )

    rows = [("time", "load"), *zip(used.index.strftime("%F %R"), used, strict=True)]
    opening = record(9 + 0x200 * (version - 2), b"\0\0\x10\0" + bytes(2 * (version > 2)))
    cells = [cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)]
    assert_holds(read(b"".join([opening, *cells, record(10, b"")]), "load.xls"), used)


def test_a_lone_gas_column_is_read_with_a_warning(used):
    table = table_of(["Gas (m3)"], used)
    assert "does not look like electricity" in load(table).warnings[0]
    assert not load(table, value="Gas (m3)").warnings


def test_columns_are_added_in_the_unit_of_the_first(used, assert_holds):
    table = pd.DataFrame({"Day (kWh)": used / 4, "Night (Wh)": used * 750, "Peak kW": used})
    assert_holds(load(table, value=["Day (kWh)", "Night (Wh)"]), used)
    with pytest.raises(InputError, match="Power and energy"):
        load(table, value=["Day (kWh)", "Peak kW"])


@pytest.mark.parametrize("unit, share", [("kWh", 1 / 2), ("kW", 1)])
def test_registers_of_different_steps_are_added_whole(unit, share, used, assert_holds):
    halves = [used * share * 0.5, (used * share * 1.5).shift(freq="15min")]
    finer = pd.concat([used[:48], *(half[48:] for half in halves)])
    table = pd.concat(
        pd.DataFrame({"meter": name, unit: series}) for name, series in [("A", used), ("B", finer)]
    )
    assert_holds(load(table, zone="A,B"), used * 2)
