import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.reading import column_builder, reader, splitting, unpack, zone_sum
from gasom.errors import InputError

NAMES = ["007", "NA", "a", "A", "=1+1", "../x", "x, y", "forecast", "hour", "temp"]


@pytest.fixture
def wide(make_series):
    """Series that differ in span, with a gap in one and a spike in another."""
    frame = pd.DataFrame({name: make_series(12, seed=at) for at, name in enumerate(NAMES)})
    frame.iloc[:50, 0] = frame.iloc[-30:, 1] = frame.iloc[100:102, 2] = np.nan
    frame.iloc[-1, 3] *= 10
    return frame


def series_of(data, **options):
    return find_series(data, ManyReadOptions(**options)).series


def lengthen(wide, names="unique_id"):
    long = wide.rename_axis(index="ds", columns=names).stack().dropna()
    return long.rename("y").reset_index()


def assert_as_alone(series, wide, **options):
    assert sorted(series) == sorted(wide)
    for name, each in series.items():
        days, alone = pickle.loads(pickle.dumps(each)).days(), load(wide[name], **options)
        assert (days.name, days.start, days.repairs) == (name, alone.start, alone.repairs)
        np.testing.assert_array_equal(days.values, alone.values)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("names", [None, "unique_id", "feeder"])
@pytest.mark.slow
def test_each_series_is_what_it_would_be_alone(names, saved, wide, tmp_path):
    data = lengthen(wide, names).sample(frac=1, random_state=0) if names else wide.reset_index()
    if saved:
        data.to_csv(tmp_path / "all.csv", index=False)
    series = series_of(tmp_path / "all.csv" if saved else data, start="2021-01-05")
    assert_as_alone(series, wide, start="2021-01-05")


def test_the_source_reads_a_series_again(wide, tmp_path):
    wide.to_csv(tmp_path / "wide.csv")
    lengthen(wide).to_csv(tmp_path / "long.csv", index=False)
    for file in tmp_path.iterdir():
        days = series_of(file)["007"].days()
        np.testing.assert_array_equal(load(**days.source).values, days.values)


@pytest.mark.slow
def test_a_file_or_a_sheet_for_each_series(wide, tmp_path):
    wide, folder = wide[["007", "NA", "x, y"]].rename(columns={"NA": "v1.2"}), tmp_path / "meters"
    folder.mkdir()
    with (
        pd.ExcelWriter(tmp_path / "book.xlsx") as book,
        zipfile.ZipFile(tmp_path / "all.zip", "w") as archive,
    ):
        for name in wide:
            own = wide[name].rename("kW")
            own.to_csv(folder / f"{name}.csv.gz")
            own.to_excel(book, sheet_name=name)
            archive.writestr(f"{name}.csv", own.to_csv())
    for place in tmp_path.iterdir():
        assert_as_alone(series_of(place), wide)


@pytest.mark.slow
def test_a_faulty_series_fails_alone(wide, tmp_path):
    frame = wide[["a"]].assign(typo=wide["A"].astype(object), flat=1.0, empty=np.nan)
    frame.iloc[5, 1] = "12x4"
    frame.to_csv(tmp_path / "wide.csv")
    frame.melt(ignore_index=False, var_name="meter").to_csv(tmp_path / "long.csv")
    (tmp_path / "folder").mkdir()
    for name in frame:
        frame[name].rename("load").to_csv(tmp_path / "folder" / f"{name}.csv")
    for place in tmp_path.iterdir():
        series = series_of(place)
        assert series["a"].days().complete.all()
        for name, reason in {"typo": "'12x4'", "flat": "constant", "empty": "number"}.items():
            with pytest.raises(InputError, match=reason):
                series[name].days()


def test_flags_pick_series_or_apply_to_each(wide):
    assert list(series_of(wide, value="NA,x, y")) == ["NA", "x, y"]
    long = lengthen(wide[["a", "A"]], "what").assign(night=5.0)
    assert list(series_of(long, zone="A", value="y")) == ["A"]
    added = series_of(long, names="what", value="3,4")["a"].days()
    assert added.values[0].tolist() == (wide["a"][:24] + 5).tolist()


def test_numbers_as_names_keep_every_digit(wide):
    ids = [10**16 + 1, 10**16 + 2]
    long = lengthen(wide[["a", "A"]].set_axis(ids, axis=1), "esi")
    assert list(series_of(long, names="esi")) == list(map(str, ids))
    assert list(series_of(long.astype({"esi": "category"}), names="esi")) == list(map(str, ids))
    with pytest.raises(InputError, match=r"share their time.*--names"):
        series_of(long)


