"""The matrix of days, which every forecaster reads. Workers import this file, so no pandas."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from gasom.data.weather_forecasts import WeatherForecasts
from gasom.notices import Notice

SECONDS_A_DAY = 86_400
WEEK = 7  # days


@dataclass(frozen=True, eq=False)
class Days:
    """A load series with one row for each local calendar day, none skipped.

    A reading that is missing and was not repaired is NaN. That includes the rest of an unfinished
    last day, and later rows that exist only because a covariate is known ahead.
    """

    values: np.ndarray  # (days, readings a day), float64
    start: np.datetime64  # the date of the first row
    name: str = "series"
    # Each covariate has the shape of `values`.
    covariates: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    # Sorted dates, reaching at least a year past the last row.
    holidays: np.ndarray = field(default_factory=lambda: np.array([], "datetime64[D]"), repr=False)
    # The first test day, where a named data set has a published one.
    test_from: np.datetime64 | None = None
    # How many readings each kind of repair touched, under a phrase fit to show.
    repairs: dict[str, int] = field(default_factory=dict)
    # What the reader understood and assumed, in sentences fit to show.
    notes: tuple[str, ...] = ()
    # JSON values such that `load(**source)` reads the series again. A pandas object has no
    # "dataset" entry, only its options.
    source: dict[str, Any] = field(default_factory=dict)
    # The name of each of `holidays`, in English where the calendar has that language.
    holiday_names: np.ndarray = field(default_factory=lambda: np.array([], str), repr=False)
    # The name of the wall clock's time zone, such as "Europe/Paris", where it is known.
    timezone: str | None = None
    # Those of the notes that may make a forecast wrong.
    warnings: tuple[Notice, ...] = ()
    # The flat position in `values` of the data's last reading, even if that was set aside.
    # Final zeros that only hold the place of readings to come do not count.
    last_stamped: int | None = None
    # The flat positions that repairs changed, and what they held before. With `keep_outliers` and
    # `closed`, that lets `cleaning.origin` repeat the repairs on the readings up to any time.
    originals: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    keep_outliers: bool = False
    # Those of `holidays` that the user listed as closed days.
    closed: tuple[np.datetime64, ...] = field(default=(), repr=False)
    # The flat positions of the readings that each kind of repair found faulty.
    faults: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    unit: str | None = None  # such as "kWh", where the data name it
    is_energy: bool = False  # energy adds up over an interval, where power averages
    # How the data were read, as JSON values: the step in seconds, and for each table its columns,
    # date order, decimal mark and stamps. `read_days` takes it, to read newer data the same way.
    layout: dict[str, Any] = field(default_factory=dict, repr=False)
    # What `timezone` was inferred from, if nothing named it: "offsets", or "day lengths", which
    # tell when the clock changes but not how far it is from UTC.
    timezone_from: str | None = None
    # Of stamps that were kept as written: (the UTC second from which it holds, offset in seconds).
    utc_offsets: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    # What was forecast for the covariates that came from a weather source.
    weather: WeatherForecasts | None = field(default=None, repr=False)

    def __digest_state__(self) -> dict[str, Any]:
        """The state that enters the digest of a user's function that captures these days.

        Stored trials are found by it, so it keeps the form that version 0.2 gave it. The later
        fields follow from the others, but for the weather.
        """
        names = [each.name for each in fields(self)]
        state = {name: getattr(self, name) for name in names[: names.index("closed")]}
        state["warnings"] = tuple(map(str, self.warnings))
        state["timezone"] = None if self.timezone_from else self.timezone
        return state | ({"weather": self.weather} if self.weather else {})

    def __len__(self) -> int:
        return len(self.values)

    @property
    def readings(self) -> int:
        """The number of readings in a day."""
        return self.values.shape[1]

    @property
    def dates(self) -> np.ndarray:
        return self.start + np.arange(len(self))

    @property
    def complete(self) -> np.ndarray:
        """For each day, whether it has all its readings."""
        return ~np.isnan(self.values).any(axis=1)

    def stamps(self, positions: np.ndarray) -> np.ndarray:
        """The wall-clock start of each reading, counted from the first row's midnight."""
        return self.start.astype("datetime64[s]") + positions * (SECONDS_A_DAY // self.readings)

    @property
    def metered(self) -> np.ndarray:
        """`values` before any repair: with the faulty readings, and with NaN in every gap."""
        metered = self.values.copy()
        if self.originals is not None:
            positions, originals = self.originals
            inside = positions < metered.size
            metered.flat[positions[inside]] = originals[inside]
        return metered

    def head(self, count: int) -> "Days":
        """The first `count` days."""
        rows = self._rows(0, count)
        return replace(rows, weather=self.weather and self.weather.head(count))

    def tail_from(self, row: int) -> "Days":
        """The days from that row on. It does not cut `weather`, which must be joined afterwards."""
        rows = self._rows(row, len(self))
        is_inside = self.test_from is not None and self.test_from > rows.start
        return replace(rows, test_from=self.test_from if is_inside else None)

    def _rows(self, first: int, stop: int) -> "Days":
        values, offset = self.values[first:stop], first * self.readings

        def inside(positions: Any) -> Any:
            return (offset <= positions) & (positions < offset + values.size)

        last, originals = self.last_stamped, self.originals
        if originals is not None:
            kept = originals[0] >= offset  # later ones stay, as they are in stored trials' digests
            originals = originals[0][kept] - offset, originals[1][kept]
        return replace(
            self,
            values=values,
            start=self.start + first,
            covariates={name: matrix[first:stop] for name, matrix in self.covariates.items()},
            last_stamped=last - offset if last is not None and inside(last) else None,
            originals=originals,
            faults={kind: at[inside(at)] - offset for kind, at in self.faults.items()},
        )
