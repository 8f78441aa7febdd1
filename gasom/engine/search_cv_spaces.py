"""scikit-learn's ways to describe a search, as one gasom space.

`RandomizedSearchCV` takes lists of options, SciPy's distributions, and a list of several spaces.
"""

import re
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from gasom.engine.space import FLOAT_DIGITS, Choice, Dimension, Float, Int, Params, Space
from gasom.errors import InputError

SELECTOR = "which space"  # no estimator has a parameter with a blank in its name

_QUANTILES = 1000


class SearchSpace:
    """One space, or a list of them joined under a `Choice` that turns one on.

    A parameter that several spaces have is numbered in the joined one: `C[0]`, `C[1]`.
    """

    def __init__(self, given: Any) -> None:
        is_list = isinstance(given, list | tuple)
        self._parts = [_dimensions(part) for part in (given if is_list else [given])]
        self._uses = Counter(name for part in self._parts for name in part)
        self.names = list(self._uses)  # as the estimator knows them
        if not self.names:
            raise InputError(
                'The space has no parameters. Give a dict such as {"C": [0.1, 1, 10]}.'
            )
        self.dimensions = self._parts[0] if len(self._parts) == 1 else self._joined()

    def starts(self, start_from: Any) -> Any:
        """Starting points in the joined space's names, each in the first space that it fits."""
        if len(self._parts) == 1 or not isinstance(start_from, Mapping | list | tuple):
            return start_from
        points = [start_from] if isinstance(start_from, Mapping) else start_from
        return [self._placed(point) for point in points]

    def _joined(self) -> dict[str, Dimension]:
        joined: dict[str, Dimension] = {SELECTOR: Choice(range(len(self._parts)))}
        for index, part in enumerate(self._parts):
            for name, dimension in part.items():
                when = {SELECTOR: index} | self._numbered(dimension.when or {}, index)
                joined |= self._numbered({name: replace(dimension, when=when)}, index)
        return joined

    def _numbered(self, named: Mapping[str, Any], index: int) -> dict[str, Any]:
        return {f"{n}[{index}]" if self._uses[n] > 1 else n: value for n, value in named.items()}

    def _placed(self, point: Any) -> Any:
        if not isinstance(point, Mapping) or SELECTOR in point:
            return point
        for index, part in enumerate(self._parts):
            with suppress(InputError):
                if part or point:
                    Space(part).locate(point, np.zeros(len(part)))
                return {SELECTOR: index} | self._numbered(point, index)
        raise InputError(f"The starting point {point!r} fits none of the spaces.")


def estimator_params(params: Params) -> Params:
    """A trial's parameters under the estimator's names."""
    return {re.sub(r"\[\d+\]$", "", n): value for n, value in params.items() if n != SELECTOR}


def _dimensions(part: Any) -> dict[str, Dimension]:
    if not isinstance(part, Mapping):
        raise InputError(f"The space is a dict of parameters, or a list of dicts, not {part!r}.")
    dimensions = {name: _dimension(name, given) for name, given in part.items()}
    return dimensions and Space(dimensions).dimensions


def _dimension(name: str, given: Any) -> Dimension:
    if isinstance(given, Dimension):
        return given
    if isinstance(given, range) and len(given) > 1:
        return Int(min(given[0], given[-1]), max(given[0], given[-1]), step=abs(given.step))
    if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str) and len(given):
        return _options(given.tolist() if isinstance(given, np.ndarray) else given)
    if not hasattr(given, "rvs"):
        raise InputError(
            f"The space has {name!r}: {given!r}. Give a list of options, a SciPy distribution, "
            "or a gasom.Int, gasom.Float or gasom.Choice."
        )
    try:
        return _distribution(given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The distribution of {name!r} gives no finite values ({error}). Check its "
            "arguments, as in scipy.stats.loguniform(0.01, 100)."
        ) from error


def _options(options: Sequence[Any]) -> Choice:
    """scikit-learn allows an option twice."""
    unique = {(type(o), o) if o is None or isinstance(o, str | Real) else id(o): o for o in options}
    return Choice(list(unique.values()))


def _distribution(given: Any) -> Dimension:
    family = getattr(getattr(given, "dist", None), "name", None)
    if family in ("uniform", "randint", "loguniform", "reciprocal"):
        low, high = given.support()
        if family == "randint":
            return Int(int(low), int(high))
        if family == "uniform":
            return Uniform(float(low), float(high))
        if len(given.args) <= 2 and "loc" not in given.kwds:  # a shifted one is not log-uniform
            return Float(float(low), float(high), log=True)
    generator = np.random.RandomState(0)
    draws = [given.rvs(random_state=generator)]
    if hasattr(given, "ppf"):
        quantiles = given.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    else:
        draws += [given.rvs(random_state=generator) for _ in range(_QUANTILES - 1)]
        if not all(isinstance(draw, Real) and not isinstance(draw, bool) for draw in draws):
            return _options(list({repr(draw): draw for draw in draws}.values()))
        quantiles = np.sort(draws)
    is_whole = np.asarray(draws).dtype.kind in "iu"
    table = tuple(np.asarray(quantiles, int if is_whole else float).tolist())
    return (_DistributedInt if is_whole else _DistributedFloat)(table[0], table[-1], table=table)


@dataclass(frozen=True, repr=False)
class Uniform(Float):
    """A range without its ends. SciPy never draws them, so users write `uniform(0, 4)` for a
    parameter that must be above 0, and `guided` likes to try the ends."""

    def decode(self, gene: float) -> float:
        margin = 10.0**-FLOAT_DIGITS
        return super().decode(min(max(gene, margin), 1 - margin))


@dataclass(frozen=True, repr=False)
class _Distributed:
    """A range whose gene is a quantile, so that random draws follow the distribution."""

    table: tuple[Any, ...] = field(kw_only=True)  # evenly spaced quantiles

    def __repr__(self) -> str:
        checksum = zlib.crc32(repr(self.table).encode())  # a journal's key holds this text
        return f"Distribution({self.table[0]:g} to {self.table[-1]:g}, {checksum:08x})"

    @cached_property
    def _values(self) -> np.ndarray:
        return np.array(self.table)


@dataclass(frozen=True, repr=False)
class _DistributedFloat(_Distributed, Float):
    def decode(self, gene: float) -> float:
        value = np.interp(gene, np.linspace(0, 1, len(self.table)), self._values)
        return min(max(float(f"{value:.{FLOAT_DIGITS}e}"), self.low), self.high)

    def encode(self, value: float) -> float:
        return float(np.interp(value, self._values, np.linspace(0, 1, len(self.table))))


@dataclass(frozen=True, repr=False)
class _DistributedInt(_Distributed, Int):
    @cached_property
    def levels(self) -> Sequence[int]:
        return sorted(set(self.table))

    def decode(self, gene: float) -> int:
        return self.table[min(int(gene * len(self.table)), len(self.table) - 1)]

    def encode(self, value: int) -> float:
        first, end = self._values.searchsorted([value, value + 1])
        return float(first + end) / 2 / len(self.table)