def test_each_series_may_have_its_own_place(wide, tmp_path):
    table = tmp_path / "places.csv"
    table.write_text("Series;Holidays;Timezone\n007;NA;asia/tokyo\nNA;;\na;XX;\n7;FR;\n", "utf-16")
    options = ManyReadOptions(places=table, holidays="US")
    series, _, warnings = find_series(wide.tz_localize("UTC"), options)
    own, default = series["007"].days(), series["NA"].days()
    assert (own.timezone, default.timezone) == ("Asia/Tokyo", "UTC")
    assert own.values[0, 11] == wide["007"].iloc[50]
    assert np.datetime64("2021-03-21") in own.holidays  # Namibia's Independence Day
    assert (
        "Independence Day" in default.holiday_names[default.holidays == np.datetime64("2021-07-04")]
    )
    assert "lack: '7'" in warnings[0]
    with pytest.raises(InputError, match="Unknown country 'XX'"):
        series["a"].days()
    with pytest.raises(InputError, match="needs the column series"):
        series_of(wide, places=pd.DataFrame({"name": ["a"], "holidays": ["FR"]}))


def test_a_series_carries_only_its_own_cells(wide):
    for data in (wide, lengthen(wide)):
        assert len(pickle.dumps(series_of(data)["a"])) < 2 * 16 * len(wide)


def test_too_many_series_are_refused(wide, tmp_path, monkeypatch):
    monkeypatch.setattr(splitting, "MAX_SERIES", 9)
    for at in range(10):
        (tmp_path / f"{at}.csv").touch()
    for data in (wide, lengthen(wide), tmp_path):
        with pytest.raises(InputError, match="hold 10 series, and the limit is 9"):
            series_of(data)


@pytest.fixture
def two(make_series):
    return pd.DataFrame({"north": make_series(12), "south": make_series(12, seed=1)})


def write_files(folder, **frames):
    folder.mkdir()
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=not isinstance(frame.index, pd.RangeIndex))
    return folder


@pytest.mark.parametrize("second_starts", [144, 48])
@pytest.mark.slow
def test_files_of_successive_periods_are_one_table(second_starts, two, tmp_path):
    parts = {"q1": two[:144], "q2": two[second_starts:]}
    folder = write_files(tmp_path / "wide", **parts)
    long = write_files(tmp_path / "long", **{name: lengthen(part) for name, part in parts.items()})
    for data, options, names in (
        (folder, {"value": "north,south"}, ["north", "south"]),
        (folder, {}, ["north", "south"]),
        (folder, {"value": "south"}, ["south"]),
        (long, {"zone": "south"}, ["south"]),
    ):
        series = series_of(data, **options)
        assert list(series) == names
        assert series["south"].days().values.ravel().tolist() == two["south"].tolist()


@pytest.mark.slow
def test_a_meter_may_be_absent_from_the_first_file(two, tmp_path):
    three = two.assign(east=two["south"] * 2)
    wide = write_files(tmp_path / "wide", q1=two[:144], q2=three[144:])
    long = write_files(tmp_path / "long", q1=lengthen(two[:144]), q2=lengthen(three[144:]))
    for series in series_of(wide, value="south,east"), series_of(long, zone="south,east"):
        assert {name: len(each.days()) for name, each in series.items()} == {"south": 12, "east": 6}
    with pytest.raises(InputError, match="'west' is not a column"):
        series_of(wide, value="south,west")


def test_files_of_the_same_times_are_a_meter_each(two, tmp_path):
    registers = two.set_axis(["T1", "T2"], axis=1)
    series = series_of(
        write_files(tmp_path / "meters", x=registers, y=registers[24:] * 2), value="T1,T2"
    )
    assert list(series) == ["x", "y"]
    assert series["y"].days().values[0, 0] == pytest.approx(2 * registers.iloc[24].sum())
    regions = write_files(tmp_path / "regions", x=two, y=two.add_prefix("far "))
    assert list(series_of(regions)) == ["north", "south", "far north", "far south"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, encoding, most_distinct",
    [("a.csv", "utf-8", 10_000), ("a.csv.gz", "cp1252", 200), ("a.csv", "utf-16", 200)],
)
def test_a_large_table_is_read_in_blocks(name, encoding, most_distinct, wide, monkeypatch):
    monkeypatch.setattr(unpack, "BLOCK", 4099)
    monkeypatch.setattr(column_builder, "MOST_DISTINCT", most_distinct)
    monkeypatch.setattr(splitting, "_SAMPLE_ROWS", 300)
    wide = wide[["007", "a", "A"]].rename(columns={"a": "Köln"})
    lengthen(wide, "feeder").sort_values("feeder").to_csv(name, index=False, encoding=encoding)
    assert_as_alone(series_of(name), wide)
    np.testing.assert_array_equal(load(name, zone="Köln").values, load(wide["Köln"]).values)
    total = load(wide.sum(axis=1, skipna=False)).values
    for zone in ("sum", "007,Köln,A"):
        np.testing.assert_allclose(load(name, zone=zone).values, total)


