"""What the network of `new-meter` reads: a profile of like days, and distances from it.

A distance is how far another simple forecast lies from the profile, such as last week's load, or
the profile raised by this morning's residual. The network weighs the distances, by traits of the
series and the calendar. A change here needs new weights from experiments/new_meters/train.py.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gasom.data.days import WEEK
from gasom.models.origins import Origins, weekday

MOST_DAYS = 4 * WEEK
_WORKING, _SATURDAY, _SUNDAY = range(3)
# How much a day of one type tells of another. Unlike days count only if there is no like one.
_LIKENESS = np.array([[1, 1e-4, 1e-4], [1e-4, 1, 0.03], [1e-4, 0.03, 1]])
_HALF_LIFE = 8  # days
_TINY = 1e-12


class Features(NamedTuple):
    profile: np.ndarray  # (origins, readings a day)
    scale: np.ndarray  # (origins, 1) a reading's usual distance from its profile, with load's sign
    distances: np.ndarray  # (origins, readings a day, distances), in units of `scale`
    traits: np.ndarray  # (origins, readings a day, traits)


class Calendar:
    """The types of the forecast day, and of the readings in the last weeks before each origin.

    Past readings form spans of 24 hours that end at the origin, in arrays of (origins, spans,
    readings a day). So a row starts at the origin's time of day, until `from_midnight` turns it.
    """

    def __init__(self, origins: Origins, days: int | np.ndarray = MOST_DAYS) -> None:
        """Only the last `days` days are read."""
        self.origins, self.readings = origins, origins.readings
        ago = np.arange(MOST_DAYS * self.readings, 0, -1).reshape(MOST_DAYS, self.readings)
        self.known = np.minimum(origins.positions - origins.lead, days * self.readings)
        self.seen = ago <= np.maximum(self.known, self.readings)[:, None, None]
        self.age = ago / self.readings  # in days before the origin
        days_back = -((-ago - origins.lead) // self.readings)  # before the forecast day
        offsets = -np.arange(days_back.max() + 1)
        weekdays = weekday(origins.dates[:, None] + offsets)
        types = np.where(origins.holiday(offsets), _SUNDAY, np.maximum(weekdays - 4, _WORKING))
        self.types = types[:, days_back]
        self.type = types[:, :1, None]  # of the forecast day
        self.same_weekday = days_back % WEEK == 0
        self.spans_ahead = days_back[-1]  # from the last span to the forecast day, for each column

    def from_midnight(self, rows: np.ndarray) -> np.ndarray:
        return np.roll(rows, -self.origins.lead, axis=1)

    def weights(self, day_type: int | np.ndarray, half_life: float = _HALF_LIFE) -> np.ndarray:
        """The weight of each past reading in a profile for this type of day."""
        return _LIKENESS[day_type, self.types] * self.seen * 0.5 ** (self.age / half_life)

    @cached_property
    def like(self) -> np.ndarray:
        return self.weights(self.type)

    @cached_property
    def like_weekday(self) -> np.ndarray:
        return self.weights(self.type, 2 * _HALF_LIFE) * (self.same_weekday + 1e-3)

    def traits(self) -> list[np.ndarray]:
        origins, readings = self.origins, self.readings
        slots = (np.arange(readings) - origins.lead) % readings
        hours_ahead = (origins.lead + slots + 1) * 24 / readings
        angle = 2 * np.pi * (slots + 0.5) / readings
        day, holidays = origins.weekday[:, None], origins.holiday(np.arange(-1, 2))
        before, holiday, after = np.hsplit(holidays, 3)
        alike = (self.types == self.type) & self.seen
        since_christmas_eve = origins.dates + 8 - (origins.dates + 8).astype("datetime64[Y]")
        return [
            *(np.exp(-hours_ahead / hours) for hours in (2, 8, 32, 128)),
            *(np.sin(angle), np.cos(angle)),
            *(day == number for number in (0, 4, 5, 6)),
            holiday & (day < 5),
            before & (day < 5),
            (before & (day == 4)) | (after & (day == 0)),
            since_christmas_eve.astype(int)[:, None] < 10,
            *(alike[:, -1], alike[:, -1, -1:], alike[:, -2]),
            *(self.types[:, -1] == _WORKING, self.types[:, -1, -1:] == _WORKING),
            1 / (1 + alike.sum(axis=1)),
            1 / (1 + (alike & self.same_weekday).sum(axis=1)),
            np.minimum(WEEK * readings / np.maximum(self.known, 1), 3)[:, None],
            np.log(readings / 24).clip(0, 1.4),
        ]


def features(calendar: Calendar) -> Features:
    load = calendar.origins.last_days(MOST_DAYS)
    # The network learned from positive load, so a meter that counts downwards is turned over.
    sign = np.where((load <= 0).all(axis=(1, 2)), -1, 1)[:, None]
    load = load * sign[:, :, None]
    profile, residuals = _mean(load, calendar.like), _residuals(load, calendar)
    recency = calendar.seen * 0.5 ** (calendar.age / (2 * _HALF_LIFE))
    size = _mean(np.abs(load), recency).mean(axis=1, keepdims=True)
    usual_miss = _mean(np.abs(residuals), recency)
    scale = usual_miss.mean(axis=1, keepdims=True) + 1e-4 * size + _TINY
    like_miss = _mean(np.abs(residuals), calendar.like)

    standard = residuals / scale[:, :, None]
    low, high = profile.min(axis=1, keepdims=True), profile.max(axis=1, keepdims=True)
    height = (profile - low) / (high - low + scale)
    traits = [
        *calendar.traits(),
        *(height, height[:, -1:], np.log1p((high - low) / scale) / 2),
        np.log(scale / (size + scale)) / 2 + 1,
        *(np.log(0.1 + miss / scale) for miss in (usual_miss, like_miss, usual_miss[:, -1:])),
        *(np.log(0.1 + np.abs(standard[:, -n:]).mean(axis=(1, 2)))[:, None] for n in (1, 4)),
        *_persistence(standard, calendar.seen),
    ]
    stacked = calendar.from_midnight(_stacked(traits, profile))
    profile, found = distances(load, calendar)
    return Features(sign * profile, sign * scale, found / scale[:, :, None], stacked)


def distances(load: np.ndarray, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """The profile of like days and the distances from it, from midnight and in `load`'s unit."""
    profile, residuals = _mean(load, calendar.like), _residuals(load, calendar)
    like, seen, hour = calendar.like, calendar.seen, max(calendar.readings // 24, 1)
    other_profiles = [
        _mean(load, calendar.weights(calendar.type, 1.5)),
        _mean(load, calendar.weights(calendar.type, 100)),
        _mean(load, calendar.like_weekday),
        _mean(load, calendar.like_weekday * 0.5 ** (calendar.age / 3)),
        *(_mean(load, calendar.weights(each)) for each in (_WORKING, _SATURDAY, _SUNDAY)),
        _median(load, like),
        _median(load, calendar.weights(calendar.type, 3)),
        _smooth(profile, hour),
        profile.mean(axis=1, keepdims=True),
        profile.min(axis=1, keepdims=True),
        load[:, -1],
        load[:, -1, -1:],
    ]
    found = [other - profile for other in other_profiles]

    # The same residuals, as they stood when the profile's own days were as far ahead.
    rows = np.arange(MOST_DAYS)[:, None] - calendar.spans_ahead
    summaries = [
        _smooth(residuals, hour),
        *(residuals[:, :, -n * hour :].mean(axis=2, keepdims=True) for n in (3, 24)),
    ]
    for summary in summaries:
        spread_out = np.broadcast_to(summary, load.shape)
        earlier = np.take_along_axis(spread_out, rows.clip(0)[None], axis=1) * (rows >= 0)
        found += [summary[:, -1], _mean(earlier, like), _mean(earlier, calendar.like_weekday)]
    hourly, _, daily = summaries
    recent = [seen * 0.5 ** (calendar.age / days) for days in (1.5, 4)]
    found += [
        residuals[:, -1, -1:],
        residuals[:, -1, -10 * hour :].mean(axis=1, keepdims=True),
        daily[:, -2],
        *(_mean(summary, weights) for summary in (hourly, daily) for weights in recent),
        _mean(residuals, calendar.like_weekday).mean(axis=1, keepdims=True),
        _mean(residuals, calendar.weights(calendar.type, 1.5)).mean(axis=1, keepdims=True),
    ]
    return calendar.from_midnight(profile), calendar.from_midnight(_stacked(found, profile))


def _residuals(load: np.ndarray, calendar: Calendar) -> np.ndarray:
    """How far each reading lies above the profile of the other days of its type."""
    weight = calendar.seen * 0.5 ** (calendar.age / _HALF_LIFE)
    residuals = np.zeros_like(load)
    for day_type in _WORKING, _SATURDAY, _SUNDAY:
        weights = weight * _LIKENESS[day_type, calendar.types]
        total = weights.sum(axis=1, keepdims=True)
        above = load * total - (weights * load).sum(axis=1, keepdims=True)
        # The added weight leaves a day without a like one next to no residual.
        residuals += (calendar.types == day_type) * above / (total - weights + 0.01).clip(0.01)
    return residuals * calendar.seen


def _persistence(residuals: np.ndarray, seen: np.ndarray) -> list[np.ndarray]:
    """Whether residuals last for hours, days or weeks, and whether they come in bursts."""
    count, _, day = residuals.shape
    flat, seen = np.arcsinh(residuals).reshape(count, -1), seen.reshape(count, -1)
    power = (flat**2).sum(axis=1) + _TINY
    lags = [max(round(hours * day / 24), 1) for hours in (1, 4, 12, 24, 48, 168)]
    correlations = [(flat[:, lag:] * flat[:, :-lag]).sum(axis=1) / power for lag in lags]
    moments = [(flat**order).sum(axis=1) / seen.sum(axis=1) for order in (2, 3)]
    return [trait[:, None] for trait in correlations + moments]


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (values * weights).sum(axis=1) / weights.sum(axis=1)


def _median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the middle third by weight: a median that does not jump."""
    order = values.argsort(axis=1)
    reached = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    middle = np.diff((reached / reached[:, -1:]).clip(1 / 3, 2 / 3), axis=1, prepend=1 / 3)
    return _mean(np.take_along_axis(values, order, axis=1), middle)


def _smooth(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of each reading and its `reach` neighbours on either side."""
    slots = np.arange(values.shape[-1])
    near = np.abs(slots[:, None] - slots) <= reach
    return values @ (near / near.sum(axis=0))


def _stacked(columns: list[np.ndarray], like: np.ndarray) -> np.ndarray:
    return np.stack([np.broadcast_to(column, like.shape) for column in columns], axis=2)
