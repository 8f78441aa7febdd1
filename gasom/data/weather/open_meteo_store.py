"""One place's weather from Open-Meteo, kept on disk so that only the newest is asked for again."""

import io
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gasom.data.weather import open_meteo_api as api
from gasom.data.weather_option import Place
from gasom.files import write_atomically

_DAY = np.timedelta64(1, "D")
# The reanalysis lags by some days, and its newest days are revised. Older days are asked for once.
_SETTLING_DAYS = 10
_LATE_DAYS = 60  # after which a day that has no data is not expected to get any
_PAST_DAYS = 21  # of the live service, which stands in until the reanalysis comes


class _Reply(NamedTuple):
    first: np.datetime64  # a day
    values: np.ndarray  # (hours, columns)
    fetched: float  # seconds since 1970

    @property
    def stop(self) -> np.datetime64:
        return self.first + len(self.values) // 24 * _DAY

    @property
    def settled_before(self) -> np.datetime64:
        """The first day that could still change."""
        given = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        with_data = self.first + ((int(given[-1]) + 1) // 24 if len(given) else 0) * _DAY
        then = _date(self.fetched)
        settled = max(min(with_data, then - _SETTLING_DAYS * _DAY), then - _LATE_DAYS * _DAY)
        return max(self.first, min(settled, self.stop))


class PlaceStore:
    """A file for each service and year, and one for the live forecast."""

    def __init__(self, folder: Path, place: Place, asked_at: float) -> None:
        self._folder, self._place, self._asked_at = folder, place, asked_at
        self._today = _date(asked_at)

    def update(self, first: np.datetime64, last: np.datetime64) -> None:
        """Fetch what is missing or may have changed of these days. Each reply is kept at once."""
        for service, newest in (api.REANALYSIS, -1), (api.PREVIOUS_RUNS, 0):
            until = min(last, self._today + newest * _DAY)
            for year in _years(max(first, service.since), until):
                self._extend(service, year, min(until, (year + 1).astype("M8[D]") - _DAY))
        if last >= (since := self._today - _PAST_DAYS * _DAY):
            stored = self._load(api.LIVE, "live")
            if stored is None or stored.fetched < self._asked_at:
                until = self._today + (api.FORECAST_DAYS - 1) * _DAY
                self._save(api.LIVE, "live", since, api.fetch(api.LIVE, self._place, since, until))

    def read(self, first: np.datetime64, last: np.datetime64) -> tuple[np.ndarray, np.ndarray]:
        """The stored measurements as (hours, variables), and such an array for each issue."""
        hours = np.arange(first, last + _DAY, dtype="datetime64[h]")

        def laid_out(service: api.Service, names: list[object]) -> np.ndarray:
            values = np.full((len(hours), len(service.columns)), np.nan)
            for reply in filter(None, (self._load(service, name) for name in names)):
                rows = (reply.first - hours[0]).astype(int) + np.arange(len(reply.values))
                inside = (rows >= 0) & (rows < len(hours))
                values[rows[inside]] = reply.values[inside]
            return values

        measured = laid_out(api.REANALYSIS, [*_years(first, last)])
        archived = laid_out(api.PREVIOUS_RUNS, [*_years(first, last)])
        forecasts = archived.reshape(len(hours), len(api.PREVIOUS_DAYS), -1).swapaxes(0, 1)
        if newest := self._load(api.LIVE, "live"):
            live, now = laid_out(api.LIVE, ["live"]), np.datetime64(int(newest.fetched), "s")
            to_come = (hours > now)[:, None]
            measured = np.where(to_come, np.nan, np.where(np.isnan(measured), live, measured))
            # The load may end some hours ago, and those hours need a forecast too.
            lacking = np.isnan(forecasts) & (hours > now - _DAY)[:, None]
            forecasts = np.where(to_come | lacking, live, forecasts)
        return measured, forecasts

    def _extend(self, service: api.Service, year: np.datetime64, last: np.datetime64) -> None:
        first = year.astype("datetime64[D]")
        stored = self._load(service, year) or _Reply(first, np.empty((0, len(service.columns))), 0)
        since = stored.stop if stored.fetched >= self._asked_at else stored.settled_before
        if since <= last:
            kept = stored.values[: (since - first).astype(int) * 24]
            new = api.fetch(service, self._place, since, last)
            self._save(service, year, first, np.vstack([kept, new]))

    def _path(self, service: api.Service, name: object) -> Path:
        return self._folder / "{},{}-{}-{}.npz".format(*self._place, service.host, name)

    def _load(self, service: api.Service, name: object) -> _Reply | None:
        try:
            with self._path(service, name).open("rb") as file, np.load(file) as saved:
                if tuple(saved["columns"]) == service.columns:
                    return _Reply(saved["first"][()], saved["values"], float(saved["fetched"]))
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            pass  # absent or damaged, so it is fetched again
        return None

    def _save(
        self, service: api.Service, name: object, first: np.datetime64, values: np.ndarray
    ) -> None:
        content, columns = io.BytesIO(), np.array(service.columns)
        np.savez_compressed(
            content, first=first, values=values, fetched=time.time(), columns=columns
        )
        write_atomically(self._path(service, name), content.getvalue())


def _date(seconds: float) -> np.datetime64:
    return np.datetime64(int(seconds), "s").astype("datetime64[D]")


def _years(first: np.datetime64, last: np.datetime64) -> np.ndarray:
    years = np.arange(first.astype("datetime64[Y]"), last.astype("datetime64[Y]") + 1)
    return years if first <= last else years[:0]
