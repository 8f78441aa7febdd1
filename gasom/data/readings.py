"""What passes between the steps of loading: the readings and the diagnostics."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gasom.notices import Notice

Layout = dict[str, Any]  # how data were read, as JSON values; see `Days.layout`


@dataclass(frozen=True)
class Readings:
    """Load in any order, with any repeats and gaps."""

    # A wall-clock second inside each reading's interval. The last second stands for a stamp that
    # ends its interval, which puts the reading in the right slot whatever the step turns out to be.
    times: np.ndarray  # datetime64[s]
    load: np.ndarray
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    is_energy: bool = False  # energy adds up over an interval, where power averages
    timezone: str | None = None  # of the wall clock, where the data name it
    unit: str | None = None
    # For each header: the columns of "time" and "value", and what `Diagnostics.detected` held.
    layouts: list[Layout] = field(default_factory=list)

    @staticmethod
    def joined(parts: list["Readings"]) -> "Readings":
        """The rows of all. A covariate is NaN in the rows of a part that lacks it."""
        if len(parts) == 1:
            return parts[0]
        covariates = {
            name: np.concatenate([p.covariates.get(name, p.load * np.nan) for p in parts])
            for name in dict.fromkeys(name for part in parts for name in part.covariates)
        }
        return Readings(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.load for part in parts]),
            covariates,
            all(part.is_energy for part in parts),
            unit=parts[0].unit if len({part.unit for part in parts}) == 1 else None,
            layouts=[layout for part in parts for layout in part.layouts],
        )

    def keys(self, zones: np.ndarray) -> np.ndarray:
        """One number for each row's zone and time. Seconds take fewer than 40 bits."""
        return (zones.astype(np.int64) << 40) + self.times.view(np.int64)

    def take(self, rows: np.ndarray) -> "Readings":
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        return replace(self, times=self.times[rows], load=self.load[rows], covariates=covariates)


@dataclass
class Diagnostics:
    """What was understood and what was repaired, kept to show to the user."""

    notes: list[str] = field(default_factory=list)
    repairs: Counter[str] = field(default_factory=Counter)
    warnings: list[Notice] = field(default_factory=list)  # the notes that nobody should miss
    # What was made of the table being read: "date_order", "decimal", "stamps", "utc_offsets", and
    # "zone" for the time zone that its days of 23 or 25 hours suggest.
    detected: Layout = field(default_factory=dict)

    def add(self, other: "Diagnostics") -> None:
        self.notes += [note for note in other.notes if note not in self.notes]
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        self.repairs += other.repairs

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, kind: str, sentence: str) -> None:
        self.note(sentence)
        if sentence not in self.warnings:
            self.warnings.append(Notice(kind, sentence))

    def count(self, repair: str, readings: int | np.integer) -> None:
        if readings:
            self.repairs[repair] += int(readings)


def listing(names: Iterable[object], most: int = 30) -> str:
    """Users' names as a message quotes them: escaped, and cut short if long or many."""
    quoted = [repr(str(name)[:80]) for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
