"""The matrix of days, which every forecaster reads. Workers import this file, so no pandas."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gasom.notices import Notice

SECONDS_A_DAY = 86_400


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
    # The flat positions that repairs changed and what they held, and how the repairs were made:
    # enough for `cleaning.origin` to make them again from less.
    originals: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    keep_outliers: bool = False

    def __digest_state__(self) -> dict[str, Any]:
        """The state that enters the digest of a user's function that captures these days.

        Stored trials are found by it, so it keeps the form that version 0.2 gave it.
        """
        return vars(self) | {"warnings": tuple(map(str, self.warnings))}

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

    def head(self, count: int) -> "Days":
        """The first `count` days."""
        covariates = {name: values[:count] for name, values in self.covariates.items()}
        values = self.values[:count]
        is_cut = self.last_stamped is None or self.last_stamped >= values.size
        last_stamped = None if is_cut else self.last_stamped
        return replace(self, values=values, covariates=covariates, last_stamped=last_stamped)
