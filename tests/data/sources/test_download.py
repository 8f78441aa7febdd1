"""Real HTTP, against a loopback server that serves the operators' shapes and misbehaves."""

import io
import json
import threading
import zipfile
from dataclasses import replace
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gasom.data.load import load
from gasom.data.sources import download, web
from gasom.data.sources.operators import OPERATORS
from gasom.errors import GasomError, InputError

pytestmark = pytest.mark.slow

FEBRUARY = "20190201palIntegrated_csv.zip"
PAGE = b"<!DOCTYPE html><p>Blocked</p>"
EMPTY = b'null({"valoresHorariosGeneracion":[]});'


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        for name, content in files.items():
            file.writestr(name, content)
    return archive.getvalue()


def nyiso(month, zones=OPERATORS["nyiso"].layout.zones):
    """The month's first two days, in which each zone's load is 100 plus the hour."""
    files = {}
    for day in pd.date_range(f"{month}01", periods=2)[::-1]:
        lines = ['"Time Stamp","Time Zone","Name","PTID","Integrated Load"'] + [
            f'"{day:%m/%d/%Y} {hour:02}:00:00","EST","{zone}",{61750 + at},{100 + hour}'
            for hour in range(24)
            for at, zone in enumerate(zones)
        ]
        files[f"{day:%Y%m%d}palIntegrated.csv"] = "\r\n".join(lines)
    return zipped(files)


def aemo(month, region):
    ends = pd.date_range(f"{month}01 00:30", periods=96, freq="30min")
    lines = [
        f"{region},{end:%Y/%m/%d %H:%M:%S},{1000 + n},40.5,TRADE" for n, end in enumerate(ends)
    ]
    return "\n".join(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *lines]).encode()


def rte(year, name=None, days=2, base=50000):
    lines = ["Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1\tFioul"] + [
        f"France\tDonnées\t{time:%Y-%m-%d}\t{time:%H:%M}\t{'' if n % 2 else base + n}\t49000\tND\t"
        for n, time in enumerate(pd.date_range(f"{year}-01-01", periods=96 * days, freq="15min"))
    ]
    text = "\n".join([*lines, "Mention légale."])
    return zipped({f"{name or year}.xls": text.encode("latin-1")})


def ree(day, minutes=10):
    start = pd.Timestamp(day) - pd.Timedelta(hours=3)
    times = pd.date_range(start, start + pd.Timedelta(hours=30), freq=f"{minutes}min")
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
        body = fault if isinstance(fault, bytes) else self.server.reply(self.path)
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
        server.reply = proper_reply
        for name, operator in OPERATORS.items():
            site = f"http://127.0.0.1:{server.server_port}"
            monkeypatch.setitem(OPERATORS, name, replace(operator, site=site))
        clock = SimpleNamespace(sleep=server.waits.append, monotonic=web.time.monotonic)
        monkeypatch.setattr(web, "time", clock)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("GASOM_OFFLINE", raising=False)
        monkeypatch.delenv("GASOM_DATA", raising=False)
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def set_today(monkeypatch, day):
    monkeypatch.setattr(download, "date", SimpleNamespace(today=lambda: day))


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
        assert server.waits == [web.PAUSE] * requests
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
    monkeypatch.setattr(web, "TIMEOUT", 0.5)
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
        set_today(monkeypatch, day)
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


def test_ree_falls_back_to_its_other_curve_and_gives_up_without_data(server, tmp_path):
    server.faults = {"DEMANDAAU": [EMPTY] * 99, "fecha=2009": [EMPTY] * 99}
    assert load("ree", start="2019-01-01", end="2019-01-01", cache=None).complete.all()
    assert [path.split("=")[1] for path in server.requests] == [
        "DEMANDAAU&fecha",
        "DEMANDAQH&fecha",
    ]
    with pytest.raises(GasomError, match=r"no data for any of the 1\d .*--start"):
        load("ree", end="2009-12-31")
    assert kept(tmp_path) == []


