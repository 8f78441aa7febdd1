"""IPMPR's patterns: the typical days of each type, pooled with those of types that look alike."""

from dataclasses import dataclass

import numpy as np

# Types 0 to 6 are Monday to Sunday, and 7 to 11 are holidays on Monday to Friday.
WORKING, SUNDAY, HOLIDAYS = range(5), 6, range(7, 12)
LEAST_DAYS = 5  # for a standard deviation to mean much
PUBLISHED_READINGS = 96  # a day, at which the threshold of similarity is stated


def day_types(weekdays: np.ndarray, is_holiday: np.ndarray) -> np.ndarray:
    return weekdays + 7 * (is_holiday & (weekdays < 5))


def typical(features: np.ndarray, types: np.ndarray, limit: float) -> np.ndarray:
    """Whether each day keeps every feature within `limit` standard deviations of its type's mean.

    A type that would keep too few days keeps them all. A feature that is NaN does not count.
    """
    kept = np.ones(len(types), bool)
    for kind in np.unique(types):
        rows = features[types == kind]
        if len(rows) > LEAST_DAYS:
            known = ~np.isnan(rows)
            count = np.maximum(known.sum(axis=0), 1)
            misses = np.where(known, rows - np.nansum(rows, axis=0) / count, 0) ** 2
            inside = (misses * (count - 1) <= limit**2 * misses.sum(axis=0)).all(axis=1)
            kept[types == kind] = inside | (inside.sum() < LEAST_DAYS)
    return kept


@dataclass(frozen=True)
class Patterns:
    days: np.ndarray  # (days, readings a day)
    types: np.ndarray
    outlines: dict[int, np.ndarray]  # mean and standard deviation, of each type with enough days

    @classmethod
    def of(cls, days: np.ndarray, types: np.ndarray) -> "Patterns":
        groups = {int(kind): days[types == kind] for kind in np.unique(types)}
        outlines = {
            kind: np.r_[rows.mean(axis=0), rows.std(axis=0, ddof=1)]
            for kind, rows in groups.items()
            if len(rows) >= LEAST_DAYS
        }
        return cls(days, types, outlines)

    def pool(self, kind: int, similarity: float) -> np.ndarray:
        """The days that estimate a type's pattern. A rare type adds those of related types."""
        if kind in self.outlines:
            alike = [other for other in self.outlines if self.distance(kind, other) <= similarity]
            return self.days[np.isin(self.types, alike)]
        rest = [kind, *HOLIDAYS]
        for kin in [WORKING] if kind in WORKING else [rest, [*rest, SUNDAY], [*rest, SUNDAY, 5]]:
            if (rows := np.isin(self.types, kin)).sum() >= LEAST_DAYS:
                return self.days[rows]
        return self.days

    def distance(self, kind: int, other: int) -> float:
        """The Euclidean distance between two outlines, divided by their highest value."""
        first, second = self.outlines[kind], self.outlines[other]
        highest = max(np.abs(first).max(), np.abs(second).max()) or 1
        scale = (PUBLISHED_READINGS / self.days.shape[1]) ** 0.5 / highest
        return float(np.linalg.norm(first - second) * scale)
