"""The data sets that have a name, and where their files are."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from gasom.data.options import Span
from gasom.data.readings import Diagnostics, Readings

BUNDLED = Path(__file__).with_name("portugal.csv.gz")


@dataclass(frozen=True)
class Preset:
    holidays: str | None = None
    timezone: str | None = None
    start: str | None = None
    end: str | None = None
    test_from: str | None = None
    correct: Callable[[Readings, Diagnostics], Readings] | None = None

    def complete(self, span: Span) -> Span:
        """The user's bounds, completed by the preset's where those leave something to read."""
        start, end = (date.fromisoformat(day) if day else None for day in (self.start, self.end))
        if (span[0] and end and span[0] > end) or (span[1] and start and span[1] < start):
            return span
        return span[0] or start, span[1] or end


def _halve_autumn_hour(readings: Readings, diagnostics: Diagnostics) -> Readings:
    """The Portuguese source adds both passes of the repeated hour into one reading."""
    hours = np.array(["2012-10-28T01", "2013-10-27T01", "2014-10-26T01"], "datetime64[s]")
    doubled = np.isin(readings.times, hours)
    diagnostics.count("readings that held both clock-change hours halved", doubled.sum())
    return replace(readings, load=np.where(doubled, readings.load / 2, readings.load))


_PUBLISHED_SPLIT = Preset(start="2009-01-01", end="2019-12-31", test_from="2016-09-13")

PRESETS = {
    "portugal": Preset("PT", "Europe/Lisbon", correct=_halve_autumn_hour),
    "nyiso": replace(_PUBLISHED_SPLIT, holidays="US-NY", timezone="America/New_York"),
    "aemo": replace(_PUBLISHED_SPLIT, holidays="AU-NSW", timezone="Australia/Brisbane"),
    "ree": replace(_PUBLISHED_SPLIT, holidays="ES", timezone="Europe/Madrid"),
    "rte": Preset("FR", "Europe/Paris", "2013-01-01", "2019-12-31"),
    "elia": Preset("BE", "Europe/Brussels"),
    "gefcom": Preset("US"),
}


def local_files() -> dict[str, Path]:
    """The named data sets that need no download. Those in GASOM_DATA come first."""
    files = {"portugal": BUNDLED}
    if folder := os.environ.get("GASOM_DATA"):
        for suffix in (".csv.gz", ".csv"):
            for path in sorted(Path(folder).expanduser().glob(f"*{suffix}")):
                files[path.name.removesuffix(suffix).lower()] = path
    return files


def location(dataset: str) -> Path:
    """The file or folder that a name or a path stands for."""
    return local_files().get(dataset, Path(dataset).expanduser())
