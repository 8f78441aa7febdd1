"""Digests of files' contents. The cache remembers each beside the file's stamp, so a file is read
again only after it has been written."""

import hashlib
import os
import time
import zlib
from typing import Any

from gasom.cache import Cache
from gasom.usercode.inputs.states import stamp, written_at

UNKNOWN = "?"  # the digest of a file that changed before it could be read; it matches nothing

_NOTES = 64
_COARSEST_CLOCK_NS = 2 * 10**9  # within a tick of a file system's clock, a write leaves no mark


class Contents:
    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._home = os.getcwd()
        self._notes: dict[str, dict[str, Any]] = {}  # stamps and digests by path
        self._unsaved: set[str] = set()
        self._known: dict[tuple[str, str], str] = {}  # by path and stamp

    def digest(self, name: str, then: str | None) -> str | None:
        """Of the file as it was when it had the stamp `then`. None if it did not exist."""
        if then is None:
            return None
        path = os.path.join(self._home, name)
        if (path, then) not in self._known:
            key = f"file-digests:{zlib.crc32(os.fsencode(os.path.dirname(path))) % _NOTES}"
            if key not in self._notes:
                self._notes[key] = self._cache.read_note(key) or {}
            noted, digest = self._notes[key].get(path, (None, None))
            if noted != then:
                is_settled = time.time_ns() - written_at(then) > _COARSEST_CLOCK_NS
                digest = _read(path, then)
                if is_settled and digest != UNKNOWN:
                    self._notes[key][path] = then, digest
                    self._unsaved.add(key)
            self._known[path, then] = digest
        return self._known[path, then]

    def save(self) -> None:
        while self._unsaved:
            key = self._unsaved.pop()
            self._cache.write_note(key, self._notes[key])


def _read(path: str, then: str) -> str:
    digest = hashlib.sha256()
    try:
        with open(path, "rb", buffering=0) as file:
            while piece := file.read(2**16):
                digest.update(piece)
    except PermissionError:
        return "unreadable"
    except OSError:
        return UNKNOWN
    return digest.hexdigest()[:24] if stamp(path) == then else UNKNOWN