def test_ree_starts_where_its_archive_does_and_changes_its_step(server, monkeypatch):
    def reply(path):
        day = path[-10:]
        return EMPTY if day < "2012-02-10" else ree(day, 5 if day > "2012-02-13" else 10)

    server.reply = reply
    days = load("ree", end="2012-02-16")
    assert (str(days.start), days.complete.sum(), days.readings) == ("2012-02-09", 7, 144)
    assert days.values[-1].tolist() == (20000 + np.arange(144) // 6).tolist()
    asked = len(server.requests)
    assert asked < 70  # of 1,142 days with two curves each
    load("ree", end="2012-02-16")
    assert len(server.requests) == asked
    monkeypatch.setenv("GASOM_OFFLINE", "1")
    np.testing.assert_array_equal(load("ree", end="2012-02-16").values, days.values)


def test_a_file_that_was_never_published_does_not_block_offline_use(server, monkeypatch):
    server.faults[FEBRUARY] = [404] * 2
    quarter()
    with monkeypatch.context() as offline:
        offline.setenv("GASOM_OFFLINE", "1")
        assert FEBRUARY in " ".join(quarter().notes)
        with pytest.raises(InputError, match="20190401"):
            load("nyiso", start="2019-01-01", end="2019-04-30")
    quarter(), quarter()
    assert len(server.requests) == 4
    set_today(monkeypatch, date.today() + timedelta(31))
    assert quarter().complete.sum() == 6


def test_nyiso_had_one_zone_for_the_city_and_long_island(server):
    others = [zone for zone in OPERATORS["nyiso"].layout.zones if zone not in ("N.Y.C.", "LONGIL")]
    server.faults["200501"] = [nyiso("200501", [*others, "N.Y.C._LONGIL"])]
    days = load("nyiso", start="2005-01-01", end="2005-02-28")
    assert days.values[days.complete, 0].tolist() == [1000, 1000, 1100, 1100]
    assert load("nyiso", start="2005-01-01", end="2005-01-31").values[0, 0] == 1000
    both = load("nyiso", start="2005-01-01", end="2005-02-28", zone="N.Y.C.,LONGIL")
    assert both.values[both.complete, 0].tolist() == [100, 100, 200, 200]
    city = load("nyiso", start="2005-01-01", end="2005-02-28", zone="N.Y.C.")
    assert str(city.start) == "2005-02-01"


def test_aemo_had_no_tasmania_before_may_2005(server):
    lines = aemo("200505", "TAS1").splitlines()
    server.faults["200505_TAS1"] = [b"\n".join(lines[:1] + lines[49:])]
    days = load("aemo", start="2005-04-01", end="2005-05-31")
    assert days.values[days.complete, 0].tolist() == [4000, 4192, 4000, 5240]
    assert not any("200504_TAS1" in path for path in server.requests)
    assert load("aemo", start="2005-04-01", end="2005-04-30").values[0, 0] == 4000


def test_rte_has_its_recent_years_in_interim_files(server, monkeypatch):
    set_today(monkeypatch, date(2021, 1, 4))
    interim = "eCO2mix_RTE_En-cours-"
    server.faults = {
        "Definitif_2021": [404] * 2,
        "Consolide": [rte(2021, f"{interim}Consolide")] * 2,
        "TR": [rte(2021, f"{interim}TR", days, 51000) for days in (3, 4)],
    }
    for newest in (51192, 51288):
        days = load("rte", start="2020-01-01", end="2020-06-30", latest=True)
        assert days.values[days.complete, 0].tolist()[:4] == [50000, 50096, 50000, 50096]
        assert days.values[-1, 0] == newest
        assert "no data" not in " ".join(days.notes)
    monkeypatch.setenv("GASOM_OFFLINE", "1")
    np.testing.assert_array_equal(load("rte", start="2020-01-01").values, days.values)


def test_latest_reads_past_the_default_days_and_any_local_copy(server, tmp_path, monkeypatch):
    set_today(monkeypatch, date(2020, 2, 3))
    monkeypatch.setenv("GASOM_DATA", str(tmp_path))
    (tmp_path / "nyiso.csv").write_text("timestamp,load\n2019-12-01 00:00,1\n")
    days = load("nyiso", start="2019-12-01", latest=True)
    assert (str(days.start), str(days.dates[-1])) == ("2019-12-01", "2020-02-02")
    assert days.source == {"start": "2019-12-01", "dataset": "nyiso"}
    monkeypatch.setenv("GASOM_OFFLINE", "1")
    with pytest.raises(InputError, match="--latest has to download nyiso, but GASOM_OFFLINE"):
        load("nyiso", start="2019-12-01", latest=True)
    with pytest.raises(InputError, match="none of those"):
        load("portugal", latest=True)


@pytest.mark.parametrize("fault", [404, b"", PAGE])
def test_latest_warns_when_it_falls_back_on_an_old_copy(fault, server, monkeypatch):
    set_today(monkeypatch, date(2019, 2, 3))
    usual = load("nyiso", start="2019-02-01", latest=True).warnings
    server.faults[FEBRUARY] = [fault]
    (warning,) = set(load("nyiso", start="2019-02-01", latest=True).warnings) - set(usual)
    assert warning.kind == "stale-download"
    assert FEBRUARY in warning


def test_latest_warns_when_the_month_in_progress_is_missing_or_behind(server, monkeypatch):
    set_today(monkeypatch, date(2019, 2, 20))
    server.faults[FEBRUARY] = [404]
    assert FEBRUARY in load("nyiso", start="2019-01-01", latest=True).warnings[0]
    warnings = load("nyiso", start="2019-01-01", latest=True).warnings
    assert "2019-02-02, 18 days ago" in warnings[0]


@pytest.mark.parametrize("end", ["2009-12-31", "2012-12-31"])
def test_a_firewall_stops_the_download_and_marks_nothing_as_absent(end, server):
    server.reply = lambda path: PAGE
    for _ in range(3):
        with pytest.raises(GasomError, match="5 downloads in a row gave a web page"):
            load("nyiso", end=end)
    assert len(server.requests) == 15
    server.reply = proper_reply
    assert load("nyiso", end="2009-06-30").complete.sum() == 12


@pytest.mark.parametrize("is_published", [True, False])
def test_a_year_that_rte_drops_from_its_interim_file_is_not_lost(is_published, server, monkeypatch):
    def latest(consolidated_year):
        server.faults["Consolide"] = [rte(consolidated_year, "eCO2mix_RTE_En-cours-Consolide")]
        server.faults["TR"] = [rte(2021, "eCO2mix_RTE_En-cours-TR", 3)]
        return load("rte", start="2020-01-01", latest=True)

    set_today(monkeypatch, date(2021, 2, 20))
    server.faults = {"Definitif_2020": [404] * (3 if is_published else 9), "_2021": [404] * 9}
    for _ in range(3):
        assert str(latest(2020).start) == "2020-01-01"
    days = latest(2021)
    assert (str(days.start), days.complete[0]) == ("2020-01-01", True)
    assert any("Definitif_2020" in warning for warning in days.warnings) != is_published


def test_a_year_that_no_interim_file_holds_is_named(server, monkeypatch):
    set_today(monkeypatch, date(2021, 1, 3))
    interim = {name: [rte(2021, f"eCO2mix_RTE_En-cours-{name}")] for name in ("Consolide", "TR")}
    server.faults = {"Definitif_202": [404] * 2, **interim}
    warning = load("rte", start="2019-01-01", latest=True).warnings[0]
    assert "Definitif_2020" in warning
    assert "Definitif_2021" not in warning


@pytest.mark.parametrize("retired", [403, 404, PAGE])
def test_a_failure_at_ree_gives_the_reason_of_its_current_curve(retired, server):
    server.faults = {"DEMANDAAU": [b""], "DEMANDAQH": [retired]}
    with pytest.raises(GasomError, match="the reply was empty"):
        load("ree", start="2019-01-01", end="2019-01-01")


def test_ree_may_have_old_years_in_five_minutes_and_a_hole(server):
    def reply(path):
        day = path[-10:]
        return EMPTY if day.startswith("2010") else ree(day, 5)

    server.reply = reply
    days = load("ree", start="2009-12-28", end="2010-01-05")
    assert (days.readings, days.complete.sum()) == (288, 4)
    assert "2010-01-05" in days.warnings[0]


def test_nyiso_is_asked_from_june_2001_and_everyone_over_https(request):
    assert all(operator.site.startswith("https://") for operator in OPERATORS.values())
    server = request.getfixturevalue("server")
    load("nyiso", start="2001-01-01", end="2001-06-30")
    assert [path.split("/")[-1][:6] for path in server.requests] == ["200106"]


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
