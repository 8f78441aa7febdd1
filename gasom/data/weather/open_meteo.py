"""Weather from Open-Meteo: reanalysis, archived forecasts and the live forecast.

Everything is asked for in GMT, since the service applies today's offset to a whole series.
"""

import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gasom.cache import DOWNLOADS
from gasom.data.days import Days
from gasom.data.readings import Diagnostics
from gasom.data.weather import open_meteo_api as api
from gasom.data.weather.open_meteo_store import PlaceStore
from gasom.data.weather.variables import TimedValues, Variable, Weather, picked
from gasom.data.weather_option import Place
from gasom.errors import GasomError, InputError
from gasom.files import write_atomically
from gasom.fingerprint import fingerprint

CREDIT = "Weather data by Open-Meteo.com, under CC BY 4.0, averaged and interpolated by gasom."
_TERMS = f"Open-Meteo is free for non-commercial use only. Paying users set {api.KEY_VARIABLE}."
_RADIATION_LAG = 1800  # seconds: its stamp ends the hour that it is the mean of
_LOCK_TIMEOUT = 3600  # seconds


@dataclass(frozen=True)
class OpenMeteo:
    """The mean weather of some places."""

    places: tuple[Place, ...]
    covariates: Sequence[str]  # as the user named them, of the weather or of the load
    cache: str | os.PathLike[str] | None
    # What is fetched after this time is new enough, so many series share one live forecast.
    asked_at: float = field(default_factory=lambda: time.time())

    @property
    def names(self) -> list[str]:
        return list(api.VARIABLES)

    @property
    def other_covariates(self) -> tuple[str, ...]:
        return tuple(one for one in self.covariates if not picked(one, self.names))

    def digest(self) -> str:
        """A new digest for each command, since the service's answer may have changed."""
        return fingerprint(self.places, self.covariates, self.asked_at)

    def for_each(self, names: Sequence[str]) -> dict[str, "OpenMeteo"]:
        return dict.fromkeys(names, self)

    def weather_for(self, days: Days, diagnostics: Diagnostics) -> Weather:
        if not (days.utc_offsets or (days.timezone and days.timezone_from != "day lengths")):
            raise InputError(
                "Open-Meteo's weather is in UTC, and the load's stamps do not say which clock they "
                "follow. Name it with --timezone, such as America/New_York."
            )
        first, last = days.start - 1, days.dates[-1] + api.FORECAST_DAYS
        with self._folder() as folder:
            stores = [PlaceStore(folder, place, self.asked_at) for place in self.places]
            try:
                for store in stores:
                    store.update(first, last)
            except api.ServiceError as error:
                raise GasomError(f"{error} {self._way_out(stores, first, last, folder)}") from None
            if not api.key() and not (terms := folder / "terms.txt").exists():
                diagnostics.warn("Open-Meteo's terms", f"{_TERMS} {CREDIT}")
                write_atomically(terms, f"{_TERMS} {CREDIT}\n")
        hours, measured, forecasts = _mean_of(stores, first, last)
        chosen = [name for one in self.covariates for name in picked(one, self.names)] or self.names
        variables = {}
        for index, name in enumerate(api.VARIABLES):
            seconds = hours - _RADIATION_LAG * (name == api.RADIATION)
            columns = [measured[:, index], *forecasts[:, :, index]]
            actual, *issues = (TimedValues.of(seconds, np.zeros(len(hours)), x) for x in columns)
            if name in chosen:
                variables[name] = Variable(actual, issues)
        return Weather(variables, tuple(24.0 * day for day in api.PREVIOUS_DAYS), CREDIT)

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """The cache's folder, locked, so that workers too send one request at a time."""
        with ExitStack() as stack:
            root = self.cache or stack.enter_context(tempfile.TemporaryDirectory())
            folder = Path(root) / DOWNLOADS / "open-meteo"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                # SQLite's lock works on every system, and ends with the process that holds it.
                lock = sqlite3.connect(folder / "lock", _LOCK_TIMEOUT)
                stack.enter_context(closing(lock)).execute("BEGIN EXCLUSIVE")
            except (OSError, sqlite3.Error) as error:
                raise GasomError(
                    f"Cannot keep the weather in {folder}: {error}. Choose another --cache."
                ) from error
            yield folder

    def _way_out(
        self, stores: list[PlaceStore], first: np.datetime64, last: np.datetime64, folder: Path
    ) -> str:
        """Advice for when the service is down. It also writes the stored weather to a file."""
        hours, measured, forecasts = _mean_of(stores, first, last)
        if self.cache is None or np.isnan(measured).all():
            names = ", ".join(api.VARIABLES)
            return (
                "Try again later, or pass a file with --weather FILE: a column of times, past "
                f"weather such as {names}, and forecasts such as temperature_forecast."
            )
        stamps = pd.to_datetime(hours, unit="s", utc=True).rename("time")
        # Those of two days before were published in time for any day-ahead forecast.
        names_ahead = [f"{name}_forecast" for name in api.VARIABLES]
        table = pd.DataFrame(np.hstack([measured, forecasts[1]]), stamps)
        table.columns = pd.Index([*api.VARIABLES, *names_ahead])
        radiation = [api.RADIATION, f"{api.RADIATION}_forecast"]
        table[radiation] = table[radiation].shift(-1)
        table = table.dropna(how="all").round(2)
        path = (folder / f"last-fetched-{fingerprint(self.places)[:8]}.csv").absolute()
        write_atomically(path, table.to_csv())
        return (
            f"The weather that was fetched before, up to {table.index[-1]:%Y-%m-%d}, is now in a "
            "file, in which you can enter newer forecasts. To forecast from it, pass "
            f"--weather {path}"
        )


def _mean_of(
    stores: list[PlaceStore], first: np.datetime64, last: np.datetime64
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The hours in seconds since 1970, and `PlaceStore.read` as a mean over the places."""
    measured, forecasts = zip(*(store.read(first, last) for store in stores), strict=True)
    hours = np.arange(first, last + 1, dtype="datetime64[h]").astype("datetime64[s]")
    return hours.astype(np.int64), np.mean(measured, axis=0), np.mean(forecasts, axis=0)
