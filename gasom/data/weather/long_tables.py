"""Weather whose rows or files, and not its headers, say what each number is."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from gasom.data.reading import words
from gasom.data.reading.columns import TimedColumns
from gasom.data.reading.unpack import without_suffixes

_VALUE = words.Meaning("values? val wert messwert valeur valor valore waarde reading")
_VARIABLE = words.Meaning("variables? var param* element quantity metric measure field grandeur")


def with_telling_headers(tables: list[TimedColumns]) -> list[TimedColumns]:
    """A table for each variable of a long table, and tables of their own for rows of forecasts.

    Rows for the same time are averaged later, which is right only for stations.
    """
    tables = [part for table in tables for part in _by_variable(table)]
    files_differ = _are_mixed(np.concatenate([table.files for table in tables]))
    return [part for table in tables for part in _by_kind(table, files_differ)]


def stem(file: str) -> str:
    return without_suffixes(PurePath(file).name)


def _by_variable(table: TimedColumns) -> list[TimedColumns]:
    """Split a column such as "value" by the label, or the files' names, that names variables."""
    values = [header for header in table.numbers if _VALUE.is_all_of(header)]
    if len(values) != 1:
        return [table]
    for label, cells in [*table.labels.items(), ("", _mapped(stem, table.files))]:
        names = pd.unique(cells)
        if _VARIABLE.within(label) or any(map(words.WEATHER.within, names)):
            whole = _without(table, label)
            return [
                replace(whole, numbers={name: table.numbers[values[0]]}).take(cells == name)
                for name in map(str, names)
            ]
    return [table]


def _by_kind(table: TimedColumns, files_differ: bool) -> list[TimedColumns]:
    """Split off the rows that a label or their file's name calls a forecast."""
    label = next((label for label, cells in table.labels.items() if _are_mixed(cells)), "")
    if any(map(words.FORECAST.within, table.numbers)) or not (label or files_differ):
        return [table]
    is_forecast = _mapped(words.PLAIN_FORECAST.within, table.labels.get(label, table.files))
    measured = _without(table, label)
    forecasts = replace(measured, numbers={f"{h}_forecast": x for h, x in table.numbers.items()})
    parts = measured.take(~is_forecast), forecasts.take(is_forecast)
    return [part for part in parts if len(part.times)]


def _are_mixed(cells: np.ndarray) -> bool:
    return len(set(map(words.PLAIN_FORECAST.within, pd.unique(cells)))) == 2


def _mapped(function: Callable[[str], object], cells: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    return np.array([function(cell) for cell in distinct])[codes]


def _without(table: TimedColumns, label: str) -> TimedColumns:
    return replace(table, labels={k: cells for k, cells in table.labels.items() if k != label})
