"""The memory of captured arrays, which travels beside the pickle.

On one machine it goes into one file in memory, which each worker maps copy-on-write.
"""

import mmap
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from pickle import PickleBuffer
from typing import Any

import numpy as np

WORTH_SHARING = 2**20
_STEP = 2**20  # bytes that are compared at once
_ALIGNMENT = 64


@dataclass(frozen=True)
class SharedBuffers:
    """Where a worker finds the buffers: in a file, or else in `content`."""

    spans: list[tuple[int, int]]
    path: str | None = None
    content: bytes = b""


class BufferCollector:
    """Collects the buffers of one pickle."""

    def __init__(self, local: bool) -> None:
        self._local = local and sys.platform != "win32"
        self._raw: list[memoryview] = []

    def add(self, buffer: PickleBuffer) -> None:
        self._raw.append(buffer.raw())

    def reduce(self, array: np.ndarray) -> Any:
        """Unlike NumPy's own way, it covers dates and slices, and keeps views as views."""
        if array.dtype.hasobject or not array.nbytes:
            return NotImplemented
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        whole = type(owner) in (np.ndarray, np.memmap) and owner.flags.forc
        whole &= not owner.dtype.hasobject
        if whole and owner is not array and 4 * array.nbytes >= owner.nbytes:
            layout = array.shape, array.dtype, _address(array) - _address(owner), array.strides
            return _view, (owner, *layout, array.flags.writeable)
        order: Any = "F" if np.isfortran(array) else "C"
        if self._local and array is owner and _is_read_only_file(array):
            place: Any = array
            return _mapped, (str(place.filename), array.dtype, place.offset, array.shape, order)
        raw: Any = np.ravel(np.asarray(array), order).view(np.uint8)
        return _array, (PickleBuffer(raw), array.shape, array.dtype, order)

    def publish(self, until: ExitStack) -> SharedBuffers:
        spans, end = [], 0
        for raw in self._raw:
            address = _address(np.frombuffer(raw, np.uint8))
            start = end + (address - end) % _ALIGNMENT  # as aligned as the original
            end = start + raw.nbytes
            spans.append((start, end))
        if self._local and end >= WORTH_SHARING:
            with suppress(OSError), ExitStack() as attempt:  # no room: each worker gets a copy
                path = self._write(spans, attempt)
                until.push(attempt.pop_all())
                return SharedBuffers(spans, path)
        content = bytearray(end)
        for raw, (start, end) in zip(self._raw, spans, strict=True):
            content[start:end] = raw
        return SharedBuffers(spans, content=bytes(content))

    def _write(self, spans: list[tuple[int, int]], until: ExitStack) -> str:
        descriptor, path = _short_lived_file(until)
        with open(descriptor, "wb", closefd=False) as file:
            for raw, (start, _) in zip(self._raw, spans, strict=True):
                file.seek(start)
                file.write(raw)
        return path


class WorkerBuffers:
    """A worker's view of the shared buffers. No other process sees what it writes to them."""

    def __init__(self, shared: SharedBuffers) -> None:
        self._shared = shared
        self._bytes: Any
        if shared.path is None:
            spare = np.empty(len(shared.content) + _ALIGNMENT, np.uint8)
            self._bytes = spare[-_address(spare) % _ALIGNMENT :][: len(shared.content)]
            self._bytes[:] = np.frombuffer(shared.content, np.uint8)
        else:
            self._bytes = self._map(mmap.ACCESS_COPY)
        self.buffers = [memoryview(self._bytes)[start:end] for start, end in shared.spans]

    def was_written(self) -> bool:
        if not self._shared.spans:
            return False
        if self._shared.path is None:
            return _differ(self._bytes, np.frombuffer(self._shared.content, np.uint8))
        try:
            return _has_private_pages(self._bytes)
        except OSError:  # only Linux tells
            return _differ(self._bytes, self._map(mmap.ACCESS_READ))

    def _map(self, access: int) -> np.ndarray:
        with Path(self._shared.path or "").open("rb") as file:
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=access), np.uint8)


def _array(buffer: Any, shape: tuple[int, ...], dtype: np.dtype, order: Any) -> np.ndarray:
    return np.ndarray(shape, dtype, buffer, order=order)


def _view(owner: np.ndarray, *layout: Any) -> np.ndarray:
    shape, dtype, offset, strides, writeable = layout
    view = np.ndarray(shape, dtype, np.ravel(owner, "A").view(np.uint8), offset, strides)
    view.flags.writeable &= writeable
    return view


def _mapped(file: str, dtype: np.dtype, offset: int, shape: Any, order: Any) -> np.ndarray:
    return np.memmap(file, dtype, "r", offset, shape, order)


def _is_read_only_file(array: Any) -> bool:
    mapped = isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap)
    return mapped and array.mode == "r" and Path(array.filename or "").is_file()


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _short_lived_file(until: ExitStack) -> tuple[int, str]:
    """A descriptor, and a path for the workers. The file goes when this process does."""
    descriptors = Path(f"/proc/{os.getpid()}/fd")
    open_to_workers = descriptors.is_dir() and descriptors.stat().st_uid == os.geteuid()
    if hasattr(os, "memfd_create") and open_to_workers:
        descriptor = os.memfd_create("gasom")
        until.callback(os.close, descriptor)
        return descriptor, f"{descriptors}/{descriptor}"
    descriptor, path = tempfile.mkstemp(prefix="gasom-")
    until.callback(os.close, descriptor)
    until.callback(Path(path).unlink, missing_ok=True)
    # Nothing is ever sent, so the reading ends when this process does, however it ends.
    sweep = ["/bin/sh", "-c", 'read -r _; rm -f -- "$0"', path]
    sweeper = until.enter_context(
        subprocess.Popen(sweep, stdin=subprocess.PIPE, start_new_session=True)
    )
    until.callback(sweeper.kill)
    return descriptor, path


def _has_private_pages(memory: np.ndarray) -> bool:
    """Whether a page is no longer the file's. The top three bits say: present, swapped, file."""
    with Path("/proc/self/pagemap").open("rb") as pagemap:
        pagemap.seek(_address(memory) // mmap.PAGESIZE * 8)
        entries = np.frombuffer(pagemap.read(-(-len(memory) // mmap.PAGESIZE) * 8), np.uint64)
    return bool(np.isin(entries >> np.uint64(61), (0b100, 0b010)).any())


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    steps = range(0, len(one), _STEP)
    return any((one[at : at + _STEP] != other[at : at + _STEP]).any() for at in steps)
