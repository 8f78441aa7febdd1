"""Scaling values, with scales learned from the history alone, and changing the step of days."""

from dataclasses import dataclass

import numpy as np

HOURS = 24  # of a day


@dataclass(frozen=True)
class Scale:
    offset: float
    unit: float

    @classmethod
    def to_range(cls, values: np.ndarray) -> "Scale":
        """The lowest value becomes 0 and the highest 1."""
        low, high = np.nanmin(values), np.nanmax(values)
        return cls(float(low), float(high - low) or 1.0)

    @classmethod
    def standard(cls, values: np.ndarray) -> "Scale":
        """The mean becomes 0 and the standard deviation 1."""
        return cls(float(np.nanmean(values)), float(np.nanstd(values)) or 1.0)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.offset) / self.unit

    def undo(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.unit + self.offset


@dataclass(frozen=True)
class LoadScale:
    """The scale on which load is modelled.

    It is logarithmic where the load stays well above zero, so that differences are ratios, and
    linear where it does not, as with load net of solar power.
    """

    floor: float | None  # lower load is raised to this before the logarithm; None if linear
    scale: Scale

    @classmethod
    def of(cls, values: np.ndarray) -> "LoadScale":
        # A percentile, so that one blackout does not decide the scale for years of load.
        low, middle = np.nanpercentile(values, [0.1, 50])
        if low > 0 and low > 0.1 * middle:
            return cls(low / 2, Scale.standard(np.log(np.maximum(values, low / 2))))
        return cls(None, Scale.standard(values))

    def apply(self, values: np.ndarray) -> np.ndarray:
        logged = values if self.floor is None else np.log(np.maximum(values, self.floor))
        return self.scale.apply(logged)

    def undo(self, scaled: np.ndarray) -> np.ndarray:
        values = self.scale.undo(scaled)
        return values if self.floor is None else np.exp(values)


def coarse(days: np.ndarray, parts: int) -> np.ndarray:
    """Means over at most `parts` stretches of each day, so that fine data cost no more."""
    readings = days.shape[-1]
    if readings <= parts:
        return days
    edges = np.arange(parts + 1) * readings // parts
    return np.add.reduceat(days, edges[:-1], axis=-1) / np.diff(edges)


def refined(days: np.ndarray, readings: int) -> np.ndarray:
    """From the means over stretches of a day back to its readings, by linear interpolation."""
    if days.shape[-1] == readings:
        return days
    centres = coarse(slots := np.arange(readings), days.shape[-1])
    return days @ np.array([np.interp(slots, centres, part) for part in np.eye(len(centres))])


def neighbour_weights(parts: int, hours: float) -> np.ndarray:
    """(parts, parts) of a day: 1 for a part itself, and less by 1/e for every `hours` apart."""
    steps = np.arange(parts) * HOURS / parts
    return np.exp(-np.abs(steps - steps[:, None]) / hours)
