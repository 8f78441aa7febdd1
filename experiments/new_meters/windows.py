"""Stretches of real series that stand for new meters: a short history, then 28 test days."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import gasom

TEST_DAYS = 28
LEAD = 14  # hours
FILES = {"countries": "europe35.csv.gz", "offices": "bdg2_offices.csv.gz"}
# The span of the test days. The design was chosen on "development", and "report" is published.
PERIODS = {
    ("development", "countries"): ("2016-03-01", "2017-11-30"),
    ("development", "offices"): ("2016-03-01", "2016-12-10"),
    ("report", "countries"): ("2018-01-01", "2018-12-31"),
    ("report", "offices"): ("2017-01-02", "2017-12-31"),
}
_CHECKED_DAYS = 21  # before the test days


@dataclass(frozen=True)
class Window:
    folder: Path
    group: str
    series: str
    test_from: str

    def __str__(self) -> str:
        return f"{self.series} {self.test_from}"

    def readings(self, history: int) -> pd.Series:
        first = pd.Timestamp(self.test_from) - pd.Timedelta(days=history)
        last = pd.Timestamp(self.test_from) + pd.Timedelta(days=TEST_DAYS, seconds=-1)
        return _table(self.folder / FILES[self.group])[self.series][first:last]

    def days(self, history: int):
        holidays = self.series if self.group == "countries" else "US"
        return gasom.load(self.readings(history), holidays=holidays)

    def is_usable(self) -> bool:
        """Whether the meter is alive, with next to no gaps."""
        readings = self.readings(_CHECKED_DAYS)
        alive = (readings > 0) & (readings.diff() != 0)
        return bool(readings.isna().sum() <= 2 and alive.mean() > 0.5)


def windows(folder: Path, purpose: str, group: str, count: int) -> list[Window]:
    """The series take turns, each at a random date. A larger `count` only adds windows."""
    random = np.random.default_rng(list(PERIODS).index((purpose, group)))
    dates = pd.date_range(*PERIODS[purpose, group])[:-TEST_DAYS]
    found: list[Window] = []
    while len(found) < count:
        for series in random.permutation(_table(folder / FILES[group]).columns):
            window = Window(folder, group, str(series), str(random.choice(dates))[:10])
            found += [window] * window.is_usable()
    return found[:count]


@cache
def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)
