"""Real HTTP, against a loopback server that serves the operators' shapes and misbehaves."""

import io
import json
import threading
import zipfile
from dataclasses import replace
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.sources import download
from gasom.data.sources.operators import OPERATORS
from gasom.errors import GasomError, InputError

FEBRUARY = "20190201palIntegrated_csv.zip"


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        for name, content in files.items():
            file.writestr(name, content)
    return archive.getvalue()


def nyiso(month):
    """The month's first two days, in which each zone's load is 100 plus the hour."""
    files = {}
    for day in pd.date_range(f"{month}01", periods=2)[::-1]:
        lines = ['"Time Stamp","Time Zone","Name","PTID","Integrated Load"'] + [
            f'"{day:%m/%d/%Y} {hour:02}:00:00","EST","{zone}",{61750 + at},{100 + hour}'
            for hour in range(24)
            for at, zone in enumerate(OPERATORS["nyiso"].zones)
        ]
        files[f"{day:%Y%m%d}palIntegrated.csv"] = "\r\n".join(lines)
    return zipped(files)


def aemo(month, region):
    ends = pd.date_range(f"{month}01 00:30", periods=96, freq="30min")
    lines = [
        f"{region},{end:%Y/%m/%d %H:%M:%S},{1000 + n},40.5,TRADE" for n, end in enumerate(ends)
    ]
    return "\n".join(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *lines]).encode()


def rte(year):
    lines = ["Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1\tFioul"] + [
        f"France\tDonnées\t{time:%Y-%m-%d}\t{time:%H:%M}\t{'' if n % 2 else 50000 + n}\t49000\tND\t"
        for n, time in enumerate(pd.date_range(f"{year}-01-01", periods=192, freq="15min"))
    ]
    text = "\n".join([*lines, "Mention légale."])
    return zipped({f"eCO2mix_RTE_Annuel-Definitif_{year}.xls": text.encode("latin-1")})


def ree(day):
    times = pd.date_range(pd.Timestamp(day) - pd.Timedelta(hours=3), periods=181, freq="10min")
    records = [{"ts": f"{t:%Y-%m-%d %H:%M}", "dem": 20000 + t.hour, "nuc": 7000} for t in times]
    return f"null({json.dumps({'valoresHorariosGeneracion': records})});".encode()


def proper_reply(path):
    name = path.split("/")[-1]
    if "palIntegrated" in name:
        return nyiso(name[:6])
    if "PRICE_AND_DEMAND" in name:
        return aemo(*name.removesuffix(".csv").split("_")[-2:])
    return rte(name[-8:-4]) if "eCO2mix" in name else ree(name[-10:])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        faults = [
            queue for part, queue in self.server.faults.items() if part in self.path and queue
        ]
        fault = faults[0].pop(0) if faults else None
        if fault == "silence":
            self.rfile.read(1)  # until the client gives up
            return
        body = fault if isinstance(fault, bytes) else proper_reply(self.path)
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        if fault == 429:
            self.send_header("Retry-After", "30")
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.waits = [], {}, []
        for name, operator in OPERATORS.items():
            site = f"http://127.0.0.1:{server.server_port}"
            monkeypatch.setitem(OPERATORS, name, replace(operator, site=site))
        clock = SimpleNamespace(sleep=server.waits.append, monotonic=download.time.monotonic)
        monkeypatch.setattr(download, "time", clock)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("GASOM_OFFLINE", raising=False)
        monkeypatch.delenv("GASOM_DATA", raising=False)
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def quarter():
    return load("nyiso", start="2019-01-01", end="2019-03-31")


def kept(folder):
    return sorted(path.name for path in (folder / "cache/gasom-downloads").glob("*/[!.]*"))


