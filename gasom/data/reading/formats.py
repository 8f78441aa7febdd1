"""From a file's bytes, or a pandas object, to tables."""

import datetime
import io
import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from gasom.data.reading import header
from gasom.data.reading.delimited import read_delimited
from gasom.data.reading.encodings import utf8_blocks
from gasom.data.reading.nem12 import is_meter_file, read_meter_file
from gasom.data.reading.table import NoSeriesError, Table, name_columns, text_columns
from gasom.data.reading.unpack import MAX_BYTES, Content
from gasom.data.readings import Diagnostics
from gasom.errors import InputError

Sheet = list[list[str]]
# Before Excel 5, a sheet was a bare stream of records. The first gives the version and its length.
_BARE_XLS = re.compile(
    rb"\x09[\x00\x02\x04\x08][\x04-\x14]\x00..[\x00\x05\x10][\x00\x01]", re.DOTALL
)


def parts_of(name: str, data: bytes) -> Iterator[tuple[str, bytes | Sheet]]:
    """Each sheet of a workbook, or else the file itself. Content decides, as suffixes mislead."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) and not _BARE_XLS.match(data):
        yield name, data
        return
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which nobody reads here
            sheets = dict(_xlsx_sheets(data) if data.startswith(b"PK") else _xls_sheets(data))
    except Exception as error:  # the libraries raise whatever their XML or OLE parsers do
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from error
    for title, rows in sheets.items():
        yield f"{name}/{title}", rows


def to_table(
    name: str, content: Content | Sheet, zone: str | None, diagnostics: Diagnostics, encode: bool
) -> Table:
    """With `encode`, the columns of a delimited text may be dictionary-encoded."""
    if isinstance(content, list):
        if not is_meter_file(_as_text(content[:3])):
            return _from_sheet(name, content)
        content = _as_text(content)
    if isinstance(content, bytes) and content.startswith(b"PAR1"):
        return _from_parquet(name, content)
    later = utf8_blocks(content)
    first = next(later)
    head = first[:1000].lstrip()
    if not head:
        raise NoSeriesError("The file is empty. Export or download it again.")
    if re.match(rb"(?i)<[!?]|<(html|head|body|table|h1)", head):
        raise InputError("This is a web page or XML, not a table. Export the load as CSV or xlsx.")
    if re.match(rb'([\w.]+\()?\s*(\[\s*[{\]]|\{\s*["}])', head):
        return _from_json(name, b"".join([first, *later]))
    if is_meter_file(first):
        return read_meter_file(name, b"".join([first, *later]), zone, diagnostics)
    return read_delimited(name, first, later, encode)


def from_pandas(data: pd.Series | pd.DataFrame, name: str) -> Table:
    frame = data.to_frame("load") if isinstance(data, pd.Series) else data
    names = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    if not isinstance(frame.index, pd.RangeIndex):
        levels = range(frame.index.nlevels)
        names = [str(level or "index") for level in frame.index.names] + names
        columns = [pd.Series(frame.index.get_level_values(level)) for level in levels] + columns
    if frame.empty:
        raise NoSeriesError("The table has no rows of data.")
    cells = [_from_series(column) for column in columns]
    return Table(name_columns(names, cells), name, has_headers=frame is data)


def _from_series(series: pd.Series) -> pa.ChunkedArray:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = pa.array(series.cat.codes.to_numpy(), mask=series.isna().to_numpy())
        return _from_series(pd.Series(series.cat.categories)).take(codes)
    if series.dtype.kind in "iu" and (series.abs() > 2**53).any():  # a float would lose digits
        cells = pa.array(series)
    elif series.dtype.kind in "biuf":
        cells = pa.array(series.to_numpy(float, na_value=float("nan")), from_pandas=True)
    elif series.dtype.kind == "M" and not str(series.dtype).startswith(("date32", "date64")):
        cells = pa.array(series)
    elif pd.api.types.infer_dtype(series) == "string":
        cells = pa.array(series, from_pandas=True).cast(pa.string())
    else:
        cells = pa.array([_cell(value) for value in series], pa.string())
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def _from_parquet(name: str, data: bytes) -> Table:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        about = file.metadata
        stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        fits = max(stored, about.num_rows * about.num_columns * 8) <= MAX_BYTES
        frame = file.read().to_pandas() if fits else None
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"This Parquet file is damaged ({error}). Export it again.") from error
    if frame is None:
        raise InputError(
            f"This Parquet file is past the limit of {MAX_BYTES / 1e9:g} GB unpacked. "
            "Keep only the columns and years that you need."
        )
    return from_pandas(frame, name)


def _from_json(name: str, text: bytes) -> Table:
    """The longest list of records in JSON, which may be wrapped in a call (JSONP)."""
    try:
        document = json.loads(re.sub(rb"^\s*[\w.]+\(|\)\s*;?\s*$", b"", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"This JSON is damaged ({error}). Download it again.") from error
    found = document.values() if isinstance(document, dict) else [document]
    lists = [each for each in found if isinstance(each, list)]
    records = [record for record in max(lists, key=len, default=[]) if isinstance(record, dict)]
    names = list(dict.fromkeys(key for record in records for key in record))
    if not names:
        raise NoSeriesError("This JSON holds no list of records. Export the load as CSV.")
    rows = [[_cell(record.get(key)) for key in names] for record in records]
    return Table(name_columns(names, text_columns(rows, len(names))), name)


def _from_sheet(name: str, rows: Sheet) -> Table:
    for is_time in header.TIME_TESTS:
        if found := header.first_data_row(rows, is_time):
            names, body = header.column_names(rows, *found), rows[found[0] :]
            width = max(len(names), *map(len, body[: header.HEAD_ROWS]))
            names += [""] * (width - len(names))
            return Table(name_columns(names, text_columns(body, width)), name)
    raise NoSeriesError(header.NO_TIMES)


def _as_text(rows: Sheet) -> bytes:
    return "\n".join("\t".join(row) for row in rows).encode(errors="replace")


def _xlsx_sheets(data: bytes) -> Iterator[tuple[str, Sheet]]:
    import openpyxl

    for sheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()  # exporters often declare a wrong size
        yield sheet.title, [[_cell(value) for value in row] for row in sheet.values]


def _xls_sheets(data: bytes) -> Iterator[tuple[str, Sheet]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(cell: xlrd.sheet.Cell) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        if cell.value <= 1:
            return datetime.timedelta(cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode)

    for sheet in book.sheets():
        yield sheet.name, [[_cell(value(cell)) for cell in row] for row in sheet.get_rows()]


def _cell(value: Any) -> str:
    """A typed cell as text that can be read in only one way."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float):
        # An exponent says that the point in 1.234 is a decimal point.
        text = str(int(value)) if value.is_integer() else str(value)
        return f"{text}e0" if "." in text and "e" not in text else text
    if isinstance(value, datetime.datetime) and value == datetime.datetime(1900, 1, 1):
        return "24:00"  # as a spreadsheet holds it
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
