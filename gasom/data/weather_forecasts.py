"""The weather as it was forecast, beside the days of a load. Workers import this, so no pandas."""

from dataclasses import dataclass, replace

import numpy as np

LEAST_ARCHIVED = 30  # forecasts with archived weather, on which intervals can be calibrated


@dataclass(frozen=True, eq=False)
class WeatherForecasts:
    """What was forecast for each covariate that came from a weather source.

    `Days.covariates` holds the same variables as they turned out.
    """

    # By covariate: (issues, days, readings a day), the freshest issue first. NaN where none is.
    values: dict[str, np.ndarray]
    # By covariate, the first row with a real forecast. Before it, `values` repeats measurements.
    archived_from: dict[str, int]
    # By covariate: (days, readings a day). For an origin at each reading, how many of that day's
    # measurements are known. It is 0 all day where they come only once the day has ended.
    known: dict[str, np.ndarray]
    # For each issue, the most hours before its time at which a value had been published.
    hours_ahead: tuple[float, ...] = (np.inf,)
    # The attribution that the source's licence asks for.
    credit: str | None = None

    @property
    def all_archived_from(self) -> int:
        """The first row from which every covariate has real forecasts."""
        return max(self.archived_from.values())

    def head(self, count: int) -> "WeatherForecasts":
        """The first `count` days."""
        return self._rows(0, count)

    def tail_from(self, row: int) -> "WeatherForecasts":
        return self._rows(row, None)

    def _rows(self, first: int, stop: int | None) -> "WeatherForecasts":
        known = {name: days[first:stop] for name, days in self.known.items()}
        archived_from = {
            name: min(max(row - first, 0), len(known[name]))
            for name, row in self.archived_from.items()
        }
        values = {name: issues[:, first:stop] for name, issues in self.values.items()}
        return replace(self, values=values, archived_from=archived_from, known=known)

    def measured_before(self, name: str, origins: np.ndarray) -> np.ndarray:
        """For each origin, the first position whose measurement is not known yet."""
        known = self.known[name]
        slots = origins % known.shape[1]
        return origins - slots + np.minimum(known.take(origins, mode="clip"), slots)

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
        return [arrays, self.known, self.archived_from, self.hours_ahead]
