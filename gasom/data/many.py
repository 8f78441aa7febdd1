"""Finding many series at once: a wide table, a long table, or a file for each."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from gasom.data.arrange import arrange
from gasom.data.calendars import check_calendars
from gasom.data.days import Days
from gasom.data.load import existing_path
from gasom.data.options import ManyReadOptions, ReadOptions
from gasom.data.places import read_places
from gasom.data.reading.continuation import continue_each_other, has_file_for_each
from gasom.data.reading.formats import from_pandas
from gasom.data.reading.quantities import is_other_quantity
from gasom.data.reading.reader import blaming, read_files, read_tables, report_skipped, tables_of
from gasom.data.reading.splitting import TableSlice, check_count, check_named, picked_series, split
from gasom.data.reading.table import suggesting
from gasom.data.reading.unpack import Content, Unpacker, without_suffixes
from gasom.data.readings import Diagnostics, Layout, listing
from gasom.data.sources.catalog import PRESETS, Preset, local_files
from gasom.data.weather.join import WeatherSource, offering, open_weather, with_weather
from gasom.errors import InputError
from gasom.fingerprint import fingerprint
from gasom.notices import Notice


@dataclass(frozen=True)
class Series:
    """One series of many, not yet read. Pickled, it holds only its own cells or its file's path."""

    name: str
    options: ReadOptions
    dataset: str | None  # what `load` would be given for it
    slices: tuple[TableSlice, ...] = ()  # none, if it has a file to itself
    place: dict[str, str] = field(default_factory=dict)  # its row of the table of places
    weather: WeatherSource | None = None  # unless `place` names its own
    cache: str | os.PathLike[str] | None = None  # keeps the weather that is fetched for `place`

    @property
    def has_own_file(self) -> bool:
        """Whether `days` opens a file, which a worker on another machine may not have."""
        return not self.slices

    def digest(self) -> str:
        """A digest of the series' cells, name and options. Empty if a file cannot be read."""
        cells: object = [(s.table.contents(), s.options, s.selection) for s in self.slices]
        try:
            weather = self._weather(Diagnostics())
            calendars = map(Path, self._placed().calendars)
            closed_days = [path.read_bytes() for path in calendars if path.is_absolute()]
            if self.has_own_file:
                cells = Path(str(self.dataset)).read_bytes()
        except (OSError, InputError):  # `days` will say so
            return ""
        about = self.name, self.options, self.dataset, self.place
        return fingerprint(about, cells, closed_days, weather and weather.digest())

    def days(self, earlier: Layout | None = None) -> Days:
        """What `load` gives for this series alone. Its warnings are in the result, not the log."""
        diagnostics, preset = Diagnostics(), PRESETS.get(self.dataset or "", Preset())
        options, weather = self._placed(), self._weather(diagnostics)
        own = replace(
            self.slices[0].options if self.slices else options,
            timezone=options.timezone or preset.timezone,
            covariates=weather.other_covariates if weather else options.covariates,
        )
        with suggesting("If a column names the series, pass --names COLUMN."), offering(weather):
            if self.slices:
                readings = read_tables([s.table for s in self.slices], own, diagnostics, earlier)
                picked: dict[str, Any] = self.slices[0].selection
                options = replace(options, **picked)
            else:
                files = Unpacker(diagnostics).streaming(Path(str(self.dataset)))
                readings = read_files(files, own, diagnostics, earlier)
        days = arrange(
            readings, diagnostics, options, self.name, self.dataset, preset, earlier or {}
        )
        return with_weather(days, weather, earlier or {})

    def _placed(self) -> ReadOptions:
        place: dict[str, Any] = self.place
        return replace(self.options, **place)

    def _weather(self, diagnostics: Diagnostics) -> WeatherSource | None:
        own = "weather" in self.place and open_weather(self._placed(), self.cache, diagnostics)
        return own.for_each([self.name])[self.name] if own else self.weather


class SeriesSet(NamedTuple):
    series: dict[str, Series]  # by name, in the order of the data
    notes: list[str]  # about the whole table or folder
    warnings: list[Notice]  # those of the notes that may make a forecast wrong


