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
from gasom.data.readings import Diagnostics, Options, listing
from gasom.data.request import Span
from gasom.data.sources.absences import RECHECK_DAYS, TRIES, Absences
from gasom.data.sources.operators import OPERATORS, Piece
from gasom.errors import GasomError, InputError
from gasom.files import write_atomically

log = logging.getLogger(__name__)

PAUSE = 0.5  # seconds between requests
TIMEOUT = 20.0  # seconds of silence
DEADLINE = 300.0  # seconds for one whole reply
BACKOFF = (1.0, 4.0, 15.0)  # seconds before each retry
MAX_REPLY = 100_000_000  # bytes
HOPELESS = 12  # files in a row without data, before which an archive is taken to have none
SETTLING = timedelta(days=2)  # covers time zones, and late publication of a period's last day
_NO_ROUTE = (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ECONNREFUSED)


class _NoDataError(Exception):
    """The server answered, but not with this file's load."""


class _OfflineError(Exception):
    """No request can be made."""


def download(
    name: str, span: Span, latest: bool, cache: Path, diagnostics: Diagnostics
) -> list[Path]:
    """The operator's files for those days, fetched where the cache lacks them.

    With `latest`, an old copy of a file that is still growing will not do.
    """
    operator, today = OPERATORS[name], date.today()
    first, last = max(span[0] or operator.since, operator.since), min(span[1] or today, today)
    if first > last:
        raise InputError(
            f"{name} has data from {operator.since} to today. Check --start and --end."
        )
    archive = _Archive(cache / DOWNLOADS / name, today)
    pieces = list(operator.pieces(first, last))
    try:
        archive.fetch(pieces)
        pieces += (interim := operator.interim(archive.lacking(pieces), today))
        archive.fetch(interim)
    except _OfflineError as error:
        if latest:
            raise InputError(
                f"--latest has to download {name}, but {error}. Try again with a network, or "
                "leave out --latest and pass a newer file with --dataset."
            ) from None
        pieces = [p for p in pieces if p.is_final]
        pieces += operator.interim(archive.lacking(pieces), today)
        if unknown := archive.never_asked(pieces):
            raise InputError(_offline_advice(name, str(error), unknown, archive.folder)) from None
        if any(archive.kept(piece) == _unfinished(piece, archive.folder) for piece in pieces):
            diagnostics.note(
                "The newest file is unfinished, and could not be fetched again offline."
            )
    finally:
        archive.absences.save()

    files = [path for piece in pieces if (path := archive.kept(piece))]
    if not files:
        tried = archive.failures or {pieces[0].name: "it had none when it was last asked"}
        piece_name, reason = next(iter(tried.items()))
        raise GasomError(
            f"{operator.owner} gave no data for any of the {len(tried)} file(s) tried, starting "
            f"with {piece_name}: {reason}. Try other dates with --start and --end."
        )
    if lacking := [piece.name for piece in archive.gaps(pieces)]:
        diagnostics.note(f"{operator.owner} gave no data for {listing(lacking, 12)}.")
    return files


class _Archive:
    """The folder that keeps one operator's files."""

    def __init__(self, folder: Path, today: date) -> None:
        self.folder, self.today = folder, today
        self.absences = Absences(folder, today)
        self.failures: dict[str, str] = {}

    def kept(self, piece: Piece) -> Path | None:
        paths = self.folder / piece.name, _unfinished(piece, self.folder)
        return next((path for path in paths if path.is_file()), None)

    def lacking(self, pieces: list[Piece]) -> list[Piece]:
        return [piece for piece in pieces if not self.kept(piece)]

    def gaps(self, pieces: list[Piece]) -> list[Piece]:
        """Those that are lacking, and that no interim file stands in for."""
        covered = min((p.first for p in pieces if not p.is_final and self.kept(p)), default=None)
        lacking = self.lacking(pieces)
        return [p for p in lacking if not (p.is_final and covered and p.first >= covered)]

    def never_asked(self, pieces: list[Piece]) -> list[Piece]:
        return [piece for piece in self.gaps(pieces) if piece.name not in self.absences]

    def fetch(self, pieces: list[Piece]) -> None:
        wanted = [piece for piece in pieces if self._is_wanted(piece)]
        # An archive may begin years after the first piece, so do not ask for those one by one.
        start = self._find_start(pieces) if len(wanted) > 2 * HOPELESS else 0
        for piece in pieces[:start]:
            if start < len(pieces) and not self.absences.is_settled(piece.name):
                self.absences.add(piece.name, TRIES)
        wanted = [piece for piece in pieces[start:] if self._is_wanted(piece)]
        for number, piece in enumerate(wanted, 1):
            self._try(piece, f" ({number} of {len(wanted)})")

    def _is_wanted(self, piece: Piece) -> bool:
        is_recent = self.today - piece.last <= timedelta(RECHECK_DAYS)
        return not (
            piece.name in self.failures
            or (self.folder / piece.name).is_file()
            or (self.absences.is_settled(piece.name) and not is_recent)
        )

    def _find_start(self, pieces: list[Piece]) -> int:
        """The place of the first piece with data: stride forward to one, and then walk back."""

        def has_data(at: int) -> bool:
            piece = pieces[at]
            return bool(self.kept(piece)) or (self._is_wanted(piece) and self._try(piece))

        stride = max(1, len(pieces) // HOPELESS)
        probes = [*range(0, len(pieces), stride), len(pieces) - 1]
        start = next(filter(has_data, probes), len(pieces))
        at = start - 1
        while 0 <= at < len(pieces) - 1 and start - at <= HOPELESS:
            start = at if has_data(at) else start
            at -= 1
        return start if at >= 0 else 0

    def _try(self, piece: Piece, progress: str = "") -> bool:
        if os.environ.get("GASOM_OFFLINE", "0") not in ("", "0"):
            raise _OfflineError("GASOM_OFFLINE is set")
        log.info("Downloading %s%s", piece.name, progress)
        try:
            _save(piece, self.folder, self.today)
        except _NoDataError as error:
            level = logging.INFO if piece.last > self.today else logging.WARNING
            log.log(level, "No data in %s: %s.", piece.name, error)
            self.failures[piece.name] = str(error)
            self.absences.add(piece.name)
        return piece.name not in self.failures


def _unfinished(piece: Piece, folder: Path) -> Path:
    return folder / f"unfinished-{piece.name}"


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
        diagnostics = Diagnostics()
        readings = read_files(Unpacker(diagnostics).content("it", reply), Options(), diagnostics)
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
        "- if the operator never published it, run this once with a network\n"
        "- give a folder of such files as the data set\n"
        "- use the bundled data set portugal, which needs no network"
    )
