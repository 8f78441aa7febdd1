"""Finished trials and arrays on disk.

An entry is a SHA-256 checksum followed by JSON or `.npy` bytes. Nothing is ever unpickled, so a
cache folder from someone else cannot run code.
"""

import hashlib
import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from gasom.cache.arrays import dump_array, load_array
from gasom.cache.database import LARGE_ARRAYS, LOCKS, STORAGE_ERRORS, STORE, explain, open_database
from gasom.errors import GasomError, InputError
from gasom.fingerprint import fingerprint

__all__ = ["DOWNLOADS", "STORE", "TRIAL_FOLDERS", "ArrayCache", "Cache"]

DOWNLOADS = "gasom-downloads"
TRIAL_FOLDERS = "gasom-trials"

_CHECKSUM_BYTES = 32

# On NFS a lock belongs to the process, so testing one of its own would release it.
_present_here: set[Path] = set()

log = logging.getLogger(__name__)


class Cache:
    """A store in `folder`, or in memory if that is None.

    If the disk fails after opening, it warns once and carries on in memory: the search in
    progress is worth more than its storage. A `strict` one raises instead, for values that could
    not be computed again.
    """

    def __init__(self, folder: str | Path | None, strict: bool = False) -> None:
        self._strict = strict
        self.folder = None if folder is None else Path(folder).expanduser().absolute()
        self._memory: dict[str, bytes] = {}
        self._disk = None if self.folder is None else open_database(self.folder)
        self._failed = False
        self.missed: set[str] = set()  # the keys that a cache in memory was asked for in vain

    @classmethod
    def or_memory(cls, folder: str | Path | None) -> Self:
        """Open the cache, or warn and use memory: for work that a cache only speeds up."""
        try:
            return cls(folder)
        except InputError as error:
            log.warning("%s", error)
            return cls(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Close this thread's connection. Further use opens another."""
        if self._disk is not None:
            self._disk.close()

    def read_trial(self, key: str) -> Any:
        return self._read(f"trial:{key}", json.loads)

    def write_trial(self, key: str, record: Mapping[str, Any]) -> None:
        self._write(f"trial:{key}", json.dumps(record).encode())

    def read_note(self, key: str) -> Any:
        """Read a note: JSON about searches, such as an event of a journal. None if it is absent."""
        return self._read(f"note:{key}", json.loads)

    def write_note(self, key: str, note: object) -> None:
        self._write(f"note:{key}", json.dumps(note).encode())

    def note_keys(self, prefix: str) -> list[str]:
        notes = (key.removeprefix("note:") for key in self._keys() if key.startswith("note:"))
        return [key for key in notes if key.startswith(prefix)]

    def array(self, key: str, compute: Callable[[], Any]) -> np.ndarray:
        """The array under `key`. Of all processes that want it at once, one computes it."""
        entry = f"array:{key}"
        file = self.folder and self.folder / LARGE_ARRAYS / f"{key}.npy"
        load = partial(load_array, file=file)
        array: np.ndarray | None = self._read(entry, load)
        if array is not None:
            return array
        with self.lock(key):
            array = self._read(entry, load)
            if array is None:
                payload = self._dump(np.asarray(compute()), file)
                self._write(entry, payload)
                array = load(payload)  # laid out as a later read will be
        return array

    def entries(self, keys: Iterable[str] | None = None) -> dict[str, bytes]:
        """Stored entries, for another cache to `adopt`: by default all in memory but arrays."""
        if keys is None:
            keys = [key for key in self._memory if not key.startswith("array:")]
        return {key: entry for key in keys if (entry := self._entry(key)) is not None}

    def adopt(self, entries: Mapping[str, bytes]) -> None:
        with self.transaction():
            for key, entry in entries.items():
                self._store(key, entry)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Write all entries of the block to the disk together, or none of them."""
        with ExitStack() as writing:
            if self._disk is not None and not self._failed:
                with self._surviving_disk_faults():
                    writing.enter_context(self._disk.transact())
            yield
            with self._surviving_disk_faults():
                writing.close()

    def count(self) -> Counter[str]:
        """The number of entries of each kind."""
        return Counter(key.partition(":")[0] for key in self._keys())

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Wait until no other process or thread holds this name, and hold it."""
        with ExitStack() as stack:
            if self.folder is not None:
                with self._surviving_disk_faults():
                    stack.enter_context(_acquire(self.folder / LOCKS / name))
            yield

    @contextmanager
    def presence(self, name: str) -> Iterator[None]:
        """Let other processes see that this one is alive, under a name that nobody else uses."""
        if self.folder is None:
            yield
            return
        path = self.folder / LOCKS / name
        _present_here.add(path)
        try:
            with self.lock(name):
                yield
        finally:
            _present_here.discard(path)
            with suppress(OSError):
                path.unlink()

    def is_present(self, prefix: str) -> bool:
        """Whether a living process holds a `presence` whose name starts so."""
        paths = (self.folder / LOCKS).glob(f"{prefix}*") if self.folder else ()
        return any(path in _present_here or _is_locked(path) for path in paths)

    def _dump(self, array: np.ndarray, file: Path | None) -> bytes:
        if not self._failed:
            with self._surviving_disk_faults():
                return dump_array(array, file)
        return dump_array(array, None)

    def _keys(self) -> Iterator[str]:
        try:
            yield from self._disk or ()
        except STORAGE_ERRORS as error:
            raise InputError(explain(self.folder, error)) from error

    def _entry(self, key: str) -> bytes | None:
        entry = self._memory.get(key)
        if entry is None and self._disk is not None:
            with self._surviving_disk_faults():
                entry = self._disk.get(key)
        elif entry is None:
            self.missed.add(key)
        return entry

    def _read(self, key: str, parse: Callable[[bytes], Any]) -> Any:
        entry = self._entry(key)
        if entry is None:
            return None
        payload = entry[_CHECKSUM_BYTES:]
        if entry[:_CHECKSUM_BYTES] == _checksum(key, payload):
            with suppress(ValueError, EOFError):
                return parse(payload)
        log.warning("A damaged entry in the cache at %s was dropped.", self.folder)
        self._delete(key)
        return None

    def _delete(self, key: str) -> None:
        self._memory.pop(key, None)
        if self._disk is not None:
            with self._surviving_disk_faults():
                self._disk.delete(key)

    def _write(self, key: str, payload: bytes) -> None:
        self._store(key, _checksum(key, payload) + payload)

    def _store(self, key: str, entry: bytes) -> None:
        if self._disk is not None and not self._failed:
            with self._surviving_disk_faults():
                self._disk.set(key, entry)
                return
        self._memory[key] = entry

    @contextmanager
    def _surviving_disk_faults(self) -> Iterator[None]:
        try:
            yield
        except STORAGE_ERRORS as error:
            if self._strict:
                raise GasomError(explain(self.folder, error)) from error
            if not self._failed:
                log.warning(
                    "%s This search goes on, but its new trials cannot be resumed.",
                    explain(self.folder, error),
                )
            self._failed = True


class ArrayCache:
    """What a fitness function receives as `cache`: arrays that its trials share."""

    def __init__(
        self, store: Callable[[], Cache], owner: str, digest: Callable[..., str] = fingerprint
    ) -> None:
        self._digest = digest
        self._store = store
        self._owner = owner

    def array(self, key: object, compute: Callable[[], Any]) -> np.ndarray:
        """Return the array stored under `key`, or compute and store it.

        The key may hold numbers, text and arrays, and must cover all that `compute` depends on.
        """
        return self._store().array(self._digest(self._owner, key), compute)


def _file_lock(path: Path) -> Any:
    """A lock that the system frees when its holder dies. diskcache's own would stay held."""
    from filelock import FileLock

    return FileLock(path)


def _acquire(path: Path) -> Any:
    """Wait for a file lock. Polling slows down after a moment, so a long wait costs no CPU."""
    lock = _file_lock(path)
    with suppress(TimeoutError):
        return lock.acquire(timeout=0.01, poll_interval=0.002)
    return lock.acquire(poll_interval=0.05)


def _is_locked(path: Path) -> bool:
    try:
        with _file_lock(path).acquire(blocking=False):
            return False
    except TimeoutError:
        return True
    except OSError:
        return False


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
