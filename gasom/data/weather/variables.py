"""Weather as a source gives it: time-stamped values, not yet on the load's clock or step."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gasom.data.reading.words import fold


class TimedValues(NamedTuple):
    """The values of one column, in any order, without its empty cells."""

    seconds: np.ndarray  # since 1970, as stamped
    offsets: np.ndarray  # seconds ahead of UTC, and NaN where a stamp states none
    values: np.ndarray

    @classmethod
    def of(cls, seconds: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> "TimedValues":
        given = np.isfinite(values)
        return cls(seconds[given], offsets[given], values[given])

    @classmethod
    def joined(cls, parts: Sequence["TimedValues"]) -> "TimedValues":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass
class Variable:
    """One quantity, such as temperature. It has measurements, forecasts, or both."""

    measured: TimedValues | None = None
    forecasts: list[TimedValues] = field(default_factory=list)  # for each of `Weather.hours_ahead`


@dataclass(frozen=True)
class Weather:
    variables: dict[str, Variable]
    hours_ahead: tuple[float, ...] = (np.inf,)  # see `WeatherForecasts`
    credit: str | None = None


def picked(wanted: str, names: Collection[str]) -> list[str]:
    """The variables that a user means: by name, or else by some words, or else by their start."""
    key = fold(wanted)
    tiers = (
        [name for name in names if name == wanted or (key and fold(name) == key)],
        [name for name in names if key and f" {key} " in f" {fold(name)} "],
        [name for name in names if key and f" {key}" in f" {fold(name)}"],
    )
    return next(filter(None, tiers), [])


def far_outside(values: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Where the values miss the range of the usual ones by more than that range is wide."""
    low, high = usual.min(), usual.max()
    return np.maximum(low - values, values - high) > high - low
