"""Opening many series at once: a wide table, a long table, or a file for each."""

import logging
import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
import pyarrow as pa

from gasom.data.arrange import arrange
from gasom.data.days import Days
from gasom.data.load import existing_path
from gasom.data.places import read_places
from gasom.data.reading.formats import from_pandas
from gasom.data.reading.reader import blaming, read_files, read_tables, report_skipped, tables_of
from gasom.data.reading.splitting import Share, check_count, split
from gasom.data.reading.unpack import Unpacker, without_suffixes
from gasom.data.readings import Diagnostics, listing
from gasom.data.request import Request, timezone_named
from gasom.data.sources.catalog import PRESETS, Preset, local_files
from gasom.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Series:
    """One series of many, not yet read. It holds its own cells or its file's path, and no more."""

    name: str
    request: Request
    dataset: str | None  # what `load` would be given for it
    shares: tuple[Share, ...] = ()  # none, if it has a file to itself
    place: dict[str, str] = field(default_factory=dict)

    def days(self) -> Days:
        """What `load` gives for this series alone. Its warnings are in the result, not the log."""
        diagnostics, preset = Diagnostics(), PRESETS.get(self.dataset or "", Preset())
        timezone = timezone_named(self.place.get("timezone")) or self.request.options.timezone
        options = replace(self.request.options, timezone=timezone)
        holidays = self.place.get("holidays", self.request.holidays)
        if self.shares:
            clock = timezone or preset.timezone
            tables = [share.table for share in self.shares]
            readings = read_tables(
                tables, replace(self.shares[0].options, timezone=clock), diagnostics
            )
            picked: dict[str, Any] = self.shares[0].selection
            options = replace(options, **picked)
        else:
            readings = read_files(
                Unpacker(diagnostics).path(Path(str(self.dataset))), options, diagnostics
            )
        request = replace(self.request, options=options, holidays=holidays)
        return arrange(readings, diagnostics, request, self.name, self.dataset, preset)


def open_many(
    dataset: str | os.PathLike[str] | pd.DataFrame,
    *,
    names: str | None = None,
    places: str | os.PathLike[str] | pd.DataFrame | None = None,
    cache: object = None,
    **reading: Any,
) -> dict[str, Series]:
    """The series by name, in the order of the data.

    Args:
        dataset: a wide or a long table, as a file or a DataFrame, or a folder with a file for each.
        names: the column of a long table that names the series, where it is not detected.
        places: a file or DataFrame with the columns series, holidays and timezone.
        cache: accepted as by `load`, though nothing is downloaded.
        reading: the keywords of `load`, for every series. `value` picks columns of a wide table,
            and `zone` series of a long one.
    """
    request, diagnostics = Request.of(**reading), Diagnostics()
    names = None if names is None else str(names)
    found = {} if places is None else read_places(places)
    if isinstance(dataset, pd.DataFrame):
        shares = split(from_pandas(dataset, "table"), names, request.options)
        series = [Series(name, request, None, (share,)) for name, share in shares.items()]
    else:
        named = isinstance(dataset, str) and dataset.lower() in local_files()
        origin = str(dataset).lower() if named else str(existing_path(dataset))
        path = local_files()[origin] if named else Path(origin)
        if path.is_dir() and names is None:
            series = _from_folder(path, places, request, diagnostics)
        else:
            series = _from_tables(path, origin, names, request, diagnostics)
    pa.default_memory_pool().release_unused()

    for note in diagnostics.notes:
        log.info("%s", note)
    if unknown := sorted(found.keys() - {each.name for each in series}):
        log.warning("The table of places names series that the data lack: %s.", listing(unknown, 5))
    return {each.name: replace(each, place=found.get(each.name, {})) for each in series}


def _from_folder(
    folder: Path, places: object, request: Request, diagnostics: Diagnostics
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
    return [Series(title, request, str(folder / f)) for title, f in zip(titles, files, strict=True)]


def _short_names(files: list[str]) -> list[str]:
    """Each file's name without its suffixes, unless another would then be called the same."""
    stems = [without_suffixes(file) for file in files]
    counts = Counter(stems) + Counter(file for file in files if file != without_suffixes(file))
    return [stem if counts[stem] == 1 else file for stem, file in zip(stems, files, strict=True)]


def _from_tables(
    path: Path, origin: str, names: str | None, request: Request, diagnostics: Diagnostics
) -> list[Series]:
    """Sheets or packed files that hold one series each name it. Others continue each other."""
    shares: dict[str, list[Share]] = defaultdict(list)
    skipped: dict[str, str] = {}
    tables = tables_of(Unpacker(diagnostics).path(path), request.options, skipped, diagnostics)
    for table in tables:
        with blaming(table.origin, skipped):
            own = split(table, names, request.options)
            for name, share in own.items():
                if len(tables) > 1 and len(own) == 1 and "value" in share.selection:
                    sheet = table.origin.removeprefix(f"{path.name}/")
                    name = without_suffixes(sheet)
                    share = replace(share, selection={"sheet": sheet})
                shares[name].append(share)
        check_count(len(shares))
    report_skipped(skipped, bool(shares), diagnostics)
    return [Series(name, request, origin, tuple(parts)) for name, parts in shares.items()]
