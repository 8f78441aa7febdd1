"""Typed search spaces.

Strategies work on *genes*, one number from 0 to 1 for each parameter. Genes decode to a *point*,
the hashable identity of a candidate, and a point to the `params` that a fitness function gets.
"""

import itertools
import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from gasom.errors import InputError, check_choice

# A number for Int and Float, an option's index for Choice, None where a parameter is inactive.
Point = tuple[Any, ...]
Params = dict[str, Any]

FLOAT_DIGITS = 6  # a Float is rounded to about a millionth of its range
LARGEST_INT = 10**15  # beyond this, a float64 gene cannot reach every whole number


class AnyDimension:
    """What a type checker infers for the values of a dict that mixes Int, Float and Choice."""


@dataclass(frozen=True, repr=False)
class _Range(AnyDimension):
    low: Any
    high: Any
    log: bool = False
    step: Any = field(default=None, kw_only=True)
    when: Mapping[str, Any] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        what = f"{type(self).__name__}({self.low!r}, {self.high!r})"
        if not (_is_number(self.low) and _is_number(self.high) and _is_number(self._width)):
            raise InputError(f"{what} needs two finite numbers.")
        if self.low > self.high:
            raise InputError(f"{what} has its bounds reversed: put the lower one first.")
        if not isinstance(self.log, Integral | np.bool_ | None) or self.log not in (0, 1, None):
            raise InputError(
                f"The third argument of {what} is log, which is True or False, not {self.log!r}. "
                + (f"For a grid, write step={self.log}." if _is_number(self.log) else "")
            )
        if self.log and self.low <= 0:
            raise InputError(f"{what} is on a log scale, so its bounds must be above zero.")
        if self.log and math.isinf(float(self.high) / float(self.low)):
            raise InputError(f"{what} spans over 308 powers of ten. Narrow it.")
        if self.step is None:
            return
        if not _is_number(self.step) or self.step <= 0 or self._width / self.step > 2 * LARGEST_INT:
            raise InputError(f"The step of {what} must be a number above 0, not {self.step!r}.")
        if 0 < _exact(self.high) - _exact(self.low) < _exact(self.step):
            raise InputError(f"The step of {what} is longer than its range. Shorten it.")
        if self.log:
            raise InputError(f"{what} takes log or step, not both. List uneven values in a Choice.")

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step!r}"
        return f"{type(self).__name__}(low={self.low!r}, high={self.high!r}, log={self.log}{step})"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out an absent step, which version 0.1 lacked, so that its digests still match."""
        return {name: v for name, v in vars(self).items() if name != "step" or v is not None}

    @property
    def _grid(self) -> "_Grid":
        return _Grid(self.low, self.high, self.step, int if isinstance(self, Int) else float)

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _stretch(self, gene: float, low: float, high: float) -> float:
        return low * (high / low) ** gene if self.log else low + gene * (high - low)

    def _shrink(self, value: float, low: float, high: float) -> float:
        if low == high:
            return 0.5
        if self.log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def locate(self, value: Any) -> Any:
        if not _is_number(value) or not self.low <= value <= self.high:
            raise InputError(f"{value!r} is not a number from {self.low} to {self.high}")
        if self.step is None:
            return value
        nearest = self._grid.decode(self._grid.encode(value))
        if abs(nearest - value) > 1e-6 * self.step:
            raise InputError(f"{value!r} is not {self.low} plus whole steps of {self.step}")
        return nearest


class _Grid(Sequence[Any]):
    """Equal steps from `low`, in decimal arithmetic, so that three steps of 0.1 are 0.3."""

    def __init__(self, low: float, high: float, step: float, kind: type) -> None:
        self._low, self._step, self._kind = _exact(low), _exact(step), kind
        self._count = int((_exact(high) - self._low) / self._step + Decimal("1e-9")) + 1
        self._high = kind(high)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return min(self._kind(self._low + range(self._count)[index] * self._step), self._high)

    def decode(self, gene: float) -> Any:
        return self[min(int(gene * self._count), self._count - 1)]

    def encode(self, value: float) -> float:
        return (float((_exact(value) - self._low) / self._step) + 0.5) / self._count


@dataclass(frozen=True, repr=False)
class Int(_Range):
    """A whole number from `low` to `high`, both included.

    With `log`, each factor of ten has the same weight. With `step`, only every so many are taken.
    With `when={"kind": ["a", "b"]}`, it exists only for those options of an earlier Choice.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(n != int(n) or abs(n) > LARGEST_INT for n in (self.low, self.high, self.step or 1)):
            raise InputError(f"{self} needs whole numbers within ±10^15; or use Float.")

    @property
    def levels(self) -> Sequence[int]:
        return range(int(self.low), int(self.high) + 1, int(self.step or 1))

    def decode(self, gene: float) -> int:
        if self.step:
            return self._grid.decode(gene)
        # Half a step past each bound gives the end values the same chance as the others.
        value = round(self._stretch(gene, self.low - 0.5, self.high + 0.5))
        return int(min(max(value, self.low), self.high))

    def encode(self, value: int) -> float:
        if self.step:
            return self._grid.encode(value)
        return self._shrink(value, self.low - 0.5, self.high + 0.5)

    def locate(self, value: Any) -> int:
        if super().locate(value) != int(value):
            raise InputError(f"{value!r} is not a whole number")
        return int(value)


