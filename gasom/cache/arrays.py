"""An array as the payload of a cache entry.

That is its `.npy` bytes. SQLite takes no value over 1 GB, so a large array goes to a file, and the
payload is the file's checksum.
"""

import hashlib
import io
from pathlib import Path

import numpy as np

LARGEST_IN_DATABASE = 100_000_000  # bytes

_IN_FILE = b"file:"


def dump_array(array: np.ndarray, file: Path | None) -> bytes:
    """The array's payload. A large array is written to `file`, whose lock the caller holds."""
    if file is None or array.nbytes <= LARGEST_IN_DATABASE:
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        return buffer.getvalue()
    file.parent.mkdir(exist_ok=True)
    try:
        np.save(file, array, allow_pickle=False)
    except BaseException:
        file.unlink(missing_ok=True)  # or it would keep a full disk full
        raise
    return _reference(file)


def load_array(payload: bytes, file: Path | None) -> np.ndarray:
    """The array of a payload. Raises ValueError or EOFError if it is damaged."""
    if not payload.startswith(_IN_FILE):
        return np.lib.format.read_array(io.BytesIO(payload), allow_pickle=False)
    if file is None or not file.is_file() or _reference(file) != payload:
        raise ValueError("the array's file is missing or has changed")
    with file.open("rb") as stream:
        return np.lib.format.read_array(stream, allow_pickle=False)


def _reference(file: Path) -> bytes:
    with file.open("rb") as stream:
        return _IN_FILE + hashlib.file_digest(stream, "sha256").digest()
