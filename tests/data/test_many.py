import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.many import open_many
from gasom.data.reading import splitting
from gasom.errors import InputError

NAMES = ["007", "NA", "a", "A", "=1+1", "../x", "x, y", "forecast", "hour", "temp"]


@pytest.fixture
def wide(make_series):
    """Series that differ in span, with a gap in one and a spike in another."""
    frame = pd.DataFrame({name: make_series(12, seed=at) for at, name in enumerate(NAMES)})
    frame.iloc[:50, 0] = frame.iloc[-30:, 1] = frame.iloc[100:102, 2] = np.nan
    frame.iloc[-1, 3] *= 10
    return frame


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
def test_each_series_is_what_it_would_be_alone(names, saved, wide, tmp_path):
    data = lengthen(wide, names).sample(frac=1, random_state=0) if names else wide.reset_index()
    if saved:
        data.to_csv(tmp_path / "all.csv", index=False)
    series = open_many(tmp_path / "all.csv" if saved else data, start="2021-01-05")
    assert_as_alone(series, wide, start="2021-01-05")


def test_the_source_reads_a_series_again(wide, tmp_path):
    wide.to_csv(tmp_path / "wide.csv")
    lengthen(wide).to_csv(tmp_path / "long.csv", index=False)
    for file in tmp_path.iterdir():
        days = open_many(file)["007"].days()
        np.testing.assert_array_equal(load(**days.source).values, days.values)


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
        assert_as_alone(open_many(place), wide)


def test_a_faulty_series_fails_alone(wide, tmp_path):
    frame = wide[["a"]].assign(typo=wide["A"].astype(object), flat=1.0, empty=np.nan)
    frame.iloc[5, 1] = "12x4"
    frame.to_csv(tmp_path / "wide.csv")
    frame.melt(ignore_index=False, var_name="meter").to_csv(tmp_path / "long.csv")
    (tmp_path / "folder").mkdir()
    for name in frame:
        frame[name].rename("load").to_csv(tmp_path / "folder" / f"{name}.csv")
    for place in tmp_path.iterdir():
        series = open_many(place)
        assert series["a"].days().complete.all()
        for name, reason in {"typo": "'12x4'", "flat": "constant", "empty": "number"}.items():
            with pytest.raises(InputError, match=reason):
                series[name].days()


def test_flags_pick_series_or_apply_to_each(wide):
    assert list(open_many(wide, value="NA,x, y")) == ["NA", "x, y"]
    long = lengthen(wide[["a", "A"]], "what").assign(night=5.0)
    assert list(open_many(long, zone="A", value="y")) == ["A"]
    added = open_many(long, names="what", value="3,4")["a"].days()
    assert added.values[0].tolist() == (wide["a"][:24] + 5).tolist()


def test_numbers_as_names_keep_every_digit(wide):
    ids = [10**16 + 1, 10**16 + 2]
    long = lengthen(wide[["a", "A"]].set_axis(ids, axis=1), "esi")
    assert list(open_many(long, names="esi")) == list(map(str, ids))
    assert list(open_many(long.astype({"esi": "category"}), names="esi")) == list(map(str, ids))
    with pytest.raises(InputError, match=r"share their time.*--names"):
        open_many(long)


def test_each_series_may_have_its_own_place(wide, tmp_path, caplog):
    table = tmp_path / "places.csv"
    table.write_text("Series;Holidays;Timezone\n007;NA;asia/tokyo\nNA;;\na;XX;\n7;FR;\n", "utf-16")
    series = open_many(wide.tz_localize("UTC"), places=table, holidays="US")
    own, default = series["007"].days(), series["NA"].days()
    assert (own.timezone, default.timezone) == ("Asia/Tokyo", "UTC")
    assert own.values[0, 11] == wide["007"].iloc[50]
    assert np.datetime64("2021-03-21") in own.holidays  # Namibia's Independence Day
    assert (
        "Independence Day" in default.holiday_names[default.holidays == np.datetime64("2021-07-04")]
    )
    assert "lack: '7'" in caplog.text
    with pytest.raises(InputError, match="Unknown country 'XX'"):
        series["a"].days()
    with pytest.raises(InputError, match="needs the column series"):
        open_many(wide, places=pd.DataFrame({"name": ["a"], "holidays": ["FR"]}))


def test_a_series_carries_only_its_own_cells(wide):
    for data in (wide, lengthen(wide)):
        assert len(pickle.dumps(open_many(data)["a"])) < 2 * 16 * len(wide)


def test_too_many_series_are_refused(wide, tmp_path, monkeypatch):
    monkeypatch.setattr(splitting, "MAX_SERIES", 9)
    for at in range(10):
        (tmp_path / f"{at}.csv").touch()
    for data in (wide, lengthen(wide), tmp_path):
        with pytest.raises(InputError, match="hold 10 series, and the limit is 9"):
            open_many(data)