@pytest.mark.parametrize(
    "name, requests, first_day",
    [
        ("nyiso", 1, 11 * (100 + np.arange(24))),
        ("aemo", 5, 5 * (1000 + np.arange(48))),
        ("rte", 1, 50000 + 2 * np.arange(48)),
        ("ree", 2, 20000 + np.arange(144) // 6),
    ],
)
def test_each_operator_is_fetched_once(name, requests, first_day, server, tmp_path):
    for _ in range(2):
        days = load(name, start="2019-01-01", end="2019-01-02")
        assert (str(days.start), days.complete.tolist()) == ("2019-01-01", [True, True])
        assert days.values[0].tolist() == first_day.tolist()
        assert server.waits == [download.PAUSE] * requests
    by_hand = load(tmp_path / "cache/gasom-downloads" / name, start="2019-01-01", end="2019-01-02")
    np.testing.assert_array_equal(by_hand.values, days.values)


@pytest.mark.parametrize(
    "fault, reason",
    [
        (404, "HTTP 404"),
        (b"", "empty"),
        (b"<!DOCTYPE html><p>Maintenance</p>", "web page"),
        (b"Service unavailable", "not a load file"),
        (nyiso("201902")[:500], "not a load file"),
        (nyiso("201807"), "no load for those dates"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_reply_without_data_is_named_and_not_kept(fault, reason, server, tmp_path, caplog):
    server.faults[FEBRUARY] = [fault]
    days = quarter()
    assert FEBRUARY in " ".join(days.notes)
    assert reason in caplog.text
    assert days.complete.sum() == 4
    assert FEBRUARY not in kept(tmp_path)
    assert quarter().complete.sum() == 6
    assert len(server.requests) == 4


def test_passing_faults_are_retried_with_growing_waits(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 1)
    server.faults = {"201901": [503, "cut", "silence"], "201903": [429]}
    assert quarter().complete.sum() == 6
    assert server.waits == [0.5, 1, 4, 15, 0.5, 0.5, 30]


@pytest.mark.parametrize("faults", [[500] * 4, [403]])
def test_a_failed_download_continues_where_it_stopped(faults, server, tmp_path):
    server.faults[FEBRUARY] = list(faults)
    with pytest.raises(GasomError, match=f"{FEBRUARY}: HTTP {faults[0]}.*continue"):
        quarter()
    assert kept(tmp_path) == ["20190101palIntegrated_csv.zip"]
    assert quarter().complete.sum() == 6
    assert len(server.requests) == 3 + len(faults)


def test_an_unfinished_month_is_fetched_again(server, tmp_path, monkeypatch):
    def on(day):
        monkeypatch.setattr(download, "date", SimpleNamespace(today=lambda: day))
        return load("nyiso", start="2019-02-01", end="2019-02-28")

    on(date(2019, 2, 3))
    assert kept(tmp_path) == [f"unfinished-{FEBRUARY}"]
    with monkeypatch.context() as offline:
        offline.setenv("GASOM_OFFLINE", "1")
        assert "unfinished" in " ".join(on(date(2019, 2, 4)).notes)
    on(date(2019, 3, 10))
    on(date(2019, 3, 11))
    assert kept(tmp_path) == [FEBRUARY]
    assert len(server.requests) == 2


def test_a_missing_region_never_gives_a_smaller_sum(server):
    server.faults["201901_TAS1"] = [404, 404]
    days = load("aemo", start="2019-01-01", end="2019-02-28")
    assert (str(days.start), days.values[0, 0]) == ("2019-02-01", 5000)
    with pytest.raises(InputError, match="TAS1"):
        load("aemo", start="2019-01-01", end="2019-01-31")


def test_ree_falls_back_to_its_other_curve_and_gives_up_on_empty_years(server, tmp_path):
    empty = b'null({"valoresHorariosGeneracion":[]});'
    server.faults = {"DEMANDAQH": [empty] * 99, "fecha=2009": [empty] * 99}
    assert load("ree", start="2019-01-01", end="2019-01-01", cache=None).complete.all()
    with pytest.raises(GasomError, match=r"no data for any of the 12 .*--start"):
        load("ree")
    assert kept(tmp_path) == []


def test_downloads_are_parsed_again_only_when_something_changed(server, tmp_path, monkeypatch):
    folder, first = tmp_path / "cache/gasom-downloads/nyiso", quarter()
    with monkeypatch.context() as patch:
        patch.delattr("gasom.data.sources.memo.read_files")
        again = quarter()
    np.testing.assert_array_equal(again.values, first.values)
    assert (again.notes, again.repairs) == (first.notes, first.repairs)

    (folder / FEBRUARY).write_bytes(nyiso("201901"))
    assert quarter().complete.sum() == 4
    (folder / ".readings.npz").write_bytes(b"PK\x03\x04 cut short")
    assert quarter().complete.sum() == 4
    assert load("nyiso", start="2019-01-01", end="2019-03-31", zone="WEST").values[0, 0] == 100


def test_offline_says_which_file_to_put_where(server, tmp_path, monkeypatch):
    monkeypatch.setenv("GASOM_OFFLINE", "1")
    with pytest.raises(InputError, match=r"(?s)nyiso\.csv\.gz.*GASOM_DATA.*portugal") as refusal:
        load("nyiso")
    assert str(tmp_path / "cache/gasom-downloads/nyiso/20090101pal") in str(refusal.value)
    assert server.requests == server.waits == []


def test_an_unreachable_server_is_reported_without_retries(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=r"(?s)cannot be reached.*portugal"):
        quarter()
    assert len(server.waits) == 1
