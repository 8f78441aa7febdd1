"""Weather as a source gives it: time-stamped values, not yet on the load's clock or step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Samples(NamedTuple):
    """The values of one column, in any order, without its empty cells."""

    seconds: np.ndarray  # since 1970, as stamped
    offsets: np.ndarray  # seconds ahead of UTC, and NaN where a stamp states none
    values: np.ndarray

    @classmethod
    def of(cls, seconds: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> "Samples":
        given = np.isfinite(values)
        return cls(seconds[given], offsets[given], values[given])

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass
class Variable:
    """One quantity, such as temperature. It has measurements, forecasts, or both."""

    measured: Samples | None = None
    forecasts: list[Samples] = field(default_factory=list)  # for each of `Weather.hours_ahead`


@dataclass(frozen=True)
class Weather:
    variables: dict[str, Variable]
    hours_ahead: tuple[float, ...] = (np.inf,)  # see `WeatherForecasts`
    credit: str | None = None
