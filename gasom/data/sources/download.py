"""Fetching an operator's files for a span of days, and saying what is missing or out of date."""

from datetime import date
from pathlib import Path

from gasom.cache import DOWNLOADS
from gasom.data.options import Span
from gasom.data.readings import Diagnostics, listing
from gasom.data.sources.archive import SETTLING, Archive
from gasom.data.sources.operators import OPERATORS, Piece
from gasom.data.sources.web import OfflineError
from gasom.errors import GasomError, InputError

_NAMES_SHOWN = 12


def download(
    name: str, span: Span, latest: bool, cache: Path, diagnostics: Diagnostics
) -> list[Path]:
    """The operator's files for those days, fetched where the cache lacks them.

    With `latest`, being offline is an error, and data that stop short of today are a warning.
    """
    operator, today = OPERATORS[name], date.today()
    first, last = max(span[0] or operator.since, operator.since), min(span[1] or today, today)
    if first > last:
        raise InputError(
            f"{name} has data from {operator.since} to today. Check --start and --end."
        )
    archive = Archive(cache / DOWNLOADS / name, today)
    final = list(operator.pieces(first, last, today))
    offline = None
    try:
        archive.fetch(final)
        archive.fetch_interim(
            operator.interim(archive.lacking(final), today), archive.lacking(final)
        )
    except OfflineError as error:
        offline = str(error)
    finally:
        archive.absences.save()

    pieces = final + operator.interim(archive.lacking(final), today)
    gaps = archive.gaps(pieces)
    if offline and latest:
        raise InputError(
            f"--latest has to download {name}, but {offline}. Try again with a network, or "
            "leave out --latest and pass a newer file with --dataset."
        )
    if offline and (never_asked := [gap for gap in gaps if gap.name not in archive.absences]):
        raise InputError(_offline_advice(name, offline, never_asked, archive.folder))
    files = [path for piece in pieces if (path := archive.kept(piece))]
    owner = operator.layout.owner
    if not files:
        tried = archive.failures or {pieces[0].name: "it had none when it was last asked"}
        piece_name, reason = next(iter(tried.items()))
        raise GasomError(
            f"{owner} gave no data for any of the {len(tried)} file(s) tried, starting "
            f"with {piece_name}: {reason}. Try other dates with --start and --end."
        )

    def why(piece: Piece) -> str:
        return archive.failures.get(piece.name, offline or "it had none when it was last asked")

    begins = next(piece.first for piece in pieces if archive.kept(piece))
    # That an archive begins later than was asked is news only the first time.
    holes = [p for p in gaps if p.first >= begins or p.name in archive.failures or not p.is_final]
    if len(holes) < len(gaps):
        diagnostics.note(f"{owner} gave no data before {begins}.")
    if holes:
        names = listing((hole.name for hole in holes), _NAMES_SHOWN)
        diagnostics.warn("missing-files", f"{owner} gave no data for {names}: {why(holes[-1])}.")
    if old := [piece for piece in pieces if archive.is_old_copy(piece)]:
        diagnostics.warn(
            "stale-download",
            f"{listing((piece.name for piece in old), _NAMES_SHOWN)} could not be fetched again "
            f"({why(old[-1])}), so an older, unfinished copy was read. The newest readings may "
            "be missing: try again later.",
        )
    elif latest and archive.fetched:
        newest = max(end for _, end in archive.fetched.values())
        if today - newest > SETTLING:
            diagnostics.warn(
                "stale-download",
                f"The newest readings that {owner} gave are of {newest}, {(today - newest).days} "
                "days ago. Try again later, or pass a newer file with --dataset.",
            )
    return files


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
