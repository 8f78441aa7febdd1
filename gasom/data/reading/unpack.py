"""Walking folders and archives down to plain files, within the limits on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from typing import Any

from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

MAX_BYTES = 2_000_000_000  # of all the files of a data set, once unpacked
MAX_FILES = 50_000
MAX_NESTING = 3
_BLOCK = 1 << 25
_SUFFIXES = "csv tsv tab txt dat json jsonp xlsx xlsm xls parquet pq zip gz bz2 xz"
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# zipfile raises RuntimeError for a password and for an unknown method.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def without_suffixes(name: str) -> str:
    return re.sub(rf"(?i)(?<=[^/])(\.({'|'.join(_SUFFIXES.split())}))+$", "", name)


class Unpacker:
    """Yields the name and content of each plain file, and counts them against the limits."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._account = diagnostics
        self._bytes_left = MAX_BYTES
        self._files_left = MAX_FILES

    def path(self, path: Path) -> Iterator[tuple[str, bytes]]:
        try:
            if not path.is_dir():
                yield from self.content(path.name, self._read(path))
                return
            for name in self.files_in(path, lambda count: self._check_room(path.name, 0, count)):
                yield from self.content(name, self._read(path / name))
        except OSError as error:
            raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from error

    def files_in(self, folder: Path, check_count: Callable[[int], None]) -> list[str]:
        """The data files at any depth, relative to the folder."""
        names = []
        for count, found in enumerate(folder.rglob("*"), 1):
            check_count(count)
            if found.is_file():
                names.append(str(found.relative_to(folder)))
        return self._data_files(names)

    def content(self, name: str, data: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        if depth > MAX_NESTING:
            raise InputError(f"{name} has archives nested more than {MAX_NESTING} deep. Unpack it.")
        opener = next((_COMPRESSED[magic] for magic in _COMPRESSED if data.startswith(magic)), None)
        try:
            if opener:
                yield from self.content(name, self._decompress(name, opener, data), depth + 1)
            elif data.startswith(b"PK") and not data[2:4].isalnum():
                yield from self._members(name, data, depth)
            else:
                self._spend(name, len(data))
                yield name, data
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{name} cannot be unpacked ({error}). Download or pack it again, with no password."
            ) from error

    def _read(self, path: Path) -> bytes:
        self._check_room(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(self._bytes_left + 1)

    def _decompress(self, name: str, opener: Callable[..., Any], data: bytes) -> bytes:
        with opener(io.BytesIO(data)) as stream:
            content = stream.read(_BLOCK)
            if len(content) < _BLOCK:
                return content
            while stream.read(_BLOCK):  # measure a large stream before holding any more of it
                self._check_room(name, stream.tell())
            stream.seek(0)
            return stream.read()

    def _members(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
            self._check_room(name, sum(sizes.values()), len(sizes))
            if "[Content_Types].xml" in sizes:  # a workbook
                self._spend(name, sum(sizes.values()))
                yield name, data
                return
            if "content.xml" in sizes:
                raise InputError(f"{name} is an OpenDocument file. Save it as xlsx or CSV.")
            for member in self._data_files([member for member in sizes if member[-1:] != "/"]):
                with archive.open(member) as stream:
                    content = stream.read(sizes[member])
                yield from self.content(f"{name}/{member}", content, depth + 1)

    def _data_files(self, names: list[str]) -> list[str]:
        hidden = (".", "~$", "__MACOSX")
        shown = [
            n for n in sorted(names) if not any(p.startswith(hidden) for p in PurePath(n).parts)
        ]
        others = {name for name in shown if name.lower().split(".")[-1] not in _SUFFIXES.split()}
        if len(shown) == 1:
            return shown
        if others:
            self._account.note(f"Skipped files of other types: {listing(sorted(others), 5)}.")
        return [name for name in shown if name not in others]

    def _spend(self, name: str, size: int) -> None:
        self._check_room(name, size)
        self._bytes_left -= size
        self._files_left -= 1

    def _check_room(self, name: str, size: int, files: int = 1) -> None:
        if size > self._bytes_left:
            raise InputError(
                f"{name} takes the data past the limit of {MAX_BYTES / 1e9:g} GB unpacked. "
                "Keep only the columns and years that you need."
            )
        if files > self._files_left:
            raise InputError(
                f"{name} takes the data past the limit of {MAX_FILES:,} files. "
                "Give a folder that holds only the load."
            )
