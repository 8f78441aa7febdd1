"""A table of cells that nobody has interpreted yet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.reading.words import FORECAST, fold
from gasom.data.readings import listing
from gasom.errors import InputError

SAMPLE_ROWS = 400
PADDING = " \t\r\u00a0\u202f\u200b\ufeff\"'="  # includes what spreadsheets add to protect text


class NoSeriesError(InputError):
    """A file holds no load, as a read-me does. It is skipped if other files hold some."""


class SeveralSeriesError(InputError):
    """A table holds more than one series, where one was asked for."""


@contextmanager
def suggesting(cure: str) -> Iterator[None]:
    """Add a cure that only the caller knows to a refusal of several series."""
    try:
        yield
    except SeveralSeriesError as error:
        raise InputError(f"{error} {cure}") from error


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    # Text, numbers or timestamps. The text of a table of many series may be dictionary-encoded,
    # in one chunk. `sample` and `take` decode it.
    cells: pa.ChunkedArray
    written: str = ""  # the header as it stands in the file, where `name` is tidied

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type) or self.is_encoded

    @property
    def is_encoded(self) -> bool:
        return pa.types.is_dictionary(self.cells.type)

    @property
    def is_timestamp(self) -> bool:
        return pa.types.is_timestamp(self.cells.type)

    @property
    def text(self) -> pa.ChunkedArray:
        cells = self.cells
        if pa.types.is_floating(cells.type):
            with suppress(pa.ArrowInvalid):  # 202401311300.0 must not become 2.024013113e+11
                cells = cells.cast(pa.int64())
        text = cells.cast(pa.string()).fill_null("")
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.replace_substring_regex(text, "[\u00a0\u202f\u2009]", " ")
            if matching(text, ".*[０-９].*").any():  # full-width digits
                text = pc.utf8_normalize(text, "NFKC")
        return pc.utf8_trim(text, PADDING)

    @cached_property
    def sample(self) -> "Column":
        """The same scattered rows of every column: enough to tell what the column holds."""
        count = len(self.cells)
        if count <= SAMPLE_ROWS:
            return self.take(np.arange(count)) if self.is_encoded else self
        rows = np.sort(np.random.default_rng(0).choice(count, SAMPLE_ROWS, replace=False))
        if self.cells.num_chunks == 1:
            return self.take(rows)
        # Slices, because `take` would first copy the whole column into one piece.
        return Column(
            self.name, pa.chunked_array([[self.cells[row] for row in rows]], self.cells.type)
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Column, (self.name, self.cells, self.written)  # without the cached samples

    @cached_property
    def examples(self) -> list[str]:
        return [cell for cell in self.sample.text.to_pylist() if cell]

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.name, self.cells.take(rows), self.written).decoded()

    def decoded(self) -> "Column":
        return replace(self, cells=self.cells.cast(pa.string())) if self.is_encoded else self

    def codes(self) -> tuple[pa.Array, np.ndarray]:
        if self.is_encoded:
            return self.cells.chunk(0).dictionary, self.cells.chunk(0).indices.to_numpy()
        return coded(self.cells)

    def count_distinct(self, first_rows: int | None = None) -> int:
        cells = self.cells.chunk(0).indices if self.is_encoded else self.cells
        return pc.count_distinct(cells[:first_rows]).as_py()

    def where(self, keep: np.ndarray) -> "Column":
        return self if keep.all() else Column(self.name, self.cells.filter(keep))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    file: str  # the file, archive member or sheet
    separator: str | None = None
    has_headers: bool = True  # a pandas Series has none

    @staticmethod
    def stacked(tables: Sequence["Table"]) -> "Table":
        """Tables that share a header, as one."""
        columns = [
            replace(
                column,
                cells=pa.chunked_array(
                    [chunk for table in tables for chunk in table.columns[at].cells.chunks],
                    column.cells.type,
                ),
            )
            for at, column in enumerate(tables[0].columns)
        ]
        return replace(tables[0], columns=columns)

    def decoded(self) -> "Table":
        return replace(self, columns=[column.decoded() for column in self.columns])

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def contents(self) -> object:
        """Plain values that are equal for equal tables, for a digest."""

        def as_bytes(cells: pa.ChunkedArray) -> bytes:
            return pa.record_batch([cells.combine_chunks()], [""]).serialize().to_pybytes()

        columns = [(c.name, c.written, str(c.cells.type), as_bytes(c.cells)) for c in self.columns]
        return self.file, self.separator, columns

    def find_all(self, wanted: str | Sequence[str | int], flag: str) -> list[Column]:
        """The columns of a list, or of a text with commas between them."""
        try:
            columns = [self.find(name, flag) for name in self.names_in(wanted, flag)]
        except InputError:
            if isinstance(wanted, str) and list(map(fold, self.names)).count(fold(wanted)) == 1:
                return [self.find(wanted, flag)]
            raise
        if twice := [column.name for column, count in Counter(columns).items() if count > 1]:
            raise InputError(f"{flag} names the column {twice[0]!r} twice. Name each once.")
        return columns

    def find_covariates(self, wanted: Sequence[str]) -> dict[str, Column]:
        """Those of the covariates that this table has. Another table may hold the rest."""
        found = {}
        for name in wanted:
            with suppress(NoSeriesError):
                found[name] = self.find(name, "--covariates")
        return found

    def names_in(self, wanted: str | Sequence[str | int], flag: str) -> list[str]:
        """The names in a list, or in a text with commas. A header that holds commas stays whole."""
        if not isinstance(wanted, str):
            return list(map(str, wanted))
        pieces, names = wanted.split(","), []
        if len(pieces) == 1:
            return pieces
        with_commas = {name for name in self.names if "," in name}
        longest = 1 + max((name.count(",") for name in with_commas), default=0)
        while pieces:
            count = 1
            for length in range(2, min(longest, len(pieces)) + 1):
                joined = ",".join(pieces[:length]).strip()
                with suppress(InputError):
                    is_numbers = all(piece.strip().isdecimal() for piece in pieces[:length])
                    if joined in with_commas or (
                        not is_numbers and self.find(joined, flag).name in with_commas
                    ):
                        count = length
            names.append(",".join(pieces[:count]).strip())
            del pieces[:count]
        return names

    def find(self, wanted: str, flag: str) -> Column:
        """The column that a user means: by name with or without its unit, number, or part."""
        if self.names.count(wanted) == 1:
            return self.columns[self.names.index(wanted)]
        key = fold(wanted)
        # Only a covariate may be a forecast, or be named by the start of a word: "north" must not
        # pick another meter's load when its own column is absent.
        looser = [f" {key} ", f" {key}"] if flag == "--covariates" and key else []
        for matches in (
            [name == wanted for name in self.names],
            [fold(name) == key for name in self.names],
            [fold(re.split(r"[\[(]", name)[0]) == key for name in self.names],
            [str(number) == wanted for number in range(1, len(self.names) + 1)],
            [f" {key} " in f" {fold(name)} " and not FORECAST.within(name) for name in self.names],
            *([part in f" {fold(name)} " for name in self.names] for part in looser),
        ):
            found = [column for column, match in zip(self.columns, matches, strict=True) if match]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{flag} {wanted!r} fits several columns: {listing(c.name for c in found)}. "
                    "Give the whole name, or the column's number."
                )
        raise NoSeriesError(
            f"{flag} {wanted!r} is not a column. Choose from: {listing(self.names)}."
        )


def name_columns(names: Sequence[str], cells: Sequence[pa.ChunkedArray]) -> list[Column]:
    return [
        Column(" ".join(name.strip(PADDING).split()) or f"column {number}", column, name)
        for number, (name, column) in enumerate(zip(names, cells, strict=True), 1)
    ]


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[pa.ChunkedArray]:
    return [
        pa.chunked_array([[row[at] if at < len(row) else "" for row in rows]], pa.string())
        for at in range(width)
    ]


def coded(cells: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The different cells as they first appear, and which of them each row holds."""
    values = pc.unique(cells)
    return values, pc.index_in(cells, values).to_numpy()


def distinct(text: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """As `coded`, for text whose different cells are few enough for Python to parse."""
    values, which = coded(text)
    return values.to_pylist(), which


def matching(text: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy()
