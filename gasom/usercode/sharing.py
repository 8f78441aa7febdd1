"""The memory of captured arrays, which travels beside the pickle.

On one machine it goes into one file in memory, which each worker maps copy-on-write.
"""

import mmap
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from pickle import PickleBuffer
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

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
        """Memory that several buffers view, as a tensor does its array's, stays one."""
        bounds = [byte_bounds(np.frombuffer(raw, np.uint8)) for raw in self._raw]
        spans, pieces = [(0, 0)] * len(bounds), []
        size = covered = shift = 0
        for at in sorted(range(len(bounds)), key=bounds.__getitem__):
            low, high = bounds[at]
            if low >= covered:
                shift = size + (low - size) % _ALIGNMENT - low  # as aligned as the original
            if high > covered:
                pieces.append((self._raw[at][max(covered - low, 0) :], max(low, covered) + shift))
                covered, size = high, high + shift
            spans[at] = low + shift, high + shift
        if self._local and size >= WORTH_SHARING:
            with suppress(OSError):  # no room: each worker gets a copy
                return SharedBuffers(spans, _write(pieces, until))
        content = bytearray(size)
        for raw, start in pieces:
            content[start : start + len(raw)] = raw
        return SharedBuffers(spans, content=bytes(content))


class WorkerBuffers:
    """A worker's view of the shared buffers. No other process sees what it writes to them."""

    def __init__(self, shared: SharedBuffers) -> None:
        self._is_mapped = shared.path is not None
        if shared.path is None:
            self._original = np.frombuffer(shared.content, np.uint8)
            spare = np.empty(len(shared.content) + _ALIGNMENT, np.uint8)
            self._bytes = spare[-_address(spare) % _ALIGNMENT :][: len(shared.content)]
            self._bytes[:] = self._original
        else:
            self._original = _map(shared.path, mmap.ACCESS_READ)
            self._bytes = _map(shared.path, mmap.ACCESS_COPY)
        self.buffers = [self._bytes.data[start:end] for start, end in shared.spans]
        self._start = _address(self._bytes)
        self._written: np.ndarray | None = np.empty(0, int)  # pages; None if that cannot be told

    def look_again(self) -> None:
        """Call before `differs`, after any code that may have written."""
        self._written = None
        with suppress(OSError):  # only Linux tells
            self._written = _private_pages(self._bytes) if self._is_mapped else None

    def holds(self, array: np.ndarray) -> bool:
        return 0 <= _address(array) - self._start < len(self._bytes)

    def differs(self, array: np.ndarray | None = None) -> bool:
        """Whether the memory under an array, or else any, is no longer as it was sent."""
        if self._written is not None and not len(self._written):
            return False
        start, end = (
            at - self._start for at in byte_bounds(self._bytes if array is None else array)
        )
        if self._written is not None:
            first, last = np.searchsorted(
                self._written * mmap.PAGESIZE, (start - mmap.PAGESIZE, end)
            )
            if first == last:
                return False
            start = max(start, self._written[first] * mmap.PAGESIZE)
            end = min(end, (self._written[last - 1] + 1) * mmap.PAGESIZE)
        now, then = self._bytes[start:end], self._original[start:end]
        steps = range(0, len(now), _STEP)
        return any((now[at : at + _STEP] != then[at : at + _STEP]).any() for at in steps)


def in_a_file(shared: SharedBuffers, until: ExitStack) -> SharedBuffers:
    """For a worker that was sent the buffers themselves. Writes to a mapped file are found without
    reading it."""
    if len(shared.content) >= WORTH_SHARING and hasattr(os, "memfd_create"):
        with suppress(OSError):
            return SharedBuffers(shared.spans, _write([(shared.content, 0)], until))
    return shared


def _write(pieces: Iterable[tuple[Any, int]], until: ExitStack) -> str:
    """The path of a new file that holds each buffer at its offset."""
    with ExitStack() as attempt:
        descriptor, path = _short_lived_file(attempt)
        with open(descriptor, "wb", closefd=False) as file:
            for raw, start in pieces:
                file.seek(start)
                file.write(raw)
        until.push(attempt.pop_all())
    return path


def _map(path: str, access: int) -> np.ndarray:
    with Path(path).open("rb") as file:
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


def _private_pages(memory: np.ndarray) -> np.ndarray:
    """The pages that this process has written to. The top bits say: present, swapped, file."""
    with Path("/proc/self/pagemap").open("rb") as pagemap:
        pagemap.seek(_address(memory) // mmap.PAGESIZE * 8)
        entries = np.frombuffer(pagemap.read(-(-len(memory) // mmap.PAGESIZE) * 8), np.uint64)
    flags = entries >> np.uint64(61)
    return np.flatnonzero((flags == 0b100) | (flags == 0b010))