@dataclass(frozen=True, repr=False)
class Float(_Range):
    """A real number from `low` to `high`. `log`, `step` and `when` are as for `Int`."""

    @property
    def levels(self) -> Sequence[float] | None:
        if self.step:
            return self._grid
        return [float(self.low)] if self.low == self.high else None

    def decode(self, gene: float) -> float:
        if self.step:
            return self._grid.decode(gene)
        if self.low == self.high:
            return float(self.low)
        value = self._stretch(gene, self.low, self.high)
        scale = min(value, self._width) if self.log else self._width
        value = round(value, FLOAT_DIGITS - math.floor(math.log10(scale)))
        return float(min(max(value, self.low), self.high)) + 0.0  # adding zero turns -0.0 into 0.0

    def encode(self, value: float) -> float:
        return self._grid.encode(value) if self.step else self._shrink(value, self.low, self.high)

    def locate(self, value: Any) -> float:
        return float(super().locate(value))


@dataclass(frozen=True)
class Choice(AnyDimension):
    """One of several `options`, which may be any values. `when` is as for `Int`."""

    options: Sequence[Any]
    when: Mapping[str, Any] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        options: Any = self.options.tolist() if hasattr(self.options, "tolist") else self.options
        if isinstance(options, str) or not isinstance(options, Sequence) or not options:
            raise InputError(f"Choice needs a list of at least one option, not {options!r}.")
        object.__setattr__(self, "options", tuple(options))
        plain = [(type(o), o) for o in options if o is None or isinstance(o, str | Real)]
        if len(set(plain)) < len(plain):
            raise InputError(f"Choice({list(options)!r}) repeats an option: list each once.")

    @property
    def levels(self) -> Sequence[int]:
        return range(len(self.options))

    def decode(self, gene: float) -> int:
        return min(int(gene * len(self.options)), len(self.options) - 1)

    def encode(self, index: int) -> float:
        return (index + 0.5) / len(self.options)

    def locate(self, value: Any) -> int:
        equal = [index for index, option in enumerate(self.options) if option is value] or [
            index for index, option in enumerate(self.options) if _equal(option, value)
        ]
        if not equal:
            raise InputError(f"{value!r} is not one of {list(self.options)!r}")
        return min(equal, key=lambda index: type(self.options[index]) is not type(value))


Dimension = Int | Float | Choice
Dimensions = Mapping[str, Dimension]


def allowed_values(wanted: Any) -> list[Any]:
    """The options that one entry of `when` accepts."""
    return list(wanted) if isinstance(wanted, list | set | frozenset) else [wanted]


