"""The folder that keeps one operator's files. Only a reply that reads as load is ever kept."""

import logging
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading.reader import read_files
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics
from gasom.data.sources import web
from gasom.data.sources.absences import RECHECK_DAYS, TRIES, Absences
from gasom.data.sources.operators import Piece
from gasom.errors import GasomError, InputError
from gasom.files import write_atomically

HOPELESS = 12  # files in a row without data, before which an archive is taken to have none
MOST_PAGES = 5  # web pages in a row, in place of files, that show the way to be blocked
SETTLING = timedelta(days=2)  # covers time zones, and late publication of a period's last day
_NO_SUCH_FILE = (400, 404, 410)

log = logging.getLogger(__name__)


class _NoDataError(Exception):
    """The server answered, but not with this file's load."""


class _WebPageError(_NoDataError):
    """The answer may be a firewall's, and so says nothing about the file."""


class Archive:
    def __init__(self, folder: Path, today: date) -> None:
        self.folder, self.today = folder, today
        self.absences = Absences(folder, today)
        self.failures: dict[str, str] = {}  # why each file that was asked for now did not come
        self.fetched: dict[str, tuple[date, date]] = {}  # the days of each file that did
        self._pages = self._pages_in_a_row = 0

    def kept(self, piece: Piece) -> Path | None:
        paths = self.folder / piece.name, self._unfinished(piece)
        return next((path for path in paths if path.is_file()), None)

    def is_old_copy(self, piece: Piece) -> bool:
        """Whether the file was still growing when it was kept, and was not fetched again now."""
        return self.kept(piece) == self._unfinished(piece) and piece.name not in self.fetched

    def lacking(self, pieces: list[Piece]) -> list[Piece]:
        return [piece for piece in pieces if not self.kept(piece)]

    def gaps(self, pieces: list[Piece]) -> list[Piece]:
        """The pieces that are lacking, and whose first day is in no interim file."""
        spans = [self._days_kept(piece) for piece in pieces if not piece.is_final]
        return [
            piece
            for piece in self.lacking(pieces)
            if not (piece.is_final and any(_holds(span, piece) for span in spans))
        ]

    def fetch(self, pieces: list[Piece]) -> None:
        wanted = [piece for piece in pieces if self._is_wanted(piece)]
        # An archive may begin years after the first piece, so do not ask for those one by one.
        start = self._find_start(pieces) if len(wanted) > 2 * HOPELESS else 0
        for piece in pieces[:start] if start < len(pieces) and not self._pages else ():
            if not self.absences.is_settled(piece.name):
                self.absences.add(piece.name, TRIES)
        wanted = [piece for piece in pieces[start:] if self._is_wanted(piece)]
        for number, piece in enumerate(wanted, 1):
            if reply := self._ask(piece, f" ({number} of {len(wanted)})"):
                self._keep(piece, reply)

    def fetch_interim(self, interim: list[Piece], lacking: list[Piece]) -> None:
        """An operator drops a year from its interim file once the final one is due. If that is
        still lacking, the old interim file is kept in its place."""
        for piece in interim:
            before, old_copy = self._days_kept(piece), self.kept(piece)
            if not (reply := self._ask(piece)):
                continue
            now = self.fetched[piece.name]
            dropped = [one for one in lacking if _holds(before, one) and one.last < now[0]]
            if old_copy and dropped and piece is interim[0]:  # the others feed into the first
                write_atomically(self._unfinished(dropped[0]), old_copy.read_bytes())
            self._keep(piece, reply)

    def _is_wanted(self, piece: Piece) -> bool:
        may_appear = piece.has_interim or self.today - piece.last <= timedelta(RECHECK_DAYS)
        return not (
            piece.name in self.failures
            or piece.name in self.fetched
            or (self.folder / piece.name).is_file()
            or (self.absences.is_settled(piece.name) and not may_appear)
        )

    def _find_start(self, pieces: list[Piece]) -> int:
        """The place of the first piece with data: stride forward to one, and then walk back."""

        def has_data(at: int) -> bool:
            piece = pieces[at]
            if not self.kept(piece) and self._is_wanted(piece) and (reply := self._ask(piece)):
                self._keep(piece, reply)
            return bool(self.kept(piece))

        stride = max(1, len(pieces) // HOPELESS)
        probes = [*range(0, len(pieces), stride), len(pieces) - 1]
        start = next(filter(has_data, probes), len(pieces))
        at = start - 1
        while 0 <= at < len(pieces) - 1 and start - at <= HOPELESS:
            start = at if has_data(at) else start
            at -= 1
        return start if at >= 0 else 0

    def _ask(self, piece: Piece, progress: str = "") -> bytes | None:
        """The piece's file, or None with the reason in `failures`."""
        web.check_online()
        log.info("Downloading %s%s", piece.name, progress)
        try:
            reply, self.fetched[piece.name] = _download(piece)
        except _NoDataError as error:
            self.failures[piece.name] = str(error)
            if isinstance(error, _WebPageError):
                self._count_page(piece)
                return None
            self.absences.add(piece.name)
            reply = None
        self._pages_in_a_row = 0
        return reply

    def _count_page(self, piece: Piece) -> None:
        self._pages += 1
        self._pages_in_a_row += 1
        if self._pages_in_a_row == MOST_PAGES:
            raise GasomError(
                f"{MOST_PAGES} downloads in a row gave a web page in place of the file, as a "
                f"firewall, a proxy or a server under maintenance does. Open {piece.urls[0]} in a "
                "browser to see why, and then run the same command again."
            )

    def _keep(self, piece: Piece, reply: bytes) -> None:
        if self.today <= piece.last + SETTLING:
            write_atomically(self._unfinished(piece), reply)
        else:
            write_atomically(self.folder / piece.name, reply)
            self._unfinished(piece).unlink(missing_ok=True)

    def _unfinished(self, piece: Piece) -> Path:
        return self.folder / f"unfinished-{piece.name}"

    def _days_kept(self, piece: Piece) -> tuple[date, date] | None:
        if piece.name in self.fetched or not (path := self.kept(piece)):
            return self.fetched.get(piece.name)
        try:
            return _days_in(path.read_bytes(), piece)
        except _NoDataError:
            return None


def _holds(span: tuple[date, date] | None, piece: Piece) -> bool:
    return span is not None and span[0] <= piece.first <= span[1]


def _download(piece: Piece) -> tuple[bytes, tuple[date, date]]:
    """The file and its days. If no address has it, the error is that of the current address."""
    refusals = []
    for url in piece.urls:
        try:
            reply = web.get(url)
            return reply, _days_in(reply, piece)
        except _NoDataError as error:
            refusals.append(error)
        except web.RequestError as error:
            if error.status not in _NO_SUCH_FILE and (error.may_pass or not refusals):
                causes = "; at its former address, ".join(map(str, [*refusals, error]))
                raise GasomError(
                    f"Could not download {piece.urls[0]}: {causes}. The files fetched so far are "
                    "kept, so the same command will continue from here. The data set portugal "
                    "needs no network."
                ) from error
            refusals.append(_NoDataError(f"the server has no such file ({error})"))
    raise refusals[0]


def _days_in(reply: bytes, piece: Piece) -> tuple[date, date]:
    """The first and last day of the piece on which the reply has load."""
    if not reply.strip():
        raise _NoDataError("the reply was empty")
    if reply.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<"):
        raise _WebPageError("the reply was a web page")
    try:
        diagnostics = Diagnostics()
        files = Unpacker(diagnostics).content("it", reply)
        readings = read_files(files, ReadOptions(), diagnostics)
    except InputError as error:
        reason = str(error).split(". ")[0]
        raise _NoDataError(f"the reply was not a load file ({reason})") from error
    dates = readings.times[~np.isnan(readings.load)].astype("datetime64[D]")
    dates = dates[(dates >= np.datetime64(piece.first)) & (dates <= np.datetime64(piece.last))]
    if not len(dates):
        raise _NoDataError("the reply had no load for those dates")
    return dates.min().item(), dates.max().item()
