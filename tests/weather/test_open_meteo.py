"""Real HTTP, against a loopback server that answers as Open-Meteo's documentation says."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

import gasom
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.sources import web
from gasom.data.weather import open_meteo, open_meteo_api, open_meteo_store
from gasom.models.origins import Origins

PLACE, ZONE = "40.7,-74.0", "America/New_York"
LIVE = 0.25  # by which the live service differs from the truth. An archived run differs by its day


def truth(utc, latitude=40.7):
    hours = (utc - pd.Timestamp("2023-01-01")) / pd.Timedelta("1h")
    return np.round(latitude / 4 + 9 * np.sin(hours / 37) + 3 * np.sin(hours / 3.82), 2).to_numpy()


def answer(host, query, now):
    utc = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
    if query["timezone"] != "GMT" or (host == "archive-api" and utc[-1].date() > now.date()):
        return 400, {"error": True, "reason": "Parameter 'end_date' is out of allowed range"}
    hourly = {"time": utc.strftime("%Y-%m-%dT%H:%M").tolist()}
    for column in query["hourly"].split(","):
        shift = LIVE if host == "api" else int(column.partition("_previous_day")[2] or 0)
        given = utc < now - pd.Timedelta("5D") if host == "archive-api" else utc.year > 0
        hourly[column] = np.where(
            given, truth(utc, float(query["latitude"])) + shift, None
        ).tolist()
    return 200, {"utc_offset_seconds": 0, "hourly": hourly}


@pytest.fixture
def service(monkeypatch):
    """`now` is the clock in UTC, `asked` the requests, and `fault` may give another reply."""
    state = SimpleNamespace(now=pd.Timestamp("2024-03-20 14:10"), asked=[], slept=[])
    state.fault = lambda host, query: None

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            host, query = address.path.split("/")[1], dict(parse_qsl(address.query))
            state.asked.append((host, query))
            plain = host.removeprefix("customer-")
            status, body = state.fault(plain, query) or answer(plain, query, state.now)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}/{{host}}{{path}}"
    monkeypatch.setattr(open_meteo_api, "ADDRESS", address)
    clock = SimpleNamespace(time=lambda: state.now.timestamp(), sleep=state.slept.append)
    clock.monotonic = lambda: sum(state.slept)
    for module in open_meteo, open_meteo_api, open_meteo_store:
        monkeypatch.setattr(module, "time", clock)
    open_meteo_api._recent_calls.clear()
    monkeypatch.setattr(web, "PAUSE", 0)
    monkeypatch.setattr(web, "BACKOFF", ())
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("GASOM_OFFLINE")
    monkeypatch.delenv(open_meteo_api.KEY_VARIABLE, raising=False)
    yield state
    server.shutdown()
    server.server_close()


def load_until(now, first="2023-12-10"):
    utc = pd.date_range(f"{first} 05:00", now - pd.Timedelta("1h"), freq="h")
    load = 900 - 12 * truth(utc) + np.random.default_rng(0).normal(0, 2, len(utc))
    return pd.Series(load, utc.tz_localize("UTC").tz_convert(ZONE), name="load")


def in_utc(days, row):
    local = pd.date_range(str(days.start + row), periods=24, freq="h", tz=ZONE)
    return local.tz_convert("UTC").tz_localize(None)


def test_history_and_forecast_land_on_the_local_clock(service):
    days = gasom.load(load_until(service.now), weather=PLACE)
    today = int((np.datetime64("2024-03-20") - days.start).astype(int))
    for row, shift in (5, 0), (today - 8, 0), (today - 2, LIVE):  # the clocks changed on the 10th
        utc = in_utc(days, row)
        np.testing.assert_allclose(days.covariates["temperature"][row], truth(utc) + shift)
        hour_ends = utc + pd.Timedelta("1h")
        np.testing.assert_allclose(days.covariates["radiation"][row], truth(hour_ends) + shift)
    tomorrow = Origins.at(days, np.array([(today + 1) * 24]), lead=14).covariates()[0, 0]
    np.testing.assert_allclose(tomorrow, truth(in_utc(days, today + 1)) + LIVE)
    assert str(days.start + days.weather.all_archived_from) == "2024-01-01"


def test_a_backtest_gets_no_run_that_came_after_its_origin(service):
    days = gasom.load(load_until(service.now), weather=PLACE)
    for lead, runs in (0, [1] * 24), (14, [1] * 10 + [2] * 14), (38, [2] * 10 + [3] * 14):
        seen = Origins.at(days, np.array([60 * 24]), lead).covariates()[0, 0]
        np.testing.assert_allclose(seen - truth(in_utc(days, 60)), runs)


def test_history_is_asked_for_once_and_the_forecast_every_time(service):
    first = gasom.load(load_until(service.now), weather=PLACE)
    service.now, service.asked = service.now + pd.Timedelta("1min"), []
    again = gasom.load(load_until(service.now), weather=PLACE)
    since = {host: query["start_date"] for host, query in service.asked}
    assert since == {
        "archive-api": "2024-03-10",
        "previous-runs-api": "2024-03-10",
        "api": "2024-02-28",
    }
    np.testing.assert_array_equal(*(x.covariates["dew_point"] for x in (first, again)))
    assert ["non-commercial" in warning for warning in first.warnings] == [True]
    assert not again.warnings


def test_old_data_need_no_request_the_second_time(service, monkeypatch):
    load = load_until(pd.Timestamp("2019-02-01"), "2019-01-02")
    first = gasom.load(load, weather=PLACE)
    assert [host for host, _ in service.asked] == ["archive-api"]
    service.now += pd.Timedelta("1D")
    monkeypatch.setenv("GASOM_OFFLINE", "1")
    again = gasom.load(load, weather=PLACE)
    np.testing.assert_array_equal(*(x.covariates["temperature"] for x in (first, again)))
    for file in Path("cache").rglob("*.npz"):
        file.write_bytes(b"damaged")
    with pytest.raises(gasom.GasomError, match=r"GASOM_OFFLINE is set.*--weather FILE"):
        gasom.load(load, weather=PLACE)


def test_places_are_averaged_and_series_share_the_requests(service):
    load = load_until(service.now, "2024-02-01")
    asked = ManyReadOptions(weather=[(40, -74), (44, -73)], covariates=["temperature"])
    for series in find_series(pd.DataFrame({"a": load, "b": load + 1}), asked).series.values():
        days = series.days()
        assert list(days.covariates) == ["temperature"]
        np.testing.assert_allclose(days.covariates["temperature"][3], truth(in_utc(days, 3), 42))
    assert len(service.asked) == 2 * 3


def test_a_long_history_stays_under_the_calls_of_a_minute(service):
    for _ in range(20):  # a year of 21 columns counts as 55 calls
        open_meteo_api._wait_for(55)
    assert sum(service.slept) == 2 * 60


@pytest.mark.parametrize(
    "reply, message",
    [
        ((400, {"error": True, "reason": "No such day"}), "HTTP 400: No such day"),
        ((429, {"reason": "Daily API request limit exceeded"}), "limit exceeded"),
        ((503, b"<html>down</html>"), "HTTP 503"),
        ((200, b"<html>log in</html>"), "not the weather"),
        ((200, {"hourly": {"time": []}}), "not the weather"),
    ],
)
def test_a_failure_names_its_reason_and_the_way_out(service, reply, message):
    service.fault = lambda host, query: reply
    with pytest.raises(gasom.GasomError, match=f"{message}.*--weather FILE"):
        gasom.load(load_until(service.now), weather=PLACE)


@pytest.mark.slow
def test_a_search_a_forecast_and_an_outage_with_a_key(service, command, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "s3cret")
    load_until(service.now).to_csv("load.csv")
    flags = "--model ridge --lead 14 --trials 1 --workers 0 --refit 0 --out run"
    done = [command("search", "--dataset", "load.csv", "--weather", PLACE, *flags.split())]
    assert done[0].status == 0, done[0].err
    assert "flatters" not in done[0].out + done[0].err
    assert "Open-Meteo.com" in Path("run/report.html").read_text()
    assert {(h.partition("-")[0], q["apikey"]) for h, q in service.asked} == {
        ("customer", "s3cret")
    }

    service.now += pd.Timedelta("1D")
    load_until(service.now).to_csv("load.csv")
    service.fault = lambda host, query: (400, {"reason": f"The key {query['apikey']} is unpaid"})
    done.append(command("forecast", "run"))
    assert done[1].status and "is unpaid" in done[1].err
    (file,) = Path("cache").rglob("last-fetched-*.csv")
    assert file.name in done[1].err.replace("\n", "")
    from_file = gasom.forecast("run", weather=file)
    service.fault = lambda host, query: None
    live = gasom.forecast("run")
    assert str(live.index[0].date()) == "2024-03-22"
    expected = 900 - 12 * truth(live.index + pd.Timedelta("4h"))
    for table in live, from_file:
        assert np.abs(table["forecast"] - expected).mean() < 25

    written = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    assert not any(b"s3cret" in each for each in [*written, repr(done).encode()])