def find_series(
    dataset: str | os.PathLike[str] | pd.DataFrame,
    asked: ManyReadOptions,
    cache: str | os.PathLike[str] | None = "cache",
) -> SeriesSet:
    """The series of a wide or a long table, or of a folder with a file for each. Logs nothing."""
    options, diagnostics = asked.for_one_series(), Diagnostics()
    names, places = None if asked.names is None else str(asked.names), asked.places
    check_calendars(options)
    # `value` and `zone` pick many series here, and each gets its own weather below.
    weather = open_weather(replace(options, value=None, zone=None), cache, diagnostics)
    options = options.without_frames()
    found = {} if places is None else read_places(places)
    if isinstance(dataset, pd.DataFrame):
        slices = split(from_pandas(dataset, "table"), names, options)
        series = _picked({name: [each] for name, each in slices.items()}, None, options)
    else:
        named = isinstance(dataset, str) and dataset.lower() in local_files()
        dataset_id = str(dataset).lower() if named else str(existing_path(dataset))
        path = local_files()[dataset_id] if named else Path(dataset_id)
        series = _from_path(path, dataset_id, names, places, options, diagnostics)
    pa.default_memory_pool().release_unused()

    if unknown := sorted(found.keys() - {each.name for each in series}):
        diagnostics.warn(
            "unknown series in places",
            f"The table of places names series that the data lack: {listing(unknown, 5)}.",
        )
    others = [each.name for each in series if is_other_quantity(each.name)]
    if 0 < len(others) < len(series) and not (options.value or options.zone):
        diagnostics.warn(
            "mixed quantities",
            f"Some series do not look like electricity that is drawn: {listing(others, 5)}. A "
            "total would include them. Choose columns with --value A,B, or rows with --zone A,B.",
        )
    own = weather.for_each([each.name for each in series]) if weather else {}
    placed = {
        each.name: replace(
            each, place=found.get(each.name, {}), weather=own.get(each.name), cache=cache
        )
        for each in series
    }
    return SeriesSet(placed, diagnostics.notes, diagnostics.warnings)


def _from_path(
    path: Path,
    dataset_id: str,
    names: str | None,
    places: object,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> list[Series]:
    unpacker = Unpacker(diagnostics)
    if not path.is_dir():
        return _from_tables(unpacker.streaming(path), dataset_id, names, options, diagnostics)
    files = _data_files(path, places, unpacker)
    if names is None and has_file_for_each([path / file for file in files], options):
        titles = _short_names([PurePath(file).as_posix() for file in files])
        return [Series(t, options, str(path / f)) for t, f in zip(titles, files, strict=True)]
    return _from_tables(unpacker.files(path, files), dataset_id, names, options, diagnostics)


def _data_files(folder: Path, places: object, unpacker: Unpacker) -> list[str]:
    files = unpacker.files_in(folder, check_count)
    if isinstance(places, str | os.PathLike):
        table = Path(places).expanduser().resolve()
        files = [
            f for f in files if PurePath(f).name != table.name or (folder / f).resolve() != table
        ]
    if not files:
        raise InputError(
            f"There are no data files in {folder}. gasom reads CSV, Excel and Parquet."
        )
    return files


def _short_names(files: list[str]) -> list[str]:
    """Each file's name without its suffixes, unless another would then be called the same."""
    stems = [without_suffixes(file) for file in files]
    counts = Counter(stems) + Counter(file for file in files if file != without_suffixes(file))
    return [stem if counts[stem] == 1 else file for stem, file in zip(stems, files, strict=True)]


def _from_tables(
    files: Iterable[tuple[str, Content]],
    dataset_id: str,
    names: str | None,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> list[Series]:
    """The series of all the tables. Rows or columns of the same name continue each other."""
    slices: dict[str, list[TableSlice]] = defaultdict(list)
    skipped: dict[str, str] = {}
    tables = tables_of(files, options, skipped, diagnostics, encode=True)
    is_alone = len(tables) == 1
    may_name_series = not is_alone and not continue_each_other(tables, options)
    for table in tables:
        with blaming(table.file, skipped):
            own = split(table, names, options, is_alone)
            for name, part in own.items():
                if may_name_series and len(own) == 1 and "value" in part.selection:
                    sheet = table.file.removeprefix(f"{Path(dataset_id).name}/")
                    name, part = without_suffixes(sheet), replace(part, selection={"sheet": sheet})
                slices[name].append(part)
        check_count(len(slices))
    if options.value and len(tables) > 1:
        check_named(tables, options.value)
    report_skipped(skipped, bool(slices), diagnostics)
    return _picked(slices, dataset_id, options)


def _picked(
    slices: dict[str, list[TableSlice]], dataset_id: str | None, options: ReadOptions
) -> list[Series]:
    """The series of long tables that --zone names, or else all."""
    in_rows = [name for name, parts in slices.items() if "zone" in parts[0].selection]
    if picked := picked_series(options.zone, in_rows):
        slices = {name: [part.picked() for part in slices[name]] for name in picked}
    return [Series(name, options, dataset_id, tuple(parts)) for name, parts in slices.items()]
