"""One worker process, seen from outside.

Each is a joblib (loky) process with a pipe of its own and one task at a time, so a crash or a
time-out has exactly one suspect. joblib's shared executor would abort every trial for either.
"""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from gasom.engine.pools.base import Job, Task
from gasom.engine.pools.worker import serve

# A worker leaks once it has gained this much since its first task, in several rises.
LEAK_BYTES = 256 * 2**20
LEAK_SHARE = 0.5
LEAK_RISES = 3

_THREAD_VARIABLES = [
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS",
]  # fmt: skip


class WorkerProcess:
    def __init__(
        self,
        cache_folder: Path | None,
        environment: dict[str, str],
        threads: int,
        device: str | None,
    ) -> None:
        from joblib.externals.loky.backend.context import get_context

        environment = environment | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        if device is not None:
            environment["CUDA_VISIBLE_DEVICES"] = device
        context = get_context("loky")
        self.connection, far_end = context.Pipe()
        watched, self._lifeline = context.Pipe(duplex=False)
        self.process = context.Process(
            target=serve, args=(far_end, watched, cache_folder), env=environment
        )
        with _ctrl_c_held():
            self.process.start()
        far_end.close()
        watched.close()
        self.device = device
        self.job: Job | None = None
        self.task: Task | None = None
        self.loading = True  # itself or a job, which no time-out counts
        self.since = 0.0
        self._usage = psutil.Process(self.process.pid)
        self._peaks: list[int] = []

    def overdue(self) -> bool:
        if self.task is None or self.task.timeout is None or self.loading:
            return False
        return time.monotonic() - self.since > self.task.timeout and not self.connection.poll()

    def leaks(self) -> bool:
        """Ask after each task."""
        with suppress(psutil.Error):
            memory = self._usage.memory_info()
            own = memory.rss - getattr(memory, "shared", 0)
            if not self._peaks or own > self._peaks[-1] + 2**20:
                self._peaks.append(own)
        if len(self._peaks) <= LEAK_RISES:
            return False
        # Less its largest rise, which may be a table or a library that loads once.
        first, *later = self._peaks
        largest = max(after - before for before, after in zip(self._peaks, later, strict=False))
        return later[-1] - first - largest > max(LEAK_BYTES, LEAK_SHARE * first)

    def end(self) -> str:
        """Kill the process and its children. Return how it ended."""
        if sys.platform == "win32":
            self.process.terminate()
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            if self.process.is_alive():  # it has no group of its own yet
                os.kill(self.process.pid, signal.SIGKILL)
        self.process.join()
        self.connection.close()
        self._lifeline.close()
        code = self.process.exitcode
        names = {-known.value: known.name for known in signal.Signals}
        return names.get(code, f"exit status {code}")


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A new process inherits the mask, so Ctrl-C cannot hit it before it ignores the signal."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting either one lifts the mask
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
