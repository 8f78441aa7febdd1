"""Made-up load of grids, buildings and houses, for `train.py`."""

import numpy as np
from scipy.signal import lfilter

from gasom.data.days import Days

DAYS = 120
KINDS = ("grid", "building", "house")


class Setting:
    """The clock, calendar and weather of one series. Arrays are (days, readings a day)."""

    def __init__(self, random: np.random.Generator, readings: int) -> None:
        self.random, self.readings = random, readings
        self.dates = np.datetime64("2001-01-01") + random.integers(7300) + np.arange(DAYS)
        self.hour = (np.arange(readings) + 0.5) * 24 / readings
        self.weekday = (self.dates.astype(int)[:, None] + 3) % 7
        day_of_year = (self.dates - self.dates.astype("datetime64[Y]")).astype(int)[:, None]
        self.summer = -np.cos(2 * np.pi * (day_of_year - 10) / 365)
        self.year_end = (day_of_year >= 357) | (day_of_year < 2)
        self.holiday = (random.random((DAYS, 1)) < 0.025) | np.isin(day_of_year, [0, 358])
        self.daylight = self.between(6.5 - 2 * self.summer, 18.5 + 2 * self.summer, 0.6)

    def vary(self, low: float, high: float) -> float:
        """A draw on a log scale."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def sometimes(self, chance: float) -> bool:
        return bool(self.random.random() < chance)

    def between(self, start, end, edge: float) -> np.ndarray:
        """1 between two hours, with soft edges."""
        return (np.tanh((self.hour - start) / edge) - np.tanh((self.hour - end) / edge)) / 2

    def lagged(self, values: np.ndarray, hours: float) -> np.ndarray:
        keep, flat = np.exp(-24 / self.readings / hours), values.ravel()
        return lfilter([1 - keep], [1, -keep], flat, zi=[keep * flat[0]])[0].reshape(values.shape)

    def noise(self, hours: float, tails: float = 30, smooth: float = 0.01) -> np.ndarray:
        """Of standard deviation 1, and lasting about `hours`."""
        shocks = self.random.standard_t(tails, (DAYS, self.readings))
        shocks[0, 0] = 0
        noise = self.lagged(self.lagged(shocks, hours), smooth)
        return noise / noise.std()

    def daily_noise(self, days: float, tails: float = 5) -> np.ndarray:
        keep = np.exp(-1 / days)
        noise = lfilter([1], [1, -keep], self.random.standard_t(tails, DAYS))
        return noise[:, None] / noise.std()

    def shape(self) -> np.ndarray:
        """A smooth random curve over the day, of size about 1."""
        cycles = np.arange(1, 7)[:, None]
        phases = self.random.uniform(0, 2 * np.pi, cycles.shape)
        sizes = self.random.normal(size=cycles.shape) / cycles
        return (sizes * np.sin(cycles * self.hour * np.pi / 12 + phases)).sum(axis=0)

    def drift(self) -> np.ndarray:
        """Changes of the daily shape that last for days or weeks."""
        return sum(self.shape() * self.daily_noise(self.vary(1, 40)) for _ in range(4)) / 2

    def spells(self, every: float, lasting: float) -> np.ndarray:
        """1 on the days of events such as closures."""
        inside = np.zeros((DAYS, 1))
        for start in np.flatnonzero(self.random.random(DAYS) < 1 / every):
            inside[start : start + 1 + int(self.random.exponential(lasting))] = 1
        return inside

    def heating_and_cooling(self) -> np.ndarray:
        """In tens of degrees."""
        mean, season = self.random.uniform(6, 22), self.random.uniform(5, 12)
        fronts = self.vary(2, 4.5) * self.noise(self.vary(50, 130), smooth=10)
        sun = self.vary(2, 5) * (1 + 0.35 * self.daily_noise(1.5))
        outside = mean + season * self.summer + fronts + sun * np.cos((self.hour - 15) * np.pi / 12)
        cold = np.logaddexp(0, (14 - self.lagged(outside, self.vary(3, 30))) / 2)
        heat = np.logaddexp(0, (self.lagged(outside, self.vary(1, 8)) - 19) / 2)
        return (self.vary(0.1, 1) * cold + self.vary(0.1, 1.5) * heat) / 5

    def activity(self, saturday: float, sunday: float, weekdays: float) -> np.ndarray:
        """How busy each day is, where a working day is about 1."""
        usual = np.r_[1 + weekdays * self.random.normal(size=5) * [1, 0.5, 0.5, 0.5, 2]]
        busy = np.r_[usual, saturday, sunday][self.weekday]
        kept = self.random.beta(1.5, 0.5, busy.shape) * (self.random.random(busy.shape) < 0.85)
        off = self.holiday * kept
        bridge = np.roll(off, 1) * (self.weekday == 4) + np.roll(off, -1) * (self.weekday == 0)
        off = np.maximum(off, self.random.uniform(0.1, 0.6) * bridge)
        off = np.maximum(off, self.random.uniform(0.2, 0.8) * self.year_end)
        off = np.maximum(off, self.spells(150, 0.5) * self.random.random(busy.shape))
        return busy + off * (sunday - busy)


def grid(s: Setting) -> np.ndarray:
    busy = s.activity(s.random.uniform(0.15, 0.6), 0, 0.025)
    morning = s.random.uniform(6, 7.5) + (1 - busy) * s.random.uniform(0.5, 2)
    awake = s.between(morning, s.random.uniform(21.5, 23.5), s.vary(1, 2))
    work = s.vary(0.04, 0.25) * busy * s.between(s.random.uniform(6, 7.5), s.vary(16, 20), 1.8)
    shifts = s.vary(0.01, 0.12) * s.lagged(busy * np.ones(s.readings), s.vary(4, 10))
    lights = s.vary(0.02, 0.15) * awake * (1 - s.daylight)
    load = 0.6 + s.vary(0.1, 0.35) * awake + work + shifts + lights + 0.02 * s.shape()
    load += s.vary(0.05, 0.3) * s.heating_and_cooling() * (1 + s.random.random() * awake)
    load += s.vary(0.002, 0.02) * s.daily_noise(1) * s.between(9, 16, 2)  # clouds
    rough = s.vary(0.5, 2.5)
    wander = s.vary(0.005, 0.03) * s.noise(s.vary(100, 800), 4) + 0.005 * rough * s.drift()
    wander += rough * (0.006 * s.noise(s.vary(3, 20), 4) + s.vary(0.001, 0.006) * s.noise(0.5, 4))
    return load * np.exp(wander)


def building(s: Setting) -> np.ndarray:
    weekend = s.random.beta(0.4, 1.6)
    busy = s.activity(weekend, weekend * s.random.uniform(0.3, 1), s.vary(0.01, 0.12))
    busy = busy * (1 - s.random.uniform(0.1, 0.7) * s.spells(70, 8))
    busy = busy * np.exp(s.vary(0.02, 0.15) * s.daily_noise(s.vary(0.3, 5)))
    jitter = s.vary(0.05, 0.8)
    opens = s.random.uniform(5, 9) + jitter * s.daily_noise(0.5) / 2
    closes = s.random.uniform(16, 22) + jitter * (
        s.daily_noise(0.5) + s.random.normal(size=7)[s.weekday]
    )
    occupied = busy * s.between(opens, closes, s.vary(0.5, 3)) * (1 + 0.1 * s.shape())
    plant = np.minimum(2 * busy, 1) * s.between(s.random.uniform(4, 8), s.vary(17, 23), 0.4)
    swing, on_schedule = s.vary(0.15, 3), s.random.random()
    load = 1 + swing * occupied + 0.03 * s.shape() + s.vary(0.005, 0.1) * (1 - s.daylight)
    weather = s.heating_and_cooling() * (1 - on_schedule + on_schedule * plant)
    load += s.vary(0.02, 0.8) * (0.5 + swing / 2) * weather
    for _ in range(2):  # equipment that is left on, or taken out, for a time
        hours = s.between(*np.sort(s.random.uniform(-12, 36, 2)), 0.5)
        load += s.random.normal(0, 0.12) * s.spells(s.vary(15, 100), s.vary(0.5, 30)) * hours
    rough = s.vary(0.4, 2.5)
    wander = s.vary(0.005, 0.06) * s.noise(s.vary(50, 800), 2.5) + s.vary(0.003, 0.03) * s.drift()
    wander += rough * s.vary(0.007, 0.035) * s.noise(s.vary(2, 20), 3)
    wander += rough * s.vary(0.007, 0.035) * s.noise(0.4, 4)
    load = np.maximum(load, 0.1) * np.exp(wander)
    if s.sometimes(0.1):  # solar panels
        sunny = 1 / (1 + np.exp(-1 - 1.5 * s.daily_noise(1.5) - 0.7 * s.noise(2)))
        load -= s.vary(0.3, 3) * sunny * s.daylight * s.between(9, 16, 2.5)
    return load


def house(s: Setting) -> np.ndarray:
    free = (s.weekday >= 5) | s.holiday
    home = s.between(6.5 + 2 * free, 9 + 6 * free, 1) + s.vary(1, 2) * s.between(17.5, 22.5, 1)
    home = (0.15 + home) * np.exp(0.3 * s.shape()) * (1 - 0.9 * s.spells(50, 4))
    bursts = np.exp(s.vary(0.3, 0.9) * s.noise(s.vary(0.5, 2)) + 0.15 * s.daily_noise(2))
    return s.vary(0.1, 0.6) + home * bursts + s.vary(0.02, 1) * s.heating_and_cooling()


def made_up(kind: str, random: np.random.Generator) -> Days:
    setting = Setting(random, int(random.choice([24, 48, 96], p=[0.88, 0.09, 0.03])))
    load = {"grid": grid, "building": building, "house": house}[kind](setting)
    named = setting.holiday[:, 0] & setting.sometimes(0.85)  # not every user gives a calendar
    return Days(load, setting.dates[0], holidays=setting.dates[named])
