"""Alphabets for a series: SAX (Lin et al., 2007), aSAX (Pham et al., 2010) and the fuzzy FPLS-Sym.

All work in standard deviations from the mean, and give one symbol to a segment of readings.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

MOST_LLOYD_ROUNDS = 300


@dataclass(frozen=True)
class Alphabet:
    breakpoints: np.ndarray  # (symbols - 1,) ascending
    means: np.ndarray  # (symbols,) of the training values under each symbol

    @classmethod
    def gaussian(cls, values: np.ndarray, symbols: int) -> "Alphabet":
        """SAX: each symbol would be equally likely if the values were normal."""
        breakpoints = np.array([NormalDist().inv_cdf(i / symbols) for i in range(1, symbols)])
        return cls(breakpoints, _interval_means(np.sort(values, axis=None), breakpoints))

    @classmethod
    def adaptive(cls, values: np.ndarray, symbols: int) -> "Alphabet":
        """aSAX: Lloyd's algorithm moves SAX's breakpoints to where the values lie."""
        ordered, breakpoints = np.sort(values, axis=None), cls.gaussian(values, symbols).breakpoints
        for _ in range(MOST_LLOYD_ROUNDS):
            means = _interval_means(ordered, breakpoints)
            breakpoints, previous = (means[:-1] + means[1:]) / 2, breakpoints
            if np.array_equal(breakpoints, previous):
                break
        return cls(breakpoints, means)

    def __len__(self) -> int:
        return len(self.means)

    @property
    def midpoints(self) -> np.ndarray:
        """The middle of each interval. The outer two have none, and get their training means."""
        inner = (self.breakpoints[:-1] + self.breakpoints[1:]) / 2
        return np.r_[self.means[0], inner, self.means[-1]]

    def symbols(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.breakpoints, values, side="right")

    def mindist(self, first: np.ndarray, second: np.ndarray, segment: int) -> np.ndarray:
        """MINDIST of words along the last axis: a lower bound on the distance of their readings."""
        low, high = np.minimum(first, second), np.maximum(first, second)
        edges = np.r_[0, self.breakpoints, 0]  # the ends are never used
        gaps = np.where(high - low > 1, edges[high] - edges[low + 1], 0)
        return np.sqrt(segment * (gaps**2).sum(axis=-1))


def memberships(
    segments: np.ndarray, centres: np.ndarray, overlap: float, magnitudes: np.ndarray
) -> np.ndarray:
    """FPLS-Sym: (…, symbols), the mean triangular membership of each segment's fitted line.

    The line's mean error, as a share of the readings' `magnitudes`, widens the triangles.
    """
    steps = np.arange(segments.shape[-1]) - (segments.shape[-1] - 1) / 2
    slopes = segments @ steps / (steps @ steps or 1)
    lines = segments.mean(axis=-1, keepdims=True) + slopes[..., None] * steps
    reach = overlap + (np.abs(lines - segments) / magnitudes).mean(axis=-1, keepdims=True)
    total = sum(
        np.maximum(1 - np.abs(point[..., None] - centres) / reach, 0)
        for point in np.moveaxis(lines, -1, 0)
    )
    return np.asarray(total) / len(steps)


def to_ordinal(symbols: np.ndarray, count: int) -> np.ndarray:
    """Symbol s, counted from 0, becomes s ones and then zeros (Cheng et al., 2008)."""
    return (symbols[..., None] > np.arange(count - 1)).astype(np.float32)


def from_ordinal(outputs: np.ndarray) -> np.ndarray:
    """The number of outputs above a half before the first that is not."""
    return np.cumprod(outputs > 0.5, axis=-1).sum(axis=-1)


def _interval_means(ordered: np.ndarray, breakpoints: np.ndarray) -> np.ndarray:
    """The mean value in each interval. An empty one gets its middle, or its one breakpoint."""
    edges = np.r_[breakpoints[0], breakpoints, breakpoints[-1]]
    parts = np.split(ordered, np.searchsorted(ordered, breakpoints))
    middles = (edges[:-1] + edges[1:]) / 2
    return np.array([p.mean() if len(p) else m for p, m in zip(parts, middles, strict=True)])
