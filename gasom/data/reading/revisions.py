"""Rows that a later revision of the same interval replaces."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gasom.data.clock import near_clock_change
from gasom.data.reading import words
from gasom.data.reading.stamps import is_dated, read_stamps
from gasom.data.reading.table import Column
from gasom.data.readings import Diagnostics, Readings, listing
from gasom.errors import InputError

# Autumn's two readings for one hour may be stamped this far apart, and neither revises the other.
_SAME_NIGHT = 2 * 3600  # seconds


def is_revision_date(column: Column) -> bool:
    return words.BOOKKEEPING.within(column.name) and is_dated(column)


@dataclass(frozen=True)
class Revisions:
    """The columns that say when each row was written."""

    columns: list[Column]
    date_order: str | None = None

    def superseded(self, readings: Readings, zone: np.ndarray) -> np.ndarray:
        """The rows whose zone and time have a reading of a later date. No date is the earliest."""
        found = np.zeros(len(zone), bool)
        # When a row was revised says more than when it was created or exported.
        for column in sorted(self.columns, key=lambda c: not words.REVISED.within(c.name)):
            rows = np.flatnonzero(~found & ~np.isnan(readings.load))
            seconds = readings.times[rows].view(np.int64)
            keys = pd.Index(readings.keys(zone)[rows])
            twice = keys.duplicated(keep=False)
            rows, seconds, keys = rows[twice], seconds[twice], keys[twice]
            if not len(rows) or len(column.take(rows).cells.unique()) < 2:
                continue
            written = self._instants(column)[rows]
            latest = pd.Series(written).groupby(keys).transform("max").to_numpy()
            found[rows] = written < latest - _SAME_NIGHT * near_clock_change(seconds)
        return found

    def announce(self, superseded: int | np.integer, diagnostics: Diagnostics) -> None:
        diagnostics.count("readings replaced by a later revision", superseded)
        if superseded:
            names = listing(column.name for column in self.columns)
            diagnostics.note(f"Where a time has several rows, the latest by {names} was read.")

    def _instants(self, column: Column) -> np.ndarray:
        try:
            stamps = read_stamps(column, self.date_order, Diagnostics())
        except InputError as error:
            raise InputError(f"{column.name!r} tells which rows are revised. {error}") from error
        return np.nan_to_num(stamps.wall - np.nan_to_num(stamps.offsets), nan=-np.inf)
