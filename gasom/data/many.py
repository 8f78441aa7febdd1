"""Opening many series at once: a wide table, a long table, or a file for each."""

import logging
import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from gasom.data.arrange import arrange
from gasom.data.days import Days
from gasom.data.load import existing_path
from gasom.data.options import ManyReadOptions, ReadOptions
from gasom.data.places import read_places
from gasom.data.reading.formats import from_pandas
from gasom.data.reading.reader import blaming, read_files, read_tables, report_skipped, tables_of
from gasom.data.reading.splitting import Share, check_count, split
from gasom.data.reading.unpack import Unpacker, without_suffixes
from gasom.data.readings import Diagnostics, Layout, listing
from gasom.data.sources.catalog import PRESETS, Preset, local_files
from gasom.errors import InputError
from gasom.fingerprint import fingerprint
from gasom.notices import Notice

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Series:
    """One series of many, not yet read. It holds its own cells or its file's path, and no more."""

    name: str
    options: ReadOptions
    dataset: str | None  # what `load` would be given for it
    shares: tuple[Share, ...] = ()  # none, if it has a file to itself
    place: dict[str, str] = field(default_factory=dict)

    @property
    def request(self) -> ReadOptions:  # goes when its last caller uses `options`
        return self.options

    @property
    def has_own_file(self) -> bool:
        """Whether `days` opens a file, which a worker on another machine may not have."""
        return not self.shares

    def digest(self) -> str:
        """Changes with the series' cells, name and options. Empty if its file cannot be read."""
        cells: object = [(s.table.contents(), s.options, s.selection) for s in self.shares]
        if self.has_own_file:
            try:
                cells = Path(str(self.dataset)).read_bytes()
            except OSError:  # `days` will say so
                return ""
        return fingerprint(replace(self, shares=()), cells)

    def days(self, earlier: Layout | None = None) -> Days:
        """What `load` gives for this series alone. Its warnings are in the result, not the log."""
        diagnostics, preset = Diagnostics(), PRESETS.get(self.dataset or "", Preset())
        place: dict[str, Any] = self.place
        options = replace(self.options, **place)
        if self.shares:
            clock = options.timezone or preset.timezone
            tables = [share.table for share in self.shares]
            readings = read_tables(
                tables, replace(self.shares[0].options, timezone=clock), diagnostics, earlier
            )
            picked: dict[str, Any] = self.shares[0].selection
            options = replace(options, **picked)
        else:
            readings = read_files(
                Unpacker(diagnostics).path(Path(str(self.dataset))), options, diagnostics, earlier
            )
        return arrange(
            readings, diagnostics, options, self.name, self.dataset, preset, earlier or {}
        )


class SeriesSet(NamedTuple):
    series: dict[str, Series]  # by name, in the order of the data
    notes: list[str]  # about the whole table or folder
    warnings: list[Notice]  # those of the notes that nobody should miss


def find_series(
    dataset: str | os.PathLike[str] | pd.DataFrame, asked: ManyReadOptions
) -> SeriesSet:
    """The series of a wide or a long table, or of a folder with a file for each. Logs nothing."""
    options, diagnostics = asked.for_one_series(), Diagnostics()
    names, places = None if asked.names is None else str(asked.names), asked.places
    found = {} if places is None else read_places(places)
    if isinstance(dataset, pd.DataFrame):
        shares = split(from_pandas(dataset, "table"), names, options)
        series = [Series(name, options, None, (share,)) for name, share in shares.items()]
    else:
        named = isinstance(dataset, str) and dataset.lower() in local_files()
        origin = str(dataset).lower() if named else str(existing_path(dataset))
        path = local_files()[origin] if named else Path(origin)
        if path.is_dir() and names is None:
            series = _from_folder(path, places, options, diagnostics)
        else:
            series = _from_tables(path, origin, names, options, diagnostics)
    pa.default_memory_pool().release_unused()

    if unknown := sorted(found.keys() - {each.name for each in series}):
        diagnostics.warn(
            "unknown series in places",
            f"The table of places names series that the data lack: {listing(unknown, 5)}.",
        )
    placed = {each.name: replace(each, place=found.get(each.name, {})) for each in series}
    return SeriesSet(placed, diagnostics.notes, diagnostics.warnings)


def open_many(dataset: Any, cache: object = None, **reading: Any) -> dict[str, Series]:
    """Goes when its last caller uses `find_series`."""
    found = find_series(dataset, ManyReadOptions(**reading))
    for note in found.notes:
        log.log(logging.WARNING if note in found.warnings else logging.INFO, "%s", note)
    return found.series


def _from_folder(
    folder: Path, places: object, options: ReadOptions, diagnostics: Diagnostics
) -> list[Series]:
    files = Unpacker(diagnostics).files_in(folder, check_count)
    if isinstance(places, str | os.PathLike):
        table = Path(places).expanduser().resolve()
        files = [
            f for f in files if PurePath(f).name != table.name or (folder / f).resolve() != table
        ]
    if not files:
        raise InputError(
            f"There are no data files in {folder}. gasom reads CSV, Excel and Parquet."
        )
    titles = _short_names([PurePath(file).as_posix() for file in files])
    return [Series(title, options, str(folder / f)) for title, f in zip(titles, files, strict=True)]


def _short_names(files: list[str]) -> list[str]:
    """Each file's name without its suffixes, unless another would then be called the same."""
    stems = [without_suffixes(file) for file in files]
    counts = Counter(stems) + Counter(file for file in files if file != without_suffixes(file))
    return [stem if counts[stem] == 1 else file for stem, file in zip(stems, files, strict=True)]


def _from_tables(
    path: Path, origin: str, names: str | None, options: ReadOptions, diagnostics: Diagnostics
) -> list[Series]:
    """Sheets or packed files that hold one series each name it. Others continue each other."""
    shares: dict[str, list[Share]] = defaultdict(list)
    skipped: dict[str, str] = {}
    tables = tables_of(Unpacker(diagnostics).path(path), options, skipped, diagnostics)
    for table in tables:
        with blaming(table.origin, skipped):
            own = split(table, names, options)
            for name, share in own.items():
                if len(tables) > 1 and len(own) == 1 and "value" in share.selection:
                    sheet = table.origin.removeprefix(f"{path.name}/")
                    name = without_suffixes(sheet)
                    share = replace(share, selection={"sheet": sheet})
                shares[name].append(share)
        check_count(len(shares))
    report_skipped(skipped, bool(shares), diagnostics)
    return [Series(name, options, origin, tuple(parts)) for name, parts in shares.items()]
