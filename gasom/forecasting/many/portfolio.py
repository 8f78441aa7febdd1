"""The forecasts of many series for one day, and their total."""

import base64
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.data.readings import listing
from gasom.errors import InputError
from gasom.forecasting.many.notices import NAMES_SHOWN
from gasom.forecasting.scoring.intervals import PastErrors, offsets
from gasom.forecasting.series_forecast import SeriesForecast
from gasom.notices import Notice

TOTAL = "total"
ERROR_DAYS = {1: 120, 7: 364}  # how far back the errors of the sum go, by the days in a forecast
FEWEST_ERRORS = 10  # past errors of the sum that its interval needs
LEAST_COVER = 0.75  # the share of the intervals' width whose series must have an error on a day
USUAL_CORRELATION = 0.5  # of two series' errors, where it cannot be measured
ON_TIME_SHARE = 0.1  # of the series; so many must have all readings to move the common day on


@dataclass(frozen=True)
class Part:
    """One series' part of the total: its forecast and its recent errors, without its history."""

    day: np.datetime64
    bands: np.ndarray  # (columns, readings in one forecast): forecast, lower, upper, quantiles
    readings: int  # a day
    notices: list[Notice]
    is_late: bool = False  # it lacked readings that the backtest had
    is_untuned: bool = False
    unit: str | None = None
    is_energy: bool = False
    timezone: str | None = None
    # Its recent errors, and how many days before `day` each of those forecasts began.
    errors: np.ndarray | None = None
    ages: tuple[int, ...] = ()

    @classmethod
    def of(cls, made: SeriesForecast, days: Days) -> Self:
        errors, ages = None, np.empty(0, int)
        if made.errors:
            length = len(made.table) // days.readings
            ages = (made.day - days.start).astype(int) - made.errors.starts
            recent = (ages >= length) & (ages <= ERROR_DAYS[length])
            errors, ages = made.errors.values[recent].astype(np.float32), ages[recent]
        return cls(
            made.day,
            made.table.to_numpy().T,
            days.readings,
            made.notices,
            made.is_late,
            made.is_untuned,
            days.unit,
            days.is_energy,
            made.timezone or days.timezone,
            errors if len(ages) >= FEWEST_ERRORS else None,
            tuple(ages.tolist()),
        )

    @property
    def half_width(self) -> np.ndarray:
        return self.bands[2] - self.bands[0]  # the lower bound may have been cut off at zero

    @property
    def stamps(self) -> pd.DatetimeIndex:
        stamps = Days(np.empty((0, self.readings)), self.day).stamps(np.arange(self.bands.shape[1]))
        return pd.DatetimeIndex(stamps, name="timestamp")

    def to_json(self) -> dict[str, Any]:
        errors = None if self.errors is None else self.errors.astype("<f4").tobytes()
        return vars(self) | {
            "day": str(self.day),
            "bands": self.bands.tolist(),
            "notices": [[notice.kind, notice] for notice in self.notices],
            "errors": errors and base64.b64encode(errors).decode(),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        errors, ages = stored["errors"], tuple(stored["ages"])
        errors = errors and np.frombuffer(base64.b64decode(errors), "<f4").reshape(len(ages), -1)
        restored: dict[str, Any] = {
            "day": np.datetime64(stored["day"], "D"),
            "bands": np.array(stored["bands"]),
            "notices": [Notice(*notice) for notice in stored["notices"]],
            "errors": errors,
            "ages": ages,
        }
        return cls(**stored | restored)


class Portfolio:
    """Collects the series' forecasts. Their errors are summed as they arrive, to save memory."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self._with_errors: set[str] = set()
        # By day, then by (readings, is_energy): the summed errors of each age.
        self._errors: dict[np.datetime64, dict[tuple[int, bool], _ErrorSum]] = defaultdict(dict)

    def add(self, name: str, part: Part) -> None:
        """A series may be added again, for another day."""
        self.parts[name] = replace(part, errors=None, ages=())
        self._with_errors.discard(name)
        if part.errors is not None and not is_called_total(name):
            self._with_errors.add(name)
            sums, step = self._errors[part.day], (part.readings, part.is_energy)
            if step not in sums:
                sums[step] = _ErrorSum(part)
            sums[step].add(part)

    def common_day(self) -> np.datetime64:
        """The day that most series forecast, or a later one for which enough have all readings.

        So late series do not hold the others back, and one stray reading does not move them on.
        """
        counts = Counter(part.day for part in self.parts.values())
        on_time = Counter(part.day for part in self.parts.values() if not part.is_late)
        enough = [day for day, n in on_time.items() if n >= ON_TIME_SHARE * len(self.parts)]
        return max([max(counts, key=lambda day: (counts[day], day)), *enough])

    def total(
        self, names: Collection[str], day: np.datetime64, level: float, percents: Sequence[float]
    ) -> Part:
        """The sum of the series that have a forecast for the day. A warning names the others."""
        parts = {n: self.parts[n] for n in names if n in self.parts and not is_called_total(n)}
        parts = {name: part for name, part in parts.items() if part.day == day}
        notices = _check_addable(parts, [name for name in names if name not in parts], day)
        readings = math.gcd(*(part.readings for part in parts.values()))
        bands = {n: _merged(p.bands, p.readings, p.is_energy, readings) for n, p in parts.items()}
        summed = np.sum(list(bands.values()), axis=0)
        halves = {name: own[2] - own[0] for name, own in bands.items()}

        errors = self._errors_of_sum(day, readings)
        measured = self._with_errors & parts.keys() if errors else set()
        if errors:
            calendar, starts = Days(np.empty((0, readings)), day), np.zeros(1, int)
            known = np.array([errors.validated])
            shape = offsets(errors, calendar, starts, known, level, percents)[:, 0]
        else:
            shape = summed[1:] - summed[0]
            shape[0] = -shape[1]
        half = _half_width(shape[1] * bool(errors), halves, measured)
        widening = np.divide(half, shape[1], out=np.ones_like(half), where=shape[1] > 0)
        shape[2:] *= widening
        shape[:2] = -half, half
        bounds = np.maximum(summed[0] + shape, np.minimum(summed[1:].min(axis=0), 0))

        units, zones = ({getattr(p, key) for p in parts.values()} for key in ("unit", "timezone"))
        return Part(
            day,
            np.vstack([summed[0], bounds]),
            readings,
            notices,
            unit=units.pop() if len(units) == 1 else None,
            timezone=zones.pop() if len(zones) == 1 else None,
        )

    def _errors_of_sum(self, day: np.datetime64, readings: int) -> PastErrors | None:
        """The total's past errors. Where some series have none, the others' sum is scaled up."""
        sums = self._errors[day]
        if not sums:
            return None
        values = np.sum([_merged(own.values, *step, readings) for step, own in sums.items()], 0)
        widths = np.sum([own.widths for own in sums.values()], axis=0)
        cover = widths / (sum(own.full_width for own in sums.values()) or 1)
        ages = np.flatnonzero(cover >= LEAST_COVER)[::-1]
        if len(ages) < FEWEST_ERRORS:
            return None
        return PastErrors(-ages, values[ages] / cover[ages, None], len(ages))


def is_called_total(name: str) -> bool:
    return name.strip().lower() == TOTAL


class _ErrorSum:
    """The summed errors of series with the same step, by the age of the forecasts in days."""

    def __init__(self, first: Part) -> None:
        width = first.bands.shape[1]
        self.values = np.zeros((ERROR_DAYS[width // first.readings] + 1, width))
        self.widths = np.zeros(len(self.values))  # of the intervals of the series in each row
        self.full_width = 0.0

    def add(self, part: Part) -> None:
        assert part.errors is not None
        width = float(part.half_width.sum() if part.is_energy else part.half_width.mean())
        self.values[list(part.ages)] += part.errors
        self.widths[list(part.ages)] += width
        self.full_width += width


def _half_width(
    of_sum: np.ndarray, halves: dict[str, np.ndarray], measured: set[str]
) -> np.ndarray:
    """Widen `of_sum`, the half-width of the `measured` series' sum, by those of the other series.

    Their errors are taken to correlate with any series' as the measured ones do on average.
    """

    def squares_and_products(names: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
        own = np.array([halves[name] for name in halves if name in names]).reshape(-1, len(of_sum))
        squares = (own**2).sum(axis=0)
        return squares, own.sum(axis=0) ** 2 - squares

    squares, products = squares_and_products(measured)
    all_squares, all_products = squares_and_products(halves)
    correlation = USUAL_CORRELATION
    if products.sum() > 0:
        correlation = np.clip((of_sum**2 - squares).sum() / products.sum(), 0, 1)
    added = all_squares - squares + correlation * (all_products - products)
    return np.sqrt(of_sum**2 + np.maximum(added, 0))


def _merged(values: np.ndarray, own: int, is_energy: bool, readings: int) -> np.ndarray:
    """Rows of `own` readings a day at a longer step: energy adds up, and power averages."""
    groups = values.reshape(len(values), -1, own // readings)
    return groups.sum(axis=2) if is_energy else groups.mean(axis=2)


def _check_addable(parts: dict[str, Part], missing: list[str], day: np.datetime64) -> list[Notice]:
    """Refuse series that cannot be added up, and warn of a total that is not the whole."""
    if not parts:
        raise InputError(f"No series has a forecast for {day}, so there is no total.")
    units = {part.unit.lower(): part.unit for part in parts.values() if part.unit}
    if len(units) > 1:
        raise InputError(
            f"The series are in {listing(units.values())}, so they have no total. Convert them to "
            "one unit, or leave out --total."
        )
    notices = []
    if missing:
        names = listing(missing, NAMES_SHOWN)
        text = f"The total for {day} lacks {len(missing):,} series: {names}."
        notices.append(Notice("series missing from the total", text))
    if len({part.readings for part in parts.values()}) > 1 and not all(
        part.unit for part in parts.values()
    ):
        text = (
            f"The total for {day} has the longest step of its series. Those that name no unit were "
            "taken as power and averaged to it. If they are energy, put kWh in their headers."
        )
        notices.append(Notice("total of several steps", text))
    if len(zones := {part.timezone for part in parts.values() if part.timezone}) > 1:
        text = (
            f"The total for {day} adds readings of the same local time in "
            f"{listing(sorted(zones))}, which may be different moments."
        )
        notices.append(Notice("total of several time zones", text))
    return notices