def meters_with(fault):
    """A long table of 14 meters and 20 days, with a repeated hour, gaps and a late meter."""
    times = pd.date_range("2021-10-20", periods=480, freq="h").insert(266, "2021-10-31 02:00")
    loads = np.random.default_rng(0).uniform(5, 9, (len(times), 14)).round(3)
    frame = pd.DataFrame(loads, times.rename("time"), [f"n{n}" for n in range(14)])
    frame = frame.melt(var_name="meter", value_name="load", ignore_index=False).reset_index()
    frame = frame.assign(unit="kW", temperature=frame["time"].dt.hour + frame.index // 481 + 0.5)
    own, time = frame["meter"] == "n5", frame["time"]
    frame = frame[~(own & (time < "2021-10-22 01:00")) & (frame.index % 1000 != 77)].copy()
    if fault == "unit":
        frame.loc[own, "unit"] = "MW"
    elif fault == "export":
        frame.loc[own, "meter"] = "export"
    elif fault == "total":
        frame.loc[own, "load"] = frame["load"].mask(own).groupby(time).transform("sum")
    elif fault == "rare":
        frame = frame[~own[frame.index] | (frame["time"] > "2021-11-08")]
    elif fault == "finer":
        frame = pd.concat(
            [frame, frame[own[frame.index]].assign(time=time + pd.Timedelta("30min"))]
        )
    return frame


@pytest.mark.parametrize("fault", [None, "unit", "export", "total", "rare", "finer"])
@pytest.mark.slow
def test_a_large_table_is_summed_as_a_small_one(fault, tmp_path, monkeypatch):
    def summed():
        try:
            days = load(tmp_path / "long.csv", zone="sum", covariates=["temperature"])
        except InputError as error:
            return str(error)
        total = days.values.round(7)  # the order of adding may change the last bit
        return total, days.covariates, days.notes, days.warnings, days.repairs, days.layout

    meters_with(fault).dropna().sort_values("time", kind="stable").to_csv(
        tmp_path / "long.csv", index=False
    )
    whole = summed()
    assert isinstance(whole, str) == (fault in ("total", "rare"))
    monkeypatch.setattr(splitting, "_SAMPLE_ROWS", 3000)
    monkeypatch.setattr(zone_sum, "_BLOCK_ROWS", 1500)
    if fault in (None, "finer"):  # these need no second reading of the whole table
        monkeypatch.setattr(reader, "read_tables", None)
    np.testing.assert_equal(summed(), whole)


def test_refusals_name_the_flags_for_many_series(two):
    with pytest.raises(InputError, match=r"--zone NAME.*--each"):
        load(lengthen(two))
    twice = pd.concat([lengthen(two).assign(kind="a"), lengthen(two * 2).assign(kind="b")])
    with pytest.raises(InputError, match=r"--zone NAME.*--names"):
        series_of(twice)["north"].days()


def test_a_column_of_weather_among_the_series_is_named(two):
    found = find_series(two.assign(temperature=two["north"] / 100), ManyReadOptions())
    assert [(w.kind, "'temperature'" in w) for w in found.warnings] == [("mixed quantities", True)]


def test_each_place_may_have_its_own_files(two, tmp_path):
    own = write_files(tmp_path / "own", sky=(two["south"] / 100).to_frame("temperature"))
    (own / "closed.txt").write_text("2021-01-07")
    (own / "places.csv").write_text('series,holidays,weather\nsouth,"FR,closed.txt",sky.csv')
    for_all = (two["south"] / 10).to_frame("wind")
    series = series_of(two, places=own / "places.csv", weather=for_all)
    north, south = (each.days() for each in series.values())
    assert (list(north.covariates), list(south.covariates)) == (["wind"], ["temperature"])
    assert (north.closed, south.closed) == ((), (np.datetime64("2021-01-07"),))
    assert north.source == {"value": "north"}
    before = series["south"].digest()
    (own / "closed.txt").write_text("2021-01-08")
    assert series["south"].digest() not in (before, "")


def test_totals_remarks_and_titles_are_no_series(two, tmp_path):
    (tmp_path / "long.csv").write_text(
        lengthen(two).iloc[:, [1, 0, 2]].to_csv(index=False) + "Total,,9"
    )
    (tmp_path / "places.csv").write_text("Our sites; 2021\n\nseries,holidays\nsouth,FR,\n")
    for data in (tmp_path / "long.csv", two.assign(remarks="checked")):
        series = series_of(data, places=tmp_path / "places.csv")
        assert [each.place for each in series.values()] == [{}, {"holidays": "FR"}]
    (tmp_path / "places.csv").write_text("series,weather\nsouth,40.7,-74.0")
    with pytest.raises(InputError, match="Put quotes"):
        series_of(two, places=tmp_path / "places.csv")
