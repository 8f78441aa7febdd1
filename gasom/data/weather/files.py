"""Weather from files or a pandas object: which column is what, and which rows are whose."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.columns import TimedColumns, read_columns
from gasom.data.readings import Diagnostics, listing
from gasom.data.weather.long_tables import stem, with_telling_headers
from gasom.data.weather.variables import TimedValues, Variable, Weather, far_outside, picked
from gasom.errors import InputError
from gasom.fingerprint import fingerprint

_MEASURED = words.Meaning(
    """measured measurements? observ* osservat* obs actuals? histor* ist gemessen* messung* mesure*
    medid[ao]s? misurat* gemeten real reale? reel(?:le)?s? realis*"""
)
# What stations write for a missing value.
_ERROR_CODES = [sign * code for sign in (1, -1) for code in (99, 99.9, 999, 999.9, 9999, 9999.9)]
_WORD = re.compile(r"[A-Z]?[^\W_A-Z]+|[A-Z]+(?![a-z])")  # also those of camelCase
_REPEATS = 0.01  # the share of the rows beyond which no clock change explains repeated times


@dataclass(frozen=True)
class WeatherFile:
    tables: list[TimedColumns]
    covariates: Sequence[str]  # as the user named them, of the weather or of the load

    @classmethod
    def read(cls, given: Any, options: ReadOptions, diagnostics: Diagnostics) -> "WeatherFile":
        source = Path(given) if isinstance(given, str) else given
        if isinstance(given, str) and not _exists(source):
            raise InputError(
                f"--weather {given!r} is no file or folder. Give a path, or a place as "
                "latitude,longitude, such as 40.7,-74.0."
            )
        own = Diagnostics()
        try:
            tables = with_telling_headers(read_columns(source, options, own))
        except InputError as error:
            raise InputError(f"The weather cannot be read. {error}") from error
        for note in own.notes:
            if note in own.warnings:
                diagnostics.warn("weather file", f"Weather: {note}")
            else:
                diagnostics.note(f"Weather: {note}")
        whole = cls(tables, options.covariates)
        # A file with the weather of several meters also serves for one of them.
        name = options.zone or options.value
        return whole._by_rows([name]).get(name, whole) if isinstance(name, str) else whole

    @property
    def names(self) -> list[str]:
        """The names of the variables, as `--covariates` may give them."""
        return [*dict.fromkeys(_variable_name(h) for table in self.tables for h in table.numbers)]

    @property
    def other_covariates(self) -> tuple[str, ...]:
        """The covariates that are no weather, and so must be columns of the load's own file."""
        return tuple(one for one in self.covariates if not picked(_variable_name(one), self.names))

    def digest(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        stamps = [(t.times.view(np.int64), t.offsets, t.ends_interval) for t in self.tables]
        return fingerprint(stamps, [table.numbers for table in self.tables], self.covariates)

    def for_each(self, names: Sequence[str]) -> dict[str, "WeatherFile"]:
        """Each series' own weather, if rows, files or headers are named for series; else this."""
        own = self._by_rows(names) or self._by_headers(names)
        missing = replace(self, tables=[]) if own else self
        return {name: own.get(name, missing) for name in names}

    def weather_for(self, days: Days, diagnostics: Diagnostics) -> Weather:
        if not self.tables:
            raise InputError(
                f"The weather is given for each series, and there is none for {days.name!r}. "
                "Add it under that name."
            )
        chosen = {
            _key(n) for one in self.covariates for n in picked(_variable_name(one), self.names)
        }
        loads = {name for table in days.layout.get("tables", ()) for name in table.get("value", ())}
        names: dict[str, str] = {}
        columns: dict[tuple[str, bool], list[TimedValues]] = defaultdict(list)
        for table in self.tables:
            _explain_repeats(table, diagnostics)
            seconds = table.times.view(np.int64) - table.ends_interval
            for header, values in table.numbers.items():
                if header not in loads and (not chosen or _key(header) in chosen):
                    name = names.setdefault(_key(header), _variable_name(header))
                    samples = TimedValues.of(seconds, table.offsets, values)
                    columns[name, words.FORECAST.within(header)].append(samples)

        variables: dict[str, Variable] = defaultdict(Variable)
        for (name, is_forecast), parts in columns.items():
            samples = _without_error_codes(name, TimedValues.joined(parts), diagnostics)
            if len(samples.values):
                if is_forecast:
                    variables[name].forecasts = [samples]
                else:
                    variables[name].measured = samples
        return Weather(dict(variables))

    def _by_rows(self, names: Sequence[str]) -> dict[str, "WeatherFile"]:
        """Split by the column of labels, or by the files' names, that names the most series."""
        by_fold = {name.strip().casefold(): name for name in names}
        parts: dict[str, list[TimedColumns]] = defaultdict(list)
        shared = []
        for table in self.tables:
            splits = [_rows_by_name(cells, by_fold, str) for cells in table.labels.values()]
            splits.append(_rows_by_name(table.files, by_fold, stem))
            best = max(splits, key=len)
            for name, rows in best.items():
                parts[name].append(table.take(rows))
            if not best and not table.labels and len(set(table.files)) == 1:
                shared.append(table)
        return {name: replace(self, tables=own + shared) for name, own in parts.items()}

    def _by_headers(self, names: Sequence[str]) -> dict[str, "WeatherFile"]:
        """Split headers such as "north_temperature". One that names no series is for all."""
        by_words = {words.fold(name): name for name in names}
        owners = {h: _owner(h, by_words) for table in self.tables for h in table.numbers}

        def columns_of(name: str, table: TimedColumns) -> TimedColumns:
            own = {owners[h][1]: x for h, x in table.numbers.items() if owners[h][0] in (name, "")}
            return replace(table, numbers=own)

        return {
            name: replace(self, tables=[columns_of(name, table) for table in self.tables])
            for name in {owner for owner, _ in owners.values() if owner}
        }


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # a name that no file could have
        return False


def _variable_name(header: str) -> str:
    """The header without the words that say whether it is measured or forecast."""

    def kept(word: re.Match[str]) -> str:
        return "" if words.FORECAST.within(word[0]) or _MEASURED.within(word[0]) else word[0]

    name = _WORD.sub(kept, header)
    if name != header:
        name = re.sub(r"\(\s*\)|\[\s*\]|(?<=[\s_])[\s_]+", "", name).strip(" _-.,:")
    return name or "weather"


def _key(header: str) -> str:
    """One key for a variable's measured and forecast columns, however they are spelled."""
    name = _variable_name(header)
    return words.fold(name) or name


def _rows_by_name(
    cells: np.ndarray, by_fold: dict[str, str], label_of: Callable[[str], str]
) -> dict[str, np.ndarray]:
    found: dict[str, list[np.ndarray]] = defaultdict(list)
    for cell, rows in pd.Series(cells).groupby(cells).indices.items():
        label = label_of(str(cell)).strip()
        if name := by_fold.get(label.casefold()) or by_fold.get(_variable_name(label).casefold()):
            found[name].append(np.asarray(rows))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def _owner(header: str, by_words: dict[str, str]) -> tuple[str, str]:
    """The series whose name is the longest run of a header's words, and the other words."""
    parts = words.fold(header).split()
    for length in range(len(parts), 0, -1):
        for first in range(len(parts) - length + 1):
            if name := by_words.get(" ".join(parts[first : first + length])):
                return name, "_".join(parts[:first] + parts[first + length :]) or "weather"
    return "", header


def _explain_repeats(table: TimedColumns, diagnostics: Diagnostics) -> None:
    """Say that values for one time were averaged, which suits stations but not forecasts."""
    instants = table.times.view(np.int64) - np.nan_to_num(table.offsets)
    if len(np.unique(instants)) >= (1 - _REPEATS) * len(instants):
        return
    for cells in [*table.labels.values(), table.files]:
        if not pd.DataFrame({"time": instants, "label": cells}).duplicated().mean() > _REPEATS:
            stations = listing(dict.fromkeys(cells), 5)
            diagnostics.note(f"Where the weather has several rows for a time, {stations}, "
                             "their mean is used.")  # fmt: skip
            return
    rows = pd.DataFrame(table.numbers).groupby(instants).nunique()
    if (rows > 1).any(axis=1).mean() > _REPEATS:
        diagnostics.warn(
            "weather repeats",
            "The weather has differing rows for the same times, and their mean is used. If they "
            "are forecasts made at several times, the later ones flatter the test: keep only the "
            "last one that came before you would forecast.",
        )


def _without_error_codes(name: str, samples: TimedValues, diagnostics: Diagnostics) -> TimedValues:
    """Drop values such as -999, but only far from all others: 99.9 is a plausible humidity."""
    values = samples.values
    is_code = np.isin(values, _ERROR_CODES)
    if is_code.all() or not (is_code := is_code & far_outside(values, values[~is_code])).any():
        return samples
    codes = ", ".join(f"{code:g}" for code in np.unique(values[is_code]))
    diagnostics.note(f"Weather: {codes} in {name!r} was taken as missing, {is_code.sum():,} times.")
    return TimedValues(*(column[~is_code] for column in samples))
