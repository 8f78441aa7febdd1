"""Lets the user's own array lie in the file that the workers share, so that it is held only once.

Its pages are replaced by a private mapping of the same bytes, at the same address. So every view
of it stays valid, and a write to it is still the user's alone. This needs Linux.
"""

import ctypes
import mmap
import os
import sys
from contextlib import suppress
from functools import cache

import numpy as np

WORTH_LENDING = 2**25
_MAP_FIXED, _MREMAP_OVER = 0x10, 3  # the latter is MREMAP_MAYMOVE | MREMAP_FIXED

_forks: list[None] = []  # one for each time that this process has forked
if sys.platform == "linux":
    os.register_at_fork(before=lambda: _forks.append(None))


def can_be_lent(array: np.ndarray) -> bool:
    """Only plain memory of NumPy's: not a file's, a device's or another library's."""
    from numpy._core.multiarray import get_handler_name

    if sys.platform != "linux" or array.nbytes < WORTH_LENDING or not array.flags.owndata:
        return False
    return get_handler_name(array) == "default_allocator"


class Loan:
    def __init__(self, array: np.ndarray, descriptor: int) -> None:
        self._array = array  # so that its address is not used again meanwhile
        self._descriptor = descriptor
        self._forks = len(_forks)
        self._pieces: list[tuple[int, int, int]] = []

    def lend(self, address: int, size: int, offset: int) -> None:
        """The file must hold these bytes at `offset` already. Parts of pages are left alone."""
        if address % mmap.PAGESIZE == size % mmap.PAGESIZE == 0:
            self._pieces.append((address, size, offset))
            _map(address, size, _MAP_FIXED, self._descriptor, offset)

    def take_back(self) -> None:
        """Give the array ordinary memory again, and free the file's as it goes."""
        for address, size, offset in self._pieces:
            with suppress(OSError):  # the pages then stay as they are, which serves as well
                fresh = _map(None, size, mmap.MAP_ANONYMOUS, -1, 0)
                ctypes.memmove(fresh, address, size)
                _checked(_libc().mremap(fresh, size, size, _MREMAP_OVER, address))
                if len(_forks) == self._forks:  # or else a child's array may still lie there
                    with mmap.mmap(self._descriptor, size, offset=offset) as shared:
                        shared.madvise(mmap.MADV_REMOVE)


def _map(address: int | None, size: int, flags: int, descriptor: int, offset: int) -> int:
    access = mmap.PROT_READ | mmap.PROT_WRITE
    return _checked(
        _libc().mmap(address, size, access, mmap.MAP_PRIVATE | flags, descriptor, offset)
    )


def _checked(address: int) -> int:
    if address == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return address


@cache
def _libc() -> ctypes.PyDLL:
    libc = ctypes.PyDLL(None, use_errno=True)
    pointer, size, number = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
    libc.mmap.argtypes = pointer, size, number, number, number, ctypes.c_long
    libc.mremap.argtypes = pointer, size, size, number, pointer
    libc.mmap.restype = libc.mremap.restype = ctypes.c_ssize_t
    return libc
