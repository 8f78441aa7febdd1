"""Opening and removing the cache's database. This is the only code that imports diskcache."""

import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

import diskcache

from gasom.cache.file_systems import sqlite_settings
from gasom.errors import GasomError, InputError
from gasom.files import write_atomically

FORMAT = 1
STORE = "gasom-store"  # a subfolder, so that other files in the user's folder are never touched
LOCKS = f"{STORE}/locks"
LARGE_ARRAYS = f"{STORE}/arrays"
STORAGE_ERRORS = (OSError, sqlite3.Error, diskcache.Timeout)


class _BytesOnly(diskcache.Disk):
    """Keeps every value inside the database, and treats anything but bytes as damage."""

    def store(self, value: bytes, read: bool, key: object = None) -> tuple[int, int, None, bytes]:
        return 0, diskcache.core.MODE_RAW, None, value

    def fetch(self, mode: int, filename: str | None, value: object, read: bool) -> bytes:
        return value if mode == diskcache.core.MODE_RAW and isinstance(value, bytes) else b""

    def get(self, key: object, raw: bool) -> str:
        return key if raw and isinstance(key, str) else ""

    def remove(self, file_path: str) -> None:
        """No entry owns a file, so a file name in the database must not delete anything."""


def open_database(folder: Path) -> diskcache.Cache:
    store = folder / STORE
    _check_format(store)
    settings = {"eviction_policy": "none", "cull_limit": 0, **sqlite_settings(folder)}
    try:
        (folder / LOCKS).mkdir(parents=True, exist_ok=True)
        if not (store / "format").exists():
            write_atomically(store / "format", f"{FORMAT}\n")
        return diskcache.Cache(store, disk=_BytesOnly, **settings)
    except (*STORAGE_ERRORS, GasomError) as error:
        raise InputError(explain(folder, error.__cause__ or error)) from error


def clear(folder: Path) -> None:
    """Remove the store, whatever its condition, and nothing else in the folder."""
    store = folder / STORE
    _check_format(store)
    try:
        for path in [*store.glob("cache.db*"), *store.glob("format")]:
            path.unlink()
        for name in LOCKS, LARGE_ARRAYS:
            shutil.rmtree(folder / name, ignore_errors=True)
    except OSError as error:
        raise InputError(explain(folder, error)) from error
    with suppress(OSError):  # absent, or someone has put their own files there
        store.rmdir()


def explain(folder: Path | None, error: BaseException) -> str:
    reason = getattr(error, "strerror", None) or str(error) or "it stays locked"
    if type(error) is sqlite3.DatabaseError:
        return (
            f"The cache database at {folder} is damaged ({reason}). It was left as it is: "
            "choose another folder with --cache, or empty this one with `gasom cache clear`."
        )
    return (
        f"Cannot write to the cache at {folder} ({reason}); the trials stored there are kept. "
        "If the disk is full or read-only, free some space or choose another folder with --cache."
    )


def _check_format(store: Path) -> None:
    try:
        found = int((store / "format").read_text())
    except (OSError, ValueError):
        return  # the entries' checksums still guard against misreading
    if found > FORMAT:
        raise InputError(
            f"The cache at {store.parent} has format {found}, and this gasom reads up to format "
            f"{FORMAT}. Upgrade gasom, or choose another folder with --cache."
        )
