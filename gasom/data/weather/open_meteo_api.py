"""Requests to Open-Meteo's three services, within its limits. No message here holds the key."""

import json
import os
import time
from collections import deque
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

import numpy as np

from gasom.data.weather_option import Place

KEY_VARIABLE = "OPEN_METEO_API_KEY"
ADDRESS = "https://{host}.open-meteo.com{path}"

RADIATION = "radiation"
# gasom's names, and the service's. Its units are °C and W/m².
VARIABLES = {
    "temperature": "temperature_2m",
    "dew_point": "dew_point_2m",
    RADIATION: "shortwave_radiation",
}
PREVIOUS_DAYS = range(1, 8)  # how long before their time archived forecasts were made
FORECAST_DAYS = 16
_CALLS_A_MINUTE = 500  # of the 600 that free use allows


class Service(NamedTuple):
    host: str
    path: str
    columns: tuple[str, ...]
    since: np.datetime64


REANALYSIS = Service(
    "archive-api", "/v1/archive", (*VARIABLES.values(),), np.datetime64("1940-01-01")
)
PREVIOUS_RUNS = Service(
    "previous-runs-api",
    "/v1/forecast",
    tuple(f"{name}_previous_day{day}" for day in PREVIOUS_DAYS for name in VARIABLES.values()),
    np.datetime64("2024-01-01"),
)
LIVE = REANALYSIS._replace(host="api", path="/v1/forecast")

_recent_calls: deque[tuple[float, float]] = deque(maxlen=_CALLS_A_MINUTE)  # (time, how many)


class ServiceError(Exception):
    """The message is a whole sentence."""


def key() -> str:
    return os.environ.get(KEY_VARIABLE, "").strip()


def fetch(service: Service, place: Place, first: np.datetime64, last: np.datetime64) -> np.ndarray:
    """(hours, columns) of the days from `first` to `last` in GMT, with NaN where there is none."""
    from gasom.data.sources import web  # brings in the HTTP and TLS modules

    query = {"latitude": place[0], "longitude": place[1], "hourly": ",".join(service.columns)}
    query |= {"start_date": str(first), "end_date": str(last), "timezone": "GMT"}
    days = int((last - first).astype(int)) + 1
    if key():
        query["apikey"] = key()
    else:  # a request counts as a call for each 14 days and each 10 columns
        _wait_for(max(days / 14, 1) * max(len(service.columns) / 10, 1))
    address = ADDRESS.format(host="customer-" * bool(key()) + service.host, path=service.path)
    try:
        reply = web.get(f"{address}?{urlencode(query, safe=',')}")
    except web.OfflineError as error:
        raise ServiceError(f"Open-Meteo cannot be asked for the weather: {error}.") from None
    except web.RequestError as error:
        advice = " What has come so far is kept." if error.status == 429 else ""
        problem = _without_key(f"{error}{_reason(error.body)}")[:300]
        raise ServiceError(f"Open-Meteo gave no weather ({problem}).{advice}") from None
    try:
        return _parse(reply, service, first, days * 24)
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ServiceError("Open-Meteo's reply was not the weather that was asked for.") from None


def _parse(reply: bytes, service: Service, first: np.datetime64, hours: int) -> np.ndarray:
    answer = json.loads(reply)
    answer = answer[0] if isinstance(answer, list) else answer
    hourly = answer["hourly"]
    if answer.get("utc_offset_seconds"):
        raise ValueError("not in GMT")
    rows = (np.array(hourly["time"], "datetime64[h]") - first).astype(int)
    given = np.array([hourly[column] for column in service.columns], float).T
    inside, values = (rows >= 0) & (rows < hours), np.full((hours, len(service.columns)), np.nan)
    if not inside.any():
        raise ValueError("other days")
    values[rows[inside]] = given[inside]
    return values


def _reason(body: bytes) -> str:
    try:
        return f": {' '.join(str(json.loads(body)['reason']).split())}"
    except (ValueError, TypeError, LookupError):
        return ""


def _without_key(text: str) -> str:
    return text.replace(key(), "…").replace(quote_plus(key()), "…") if key() else text


def _wait_for(calls: float) -> None:
    """Sleep until so many more calls stay within the limit for a minute."""
    total = calls
    for made, count in reversed(_recent_calls):
        if (total := total + count) > _CALLS_A_MINUTE:
            time.sleep(max(made + 60 - time.monotonic(), 0))
            break
    _recent_calls.append((time.monotonic(), calls))
