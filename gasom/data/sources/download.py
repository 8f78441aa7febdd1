"""Fetching an operator's files, once each. Only a reply that reads as load is ever kept."""

import errno
import http.client
import logging
import os
import socket
import time
import urllib.error
import urllib.request
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from gasom.cache import DOWNLOADS
from gasom.data.reading.reader import read_files
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Account, Options, listing
from gasom.data.sources.operators import OPERATORS, Piece
from gasom.errors import GasomError, InputError
from gasom.files import write_atomically

log = logging.getLogger(__name__)

PAUSE = 0.5  # seconds between requests
TIMEOUT = 20.0  # seconds of silence
DEADLINE = 300.0  # seconds for one whole reply
BACKOFF = (1.0, 4.0, 15.0)  # seconds before each retry
MAX_REPLY = 100_000_000  # bytes
HOPELESS = 12  # files in a row without data, when no file has had any
SETTLING = timedelta(days=2)  # covers time zones, and late publication of a period's last day
_NO_ROUTE = (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ECONNREFUSED)


class _NoDataError(Exception):
    """The server answered, but not with this file's load."""


class _OfflineError(Exception):
    """No request can be made."""


def download(
    name: str, first: date | None, last: date | None, cache: Path, account: Account
) -> list[Path]:
    """The operator's files from `first` to `last`, fetched where the cache lacks them."""
    operator, today = OPERATORS[name], date.today()
    first, last = max(first or operator.since, operator.since), min(last or today, today)
    if first > last:
        raise InputError(
            f"{name} has data from {operator.since} to today. Check --start and --end."
        )
    folder = cache / DOWNLOADS / name
    pieces = list(operator.pieces(first, last))
    wanted = [piece for piece in pieces if not (folder / piece.name).is_file()]
    has_data = len(wanted) < len(pieces)
    failures: dict[str, str] = {}
    try:
        for number, piece in enumerate(wanted, 1):
            if os.environ.get("GASOM_OFFLINE", "0") not in ("", "0"):
                raise _OfflineError("GASOM_OFFLINE is set")
            log.info("Downloading %s (%d of %d)", piece.name, number, len(wanted))
            try:
                _save(piece, folder, today)
                has_data = True
            except _NoDataError as error:
                log.warning("No data in %s: %s.", piece.name, error)
                failures[piece.name] = str(error)
                if not has_data and len(failures) >= HOPELESS:
                    break
    except _OfflineError as error:
        if absent := [piece for piece in wanted if not _kept(piece, folder)]:
            raise InputError(_offline_advice(name, str(error), absent, folder)) from None
        account.note("The newest file is unfinished, and could not be fetched again offline.")

    files = [path for piece in pieces if (path := _kept(piece, folder))]
    if not files:
        piece_name, reason = next(iter(failures.items()))
        raise GasomError(
            f"{operator.owner} gave no data for any of the {len(failures)} file(s) tried, starting "
            f"with {piece_name}: {reason}. Try other dates with --start and --end."
        )
    if failures:
        account.note(f"{operator.owner} gave no data for {listing(failures, 12)}.")
    return files


def _unfinished(piece: Piece, folder: Path) -> Path:
    return folder / f"unfinished-{piece.name}"


def _kept(piece: Piece, folder: Path) -> Path | None:
    return next((p for p in (folder / piece.name, _unfinished(piece, folder)) if p.is_file()), None)


def _save(piece: Piece, folder: Path, today: date) -> None:
    for url in piece.urls:
        try:
            reply = _get(url)
            _check(piece, reply)
            break
        except _NoDataError:
            if url == piece.urls[-1]:
                raise
    if today <= piece.last + SETTLING:
        write_atomically(_unfinished(piece, folder), reply)
    else:
        write_atomically(folder / piece.name, reply)
        _unfinished(piece, folder).unlink(missing_ok=True)


def _check(piece: Piece, reply: bytes) -> None:
    if not reply.strip():
        raise _NoDataError("the reply was empty")
    if reply.lstrip().startswith(b"<"):
        raise _NoDataError("the reply was a web page")
    try:
        account = Account()
        readings = read_files(Unpacker(account).content("it", reply), Options(), account)
    except InputError as error:
        raise _NoDataError(
            f"the reply was not a load file ({str(error).split('. ')[0]})"
        ) from error
    dates = readings.times[~np.isnan(readings.load)].astype("datetime64[D]")
    if not ((dates >= np.datetime64(piece.first)) & (dates <= np.datetime64(piece.last))).any():
        raise _NoDataError("the reply had no load for those dates")


def _get(url: str) -> bytes:
    wait = PAUSE
    for backoff in (*BACKOFF, 0):
        time.sleep(wait)
        wait = backoff
        try:
            return _request(url)
        except urllib.error.HTTPError as error:
            error.close()
            problem = f"HTTP {error.code}"
            if error.code in (400, 404, 410):
                raise _NoDataError(f"the server has no such file ({problem})") from error
            if error.code < 500 and error.code not in (408, 429):
                break
            if (asked := error.headers.get("Retry-After", "")).isdecimal():
                wait = max(wait, min(int(asked), 60))
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            problem = str(cause) or type(cause).__name__
            if isinstance(cause, socket.gaierror) or getattr(cause, "errno", 0) in _NO_ROUTE:
                raise _OfflineError(f"the server cannot be reached: {problem}") from error
    raise GasomError(
        f"Could not download {url}: {problem}. The files fetched so far are kept, so the same "
        "command will continue from here. The data set portugal needs no network."
    )


def _request(url: str) -> bytes:
    request = urllib.request.Request(url, headers={"User-Agent": "gasom (load forecasting)"})
    deadline, body = time.monotonic() + DEADLINE, bytearray()
    with urllib.request.urlopen(request, timeout=TIMEOUT) as reply:
        while block := reply.read1(1 << 20):
            body += block
            if len(body) > MAX_REPLY:
                raise _NoDataError(f"the reply was larger than {MAX_REPLY // 1_000_000} MB")
            if time.monotonic() > deadline:
                raise TimeoutError("the reply was too slow")
        if reply.length:  # bytes that were promised and never came
            raise ConnectionError("the reply was cut short")
    return bytes(body)


def _offline_advice(name: str, reason: str, absent: list[Piece], folder: Path) -> str:
    first = absent[0]
    others = f"; likewise {len(absent) - 1:,} more, up to {absent[-1].name}" if absent[1:] else ""
    return (
        f"{name} has to be downloaded, but {reason}. Do one of these:\n"
        f"- put {name}.csv or {name}.csv.gz (timestamp,load) in a folder named by GASOM_DATA\n"
        f"- save {first.urls[0]} as {folder.resolve() / first.name}{others}\n"
        "- give a folder of such files as the data set\n"
        "- use the bundled data set portugal, which needs no network"
    )