class Space:
    """Named dimensions, checked, with their conditions resolved."""

    def __init__(self, dimensions: Mapping[str, Any]) -> None:
        if not isinstance(dimensions, Mapping) or not dimensions:
            raise InputError('A space is a dict such as {"depth": gasom.Int(1, 9)}, and not empty.')
        for name, dimension in dimensions.items():
            if not isinstance(name, str) or not isinstance(dimension, Dimension):
                raise InputError(
                    f"The space has {name!r}: {reprlib.repr(dimension)}. Map each name to "
                    f"{_meant(dimension)}."
                )
        self.dimensions: dict[str, Dimension] = dict(dimensions)
        self.conditions = self._resolve_conditions()

    def __len__(self) -> int:
        return len(self.dimensions)

    def decode(self, genes: np.ndarray) -> Point:
        pairs = zip(self.dimensions.values(), genes.tolist(), strict=True)
        return self._deactivate([dimension.decode(gene) for dimension, gene in pairs])

    def encode(self, point: Point) -> np.ndarray:
        """The genes of a point; an inactive parameter sits in the middle."""
        pairs = zip(self.dimensions.values(), point, strict=True)
        return np.array([0.5 if at is None else dimension.encode(at) for dimension, at in pairs])

    def params(self, point: Point) -> Params:
        return {
            name: dimension.options[at] if isinstance(dimension, Choice) else at
            for (name, dimension), at in zip(self.dimensions.items(), point, strict=True)
            if at is not None
        }

    def locate(self, params: Mapping[str, Any], genes: np.ndarray) -> Point:
        """The point with these `params`; `genes` decide the parameters that they leave out."""
        if not isinstance(params, Mapping):
            raise InputError(f"A starting point is a dict of parameters, not {params!r}.")
        for name in params:
            check_choice("parameter", name, self.dimensions)
        point = []
        for (name, dimension), gene in zip(self.dimensions.items(), genes.tolist(), strict=True):
            try:
                at = dimension.locate(params[name]) if name in params else dimension.decode(gene)
            except InputError as error:
                raise InputError(f"The given value of {name} does not fit: {error}.") from None
            point.append(at)
        return self._deactivate(point)

    def points(self) -> Iterator[Point]:
        """Every point without an active Float range, lazily and possibly more than once."""
        levels = [dimension.levels or [math.nan] for dimension in self.dimensions.values()]
        counts = [len(values) for values in levels]
        strides = [1, *itertools.accumulate(counts, lambda a, b: a * b)]
        for number in range(strides[-1]):
            at = zip(levels, strides, counts, strict=False)
            point = self._deactivate([values[number // step % n] for values, step, n in at])
            if not any(value is math.nan for value in point):
                yield point

    def count(self) -> float:
        """An upper bound on the number of points; infinite with a Float range."""
        return math.prod(len(d.levels) if d.levels else math.inf for d in self.dimensions.values())

    def _deactivate(self, point: list[Any]) -> Point:
        for position, parent, indices in self.conditions:
            if point[parent] not in indices:
                point[position] = None
        return tuple(point)

    def _resolve_conditions(self) -> list[tuple[int, int, set[int]]]:
        """Each condition as (a parameter's position, its Choice's, the options that turn it on)."""
        names = list(self.dimensions)
        conditions = []
        for position, (name, dimension) in enumerate(self.dimensions.items()):
            if not isinstance(dimension.when or {}, Mapping):
                raise InputError(f'Write the condition of {name} as when={{"kind": ["a", "b"]}}.')
            for parent_name, wanted in (dimension.when or {}).items():
                parent = self.dimensions.get(parent_name)
                if not isinstance(parent, Choice) or names.index(parent_name) >= position:
                    raise InputError(
                        f"{name} depends on {parent_name!r}, which must be a Choice that comes "
                        "before it in the space."
                    )
                try:
                    indices = {parent.locate(value) for value in allowed_values(wanted)}
                except InputError as error:
                    cure = " Put several options in a list." * isinstance(wanted, tuple)
                    raise InputError(
                        f"The condition of {name} cannot hold: {error}.{cure}"
                    ) from None
                conditions.append((position, names.index(parent_name), indices))
        return conditions


def _meant(slip: Any) -> str:
    """The dimension that a tuple, a list or a range was probably meant to be."""
    if isinstance(slip, range) and slip and slip.step > 0:
        step = f", step={slip.step}" if slip.step > 1 else ""
        return f"a dimension: here gasom.Int({slip[0]}, {slip[-1]}{step})"
    if not isinstance(slip, tuple | list):
        return "a gasom.Int, gasom.Float or gasom.Choice"
    options = f"gasom.Choice({reprlib.repr(list(slip))})"
    if len(slip) != 2 or not all(map(_is_number, slip)):
        return f"a dimension: here {options}"
    kind = "Int" if all(isinstance(bound, Integral) for bound in slip) else "Float"
    return f"a dimension: gasom.{kind}({slip[0]}, {slip[1]}) for a range, or {options}"


def _equal(one: Any, other: Any) -> bool:
    """Whether two values are equal, even arrays or tables, which compare by element."""
    try:
        same = one == other
        return same if isinstance(same, bool) else bool(np.array_equal(one, other))
    except (TypeError, ValueError):
        return False


def _exact(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf
