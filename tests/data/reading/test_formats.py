import datetime
import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.reading import unpack
from gasom.errors import InputError


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def test_xlsx_with_titles_notes_and_a_sheet_for_each_part(make_series, read, assert_holds):
    series = make_series(4) / 1000  # 1.234 in a number cell is never a thousand
    series = series.round(3)
    rows = [[time.to_pydatetime(), value] for time, value in series.items()]
    head = [["Report", None], [], ["Time", "Load"], [None, "GW"]]
    days = read(workbook(Notes=[["Read me"]], A=head + rows[:50], B=head + rows[50:]), "a.xlsx")
    assert_holds(days, series)
    assert any("Skipped 'a.xlsx/Notes'" in note for note in days.notes)


def test_xlsx_with_date_cells_and_time_cells_up_to_24(make_series, read, assert_holds):
    series = make_series(3)
    rows = [
        [t.date(), datetime.time(t.hour + 1) if t.hour < 23 else datetime.timedelta(1), value]
        for t, value in series.items()
    ]
    assert_holds(read(workbook(A=[["Date", "Time", "kW"], *rows]), "a.xlsx"), series)


def test_sheets_for_the_same_times_need_a_choice(make_series, read, assert_holds):
    north, south = make_series(3, seed=1), make_series(3, seed=2)
    data = workbook(
        **{
            name: [["Time", "Load"], *([str(time), value] for time, value in series.items())]
            for name, series in {"North": north, "South": south}.items()
        }
    )
    with pytest.raises(InputError, match=r"North.*South.*--zone"):
        read(data, "a.xlsx")
    assert_holds(read(data, "a.xlsx", sheet="south"), south)
    assert_holds(read(data, "a.xlsx", zone="North"), north)
    with pytest.raises(InputError, match="Choose from: 'North', 'South'"):
        read(data, "a.xlsx", sheet="West")


def test_xls(make_series, read, assert_holds):
    xlwt = pytest.importorskip("xlwt")
    series, book, data = make_series(3), xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Load"), xlwt.easyxf(num_format_str="DD/MM/YY hh:mm")
    for row, (time, value) in enumerate(series.items()):
        sheet.write(row, 0, time.to_pydatetime(), style)
        sheet.write(row, 1, value)
    book.save(data)
    assert_holds(read(data.getvalue(), "a.xls"), series)


PANDAS_FORMS = {
    "series": lambda s: s,
    "unnamed": lambda s: s.rename(None).rename_axis(None),
    "frame": lambda s: s.to_frame(),
    "ds and y": lambda s: pd.DataFrame({"unique_id": "a", "ds": s.index, "y": s.to_numpy()}),
    "shuffled": lambda s: s.reset_index().sample(frac=1, random_state=0),
    "text": lambda s: s.reset_index().astype(str),
    "objects": lambda s: s.reset_index().astype(object),
    "nullable": lambda s: s.astype("Float64"),
    "arrow": lambda s: s.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "periods": lambda s: s.tz_localize(None).to_period("h"),
    "date and hour": lambda s: pd.DataFrame(
        {"d": s.index.date, "hour": s.index.hour, "v": s.to_numpy()}
    ),
    "digits": lambda s: s.set_axis(s.index.strftime("%Y%m%d%H%M").astype(float)),
    "clutter": lambda s: s.to_frame().assign(flag=True, vector=[np.ones(2)] * len(s)),
    "panel": lambda s: pd.concat({"a": s}, names=["unique_id"]),
}


@pytest.mark.parametrize("form", PANDAS_FORMS)
@pytest.mark.slow
def test_pandas_objects(form, make_series, assert_holds):
    series = make_series(10, start="2021-10-25", tz="Europe/Paris")
    days = load(PANDAS_FORMS[form](series))
    assert_holds(days, series)
    assert days.source == {}


@pytest.mark.parametrize("form", ["frame", "ds and y", "date and hour"])
def test_parquet(form, make_series, read, assert_holds):
    series = make_series(3, tz="Asia/Kolkata")
    assert_holds(read(PANDAS_FORMS[form](series).to_parquet(), "a.parquet"), series)


def test_json_records(make_series, read, assert_holds):
    series = make_series(2)
    records = [{"period": f"{time:%Y-%m-%dT%H}", "value": value} for time, value in series.items()]
    assert_holds(read(json.dumps({"data": records}), "a.json"), series)


def test_a_folder_of_mixed_overlapping_files(tmp_path, make_series, assert_holds):
    series = make_series(6)
    (tmp_path / "old").mkdir()
    series[:50].to_csv(tmp_path / "old" / "a.csv.gz")
    series[40:100].to_csv(tmp_path / "b.tsv", sep="\t", decimal=",")
    series[100:].to_frame().to_parquet(tmp_path / "c.parquet")
    series.rename("temperature").to_csv(tmp_path / "weather.csv")
    (tmp_path / "README.txt").write_text("Exported from the portal.")
    (tmp_path / "chart.png").write_bytes(b"\x89PNG")
    (tmp_path / ".DS_Store").write_bytes(bytes(100))
    days = load(tmp_path)
    assert_holds(days, series)
    assert days.repairs == {"duplicate readings dropped": 10}
    assert all(name in " ".join(days.notes) for name in ("weather.csv", "README.txt", "chart.png"))


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "empty"),
        (b"timestamp,load\n", "No rows with a date"),
        (b"load\n1\n2\n3\n", "No rows with a date"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (np.random.default_rng(0).bytes(5000), "not a text"),
        (gzip.compress(b"2021-01-01,1\n" * 100)[:-12], "cannot be unpacked"),
        (b"PK\x03\x04broken", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0broken", "workbook"),
        (b"PAR1broken", "Parquet file is damaged"),
        (b'[{"time": "2021', "JSON is damaged"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_what_is_no_table_is_named(content, message, read):
    with pytest.raises(InputError, match=f"load.csv.*{message}"):
        read(content)


def test_limits_apply_to_the_unpacked_size(monkeypatch, read):
    monkeypatch.setattr(unpack, "MAX_BYTES", 50_000)
    monkeypatch.setattr(unpack, "BLOCK", 1_000)
    large, archive = b"2021-01-01,1\n" * 10_000, io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("a.csv", large)
    for content in (large, gzip.compress(large), archive.getvalue()):
        with pytest.raises(InputError, match="past the limit"):
            read(content)


def test_archives_nest_only_so_deep(read):
    content = b"2021-01-01,1\n"
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="nested"):
        read(content)
