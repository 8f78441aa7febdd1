"""Workers on this machine.

Each is a joblib (loky) process with a pipe of its own and one trial at a time, so a crash or a
time-out has exactly one suspect. joblib's shared executor would abort every trial for either.
"""

import os
import signal
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from gasom.engine.pools.job import Outcome, Task
from gasom.engine.pools.worker import serve
from gasom.errors import GasomError

ATTEMPTS = 3  # a trial whose worker is killed this often is probably the cause, by its memory
TICK_SECONDS = 0.1

_KILLED_FROM_OUTSIDE = {"SIGKILL", "SIGTERM", "SIGHUP"}
_ONE_THREAD = [
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS",
]  # fmt: skip
_ENVIRONMENT = dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONHASHSEED": "0"}


class _Worker:
    def __init__(self, cache_folder: Path | None) -> None:
        from joblib.externals.loky.backend.context import get_context

        context = get_context("loky")
        self.connection, far_end = context.Pipe()
        watched, self._lifeline = context.Pipe(duplex=False)
        self.process = context.Process(
            target=serve, args=(far_end, watched, cache_folder), env=_ENVIRONMENT
        )
        with _ctrl_c_held():
            self.process.start()
        far_end.close()
        watched.close()
        self.ready = False
        self.task: int | None = None
        self.since = 0.0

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


class LocalPool:
    def __init__(
        self, job: bytes, size: int | None, cache_folder: Path | None, timeout: float | None
    ) -> None:
        from joblib import cpu_count

        self._job = job
        self._size = size or cpu_count()
        self._cache_folder = cache_folder
        self._timeout = timeout
        self._workers: list[_Worker] = []
        self._failed_starts = 0

    def run(self, tasks: list[Task], check: Callable[[], None]) -> Iterator[tuple[int, Outcome]]:
        waiting = deque(range(len(tasks)))
        kills: Counter[int] = Counter()
        unfinished = len(tasks)
        while unfinished:
            check()
            self._start_workers(min(self._size, unfinished))
            for worker in self._workers:
                if worker.ready and worker.task is None and waiting:
                    self._assign(worker, waiting.popleft(), tasks)
            readable = wait([worker.connection for worker in self._workers], TICK_SECONDS)
            for worker in list(self._workers):
                index = worker.task
                news = self._news(worker, worker.connection in readable)
                if news is None or index is None:
                    continue
                if isinstance(news, str):
                    kills[index] += 1
                    if kills[index] < ATTEMPTS:
                        waiting.appendleft(index)
                        continue
                    reason = f"its worker was killed {ATTEMPTS} times ({news}); out of memory?"
                    news = Outcome(error=reason)
                unfinished -= 1
                yield index, news

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    def _start_workers(self, count: int) -> None:
        first_new = len(self._workers)
        while len(self._workers) < count:
            self._workers.append(_Worker(self._cache_folder))
        for worker in self._workers[first_new:]:  # sending blocks, so all are started first
            with suppress(OSError):
                worker.connection.send_bytes(self._job)

    def _assign(self, worker: _Worker, index: int, tasks: list[Task]) -> None:
        worker.task, worker.since = index, time.monotonic()
        with suppress(OSError):  # a worker that has died shows at the next read
            worker.connection.send(tasks[index])

    def _news(self, worker: _Worker, readable: bool) -> Outcome | str | None:
        """The outcome of a worker's trial, or the signal that killed it from outside."""
        if readable:
            try:
                return self._accept(worker, worker.connection.recv())
            except (EOFError, OSError):
                return self._bury(worker)
        if not worker.process.is_alive():  # a child of the trial may be holding the pipe open
            return self._bury(worker)
        overdue = self._timeout and time.monotonic() - worker.since > self._timeout
        if worker.task is not None and overdue and not worker.connection.poll():
            self._workers.remove(worker)
            worker.end()
            return Outcome(error=f"timed out after {self._timeout:g} s", timeout=self._timeout)
        return None

    def _accept(self, worker: _Worker, message: Any) -> Outcome | None:
        if isinstance(message, str):
            raise GasomError(f"A worker could not load the fitness function: {message}")
        worker.ready, worker.task = True, None
        self._failed_starts = 0
        return message

    def _bury(self, worker: _Worker) -> Outcome | str:
        self._workers.remove(worker)
        worker.process.join(1)  # a process that is exiting closes its pipe first
        ending = worker.end()
        if not worker.ready:
            self._failed_starts += 1
            if self._failed_starts >= ATTEMPTS * self._size:
                raise GasomError(
                    f"Workers keep dying as they start ({ending}). Check that the fitness "
                    "function's module imports, and that there is memory for so many workers."
                )
        if ending in _KILLED_FROM_OUTSIDE:
            return ending
        return Outcome(error=f"crashed its process ({ending})")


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
