"""Memory and file handles: noticing that a worker leaks them, or that a pool lacks them."""

import errno
import math
import sys
from contextlib import suppress
from itertools import pairwise

import psutil

from gasom.errors import GasomError

# A worker leaks once it has gained this much since its first task, in several rises.
LEAK_BYTES = 256 * 2**20
LEAK_SHARE = 0.5  # of what it had then
LEAK_HANDLE_SHARE = 0.25  # of its limit of open files
LEAK_RISES = 3

_SPARE_HANDLES = 24  # to start one more worker, and then for imports, the cache and the report


class LeakWatch:
    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)
        self._bytes: list[int] = []  # each new peak
        self._handles: list[int] = []

    def leaks(self) -> bool:
        """Measure the process, as after each task, and tell whether it keeps growing."""
        with suppress(psutil.Error):
            memory = self._process.memory_info()
            _note_peak(self._bytes, memory.rss - getattr(memory, "shared", 0), 2**20)
            _note_peak(self._handles, _open_handles(self._process), 0)
        most_bytes = max(LEAK_BYTES, LEAK_SHARE * sum(self._bytes[:1]))
        most_handles = LEAK_HANDLE_SHARE * _handle_limit()
        return _growth(self._bytes) > most_bytes or _growth(self._handles) > most_handles


def check_spare_handles() -> None:
    """Refuse another worker while the refusal, and the rest of the program, can still work."""
    if _open_handles(psutil.Process()) + _SPARE_HANDLES > _handle_limit():
        raise OSError(errno.EMFILE, "Too many open files")


def cannot_start(error: OSError, running: int) -> GasomError:
    cure = "Use fewer workers"
    if error.errno in (errno.EMFILE, errno.ENFILE):
        cure += f", or raise the limit of {_handle_limit()} file handles with `ulimit -n`"
    return GasomError(
        f"Worker {running + 1} cannot start ({error.strerror}). {cure}. Finished trials are kept."
    )


def _note_peak(peaks: list[int], amount: int, least_rise: int) -> None:
    if not peaks or amount > peaks[-1] + least_rise:
        peaks.append(amount)


def _growth(peaks: list[int]) -> int:
    """The growth of the peaks. The largest rise is left out, as it may be a one-time load."""
    rises = sorted(after - before for before, after in pairwise(peaks))
    return sum(rises[:-1]) if len(rises) >= LEAK_RISES else 0


def _open_handles(process: psutil.Process) -> int:
    return process.num_fds() if psutil.POSIX else 0


def _handle_limit() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit
