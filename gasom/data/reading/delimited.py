"""Tables in text files, with any usual separator."""

import csv
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gasom.data.reading import header
from gasom.data.reading.column_builder import ColumnBuilder
from gasom.data.reading.dates import DATE
from gasom.data.reading.stamps import looks_like_clock, looks_like_stamp
from gasom.data.reading.table import NoSeriesError, Table, name_columns, text_columns
from gasom.errors import InputError

_HEAD_BYTES = 1 << 20
_WIDEST_ENCODED = 32  # columns; a wider table has a column for each series, and repeats little
_ENDLESS = "A line has no end. Check the file for an unclosed quote."


class _Dialect(NamedTuple):
    separator: str
    names: list[str]
    start: int  # the byte at which the rows of data begin
    width: int  # the usual number of cells in a row
    is_padded: bool  # with spaces between its cells, which Arrow's parser does not skip


def read_delimited(name: str, first: bytes, later: Iterator[bytes], encode: bool) -> Table:
    """The table in blocks of UTF-8 text. With `encode`, its columns may be dictionary-encoded."""
    dialect = _detect(first)
    texts = chain([first[dialect.start :]], later)
    blocks = (_read_block(text, dialect) for text in texts if text.strip())
    if encode and len(dialect.names) <= _WIDEST_ENCODED:
        cells = _encoded(blocks, len(dialect.names))
    else:
        columns = zip(*blocks, strict=True)
        cells = [pa.chunked_array([c for part in parts for c in part.chunks]) for parts in columns]
    return Table(name_columns(dialect.names, cells), name, dialect.separator)


def _encoded(blocks: Iterator[list[pa.ChunkedArray]], width: int) -> list[pa.ChunkedArray]:
    builders = [ColumnBuilder() for _ in range(width)]
    for block in blocks:
        for builder, cells in zip(builders, block, strict=True):
            for chunk in filter(len, cells.chunks):
                builder.append(chunk)
        pa.default_memory_pool().release_unused()
    return [builder.finish() for builder in builders]


def _detect(data: bytes) -> _Dialect:
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)[: header.HEAD_ROWS]
    for is_time in header.TIME_TESTS:
        for separator in "\t;|, ":
            if data.find(separator.encode(), 0, _HEAD_BYTES) < 0:
                continue
            rows, starts = _split(lines, separator)
            if found := header.first_data_row(rows, is_time):
                first, time_column = found
                names = header.column_names(rows, first, time_column)
                return _Dialect(
                    separator,
                    _align(names, rows[first:], time_column),
                    sum(map(len, lines[: starts[first]])),
                    Counter(len(row) for row in rows[first:] if any(row)).most_common(1)[0][0],
                    separator == " " or f'{separator} "'.encode() in lines[starts[first]],
                )
    raise NoSeriesError(header.NO_TIMES)


def _read_block(block: bytes, dialect: _Dialect) -> list[pa.ChunkedArray]:
    if len(block) > _HEAD_BYTES and b"\n" not in block and b"\r" not in block:
        raise InputError(_ENDLESS)
    if dialect.is_padded:
        cells = _fit(_split(block.splitlines(), dialect.separator)[0], len(dialect.names))
    else:
        cells = _parse(block, dialect.separator, dialect.width, len(dialect.names))
    if b'"' in block and len(cells[0]) < _count_lines(block):
        _check_quotes(cells)
    return cells


def _split(lines: list[bytes], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line where each starts: a quoted header may hold a line break."""
    text = (line.decode(errors="replace").strip(" \r\n") + "\n" for line in lines)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"A line cannot be split into cells ({error}). Check its quotes."
        ) from error
    return rows, starts


def _align(names: list[str], rows: list[list[str]], time_column: int) -> list[str]:
    """One name for each column of data."""
    first = rows[0]
    used = max(at for at, cell in enumerate(first, 1) if cell)
    if not names:
        return [""] * max(map(len, rows))
    if used == len(names) + 1:
        if looks_like_clock(first[min(time_column + 1, used - 1)]):  # one name for date and time
            return [*names[: time_column + 1], "", *names[time_column + 1 :]]
        if time_column == 1 and first[0].isdigit():  # R names no column for its row numbers
            return ["row", *names]
    return names


def _parse(body: bytes, separator: str, width: int, named: int) -> list[pa.ChunkedArray]:
    ragged: list[bytes] = []

    def set_aside(row: pa.csv.InvalidRow) -> str:
        ragged.append(row.text.encode())
        return "skip"

    keys = [str(at) for at in range(width)]
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(body),
            pa.csv.ReadOptions(column_names=keys, use_threads=False, block_size=len(body) + 1),
            pa.csv.ParseOptions(delimiter=separator, invalid_row_handler=set_aside),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid as error:
        raise InputError(_ENDLESS) from error
    for extra in table.columns[named:]:
        if (at := pc.index(pc.match_substring_regex(extra, r"^\d"), True).as_py()) >= 0:
            _fit([[column[at].as_py() for column in table.columns]], named)
    blank = pa.chunked_array([pa.repeat("", table.num_rows)]) if named > width else None
    even = (table.columns + [blank] * (named - width))[:named]
    uneven = _fit([_split([line], separator)[0][0] for line in ragged], named)
    return [pa.chunked_array(a.chunks + b.chunks) for a, b in zip(even, uneven, strict=True)]


def _count_lines(data: bytes) -> int:
    return max(data.count(b"\n"), data.count(b"\r")) + (data[-1] not in b"\r\n")


def _check_quotes(columns: list[pa.ChunkedArray]) -> None:
    """A quote that is never closed swallows the rows below it."""
    for cells in columns:
        at = pc.index(pc.match_substring_regex(cells, rf"[\r\n].*{DATE}"), True).as_py()
        if at >= 0:
            start = cells[at].as_py().splitlines()[0][:40]
            raise InputError(f"The quote before {start!r} is never closed. Remove it.")


def _fit(rows: list[list[str]], width: int) -> list[pa.ChunkedArray]:
    """Pad short rows. A long row may be a number cut at its comma, so it is never trimmed."""
    for row in rows:
        if any(cell[:1].isdigit() for cell in row[width:]) and any(map(looks_like_stamp, row)):
            raise InputError(
                f"The row {','.join(row)[:80]!r} has more cells than the header has names. "
                "Name every column, and put quotes around numbers that hold the separator."
            )
    return text_columns(rows, width)
