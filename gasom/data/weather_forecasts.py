"""The weather as it was forecast, beside the days of a load. Workers import this, so no pandas."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class WeatherForecasts:
    """What was forecast for each covariate that came from a weather source.

    `Days.covariates` holds the same variables as they turned out.
    """

    # By covariate: (issues, days, readings a day), the freshest issue first. NaN where none is.
    values: dict[str, np.ndarray]
    # By covariate, the first row with a real forecast. Before it, `values` repeats measurements.
    archived_from: dict[str, int]
    # For each issue, the most hours before its time at which a value had been published.
    hours_ahead: tuple[float, ...] = (np.inf,)
    # The covariates whose measurements are known only once their day has ended.
    measured_daily: tuple[str, ...] = ()
    # The attribution that the source's licence asks for.
    credit: str | None = None

    @property
    def complete(self) -> np.ndarray:
        """For each day, whether every variable has a forecast for all of it."""
        return ~np.any([np.isnan(each).any(axis=(0, 2)) for each in self.values.values()], axis=0)

    def head(self, count: int) -> "WeatherForecasts":
        """The first `count` days."""
        values = {name: issues[:, :count] for name, issues in self.values.items()}
        archived_from = {name: min(row, count) for name, row in self.archived_from.items()}
        return replace(self, values=values, archived_from=archived_from)

    def measured_before(self, name: str, origins: np.ndarray) -> np.ndarray:
        """For each origin, the first position whose measurement is not known yet."""
        readings = self.values[name].shape[2]
        return origins - origins % readings if name in self.measured_daily else origins

    def at(self, name: str, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """A day's freshest forecast that was published at an origin, for each row and origin.

        `origins` are positions in readings, and broadcast against `rows`.
        """
        issues = self.values[name]
        if len(issues) == 1:
            return issues[0, rows]
        slots = np.arange(readings := issues.shape[2])
        hours = ((rows * readings - origins)[..., None] + slots + 1) * 24 / readings
        issue = np.minimum(np.searchsorted(self.hours_ahead, hours), len(issues) - 1)
        return issues[issue, rows[..., None], slots]

    def key(self) -> list[object]:
        """All of this that decides a forecast, for the key of a stored trial."""
        arrays = [np.nan_to_num(each, nan=np.inf) for each in self.values.values()]  # NaNs differ
        return [arrays, repr([self.archived_from, self.hours_ahead, self.measured_daily])]
