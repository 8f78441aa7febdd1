"""Walking folders and archives down to plain files, within the limits on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, takewhile
from pathlib import Path, PurePath
from typing import Any

from gasom.data.readings import Diagnostics, listing
from gasom.errors import InputError

MAX_BYTES = 2_000_000_000  # of all the files of a data set, once unpacked
MAX_FILES = 50_000
MAX_NESTING = 3
BLOCK = 1 << 21  # bytes of a large text that are read at a time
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


# How archives, workbooks and Parquet files begin. These are read whole.
_BARE_XLS = (b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")
_NOT_TEXT = (*_COMPRESSED, *_BARE_XLS, b"PK", b"PAR1", b"\xd0\xcf\x11\xe0")

Content = bytes | Iterator[bytes]  # a whole file, or a large text in blocks


def in_blocks(content: Content) -> Iterator[bytes]:
    if isinstance(content, bytes):
        return (content[at : at + BLOCK] for at in range(0, len(content), BLOCK))
    return content


def without_suffixes(name: str) -> str:
    return re.sub(rf"(?i)(?<=[^/])(\.({'|'.join(_SUFFIXES.split())}))+$", "", name)


class Unpacker:
    """Yields the name and content of each plain file, and counts them against the limits."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._bytes_left = MAX_BYTES
        self._files_left = MAX_FILES

    def path(self, path: Path) -> Iterator[tuple[str, bytes]]:
        try:
            if not path.is_dir():
                yield from self.content(path.name, self._read(path))
                return
            names = self.files_in(path, lambda count: self._check_room(path.name, 0, count))
        except OSError as error:
            raise _unreadable(path, error) from error
        yield from self.files(path, names)

    def files(self, folder: Path, names: list[str]) -> Iterator[tuple[str, bytes]]:
        try:
            for name in names:
                yield from self.content(name, self._read(folder / name))
        except OSError as error:
            raise _unreadable(folder, error) from error

    def streaming(self, path: Path) -> Iterator[tuple[str, Content]]:
        """As `path`, but one large text file, plain or compressed, comes in blocks."""
        if size := self._size_of_large_text(path):
            self._spend(path.name, size)
            yield path.name, _blocks_of(path)
        else:
            yield from self.path(path)

    def _size_of_large_text(self, path: Path) -> int | None:
        """Unpacked, and counted only until it passes the limit."""
        with suppress(InputError, OSError):  # `path` will name the fault
            if path.is_file() and path.stat().st_size <= self._bytes_left:
                blocks = _blocks_of(path)
                first = next(blocks, b"")
                if len(first) == BLOCK and not first.startswith(_NOT_TEXT):
                    sizes = accumulate(map(len, blocks), initial=BLOCK)
                    return max(takewhile(lambda size: size <= self._bytes_left + BLOCK, sizes))
        return None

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
        try:
            if opener := _opener(data):
                yield from self.content(name, self._decompress(name, opener, data), depth + 1)
            elif data.startswith(b"PK") and not data[2:4].isalnum():
                yield from self._members(name, data, depth)
            else:
                self._spend(name, len(data))
                yield name, data
        except InputError:
            raise
        except _DAMAGE as error:
            raise _damaged(name, error) from error

    def _read(self, path: Path) -> bytes:
        self._check_room(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(self._bytes_left + 1)

    def _decompress(self, name: str, opener: Callable[..., Any], data: bytes) -> bytes:
        with opener(io.BytesIO(data)) as stream:
            content = stream.read(16 * BLOCK)
            if len(content) < 16 * BLOCK:
                return content
            while stream.read(BLOCK):  # measure a large stream before holding any more of it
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
            self._diagnostics.note(f"Skipped files of other types: {listing(sorted(others), 5)}.")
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


def _opener(data: bytes) -> Callable[..., Any] | None:
    return next((_COMPRESSED[magic] for magic in _COMPRESSED if data.startswith(magic)), None)


def _blocks_of(path: Path) -> Iterator[bytes]:
    """A file's bytes, decompressed if it is gzip, bzip2 or xz."""
    try:
        with path.open("rb") as file:
            opener = _opener(file.peek())
            stream = opener(file) if opener else file
            while block := stream.read(BLOCK):
                yield block
    except _DAMAGE as error:
        raise _damaged(path.name, error) from error


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot read {error.filename or path}: {error.strerror}.")


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(
        f"{name} cannot be unpacked ({error}). Download or pack it again, with no password."
    )
