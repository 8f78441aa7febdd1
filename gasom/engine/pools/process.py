"""One worker process, seen from outside.

Each has a pipe of its own and one task at a time, so a crash or a time-out has exactly one
suspect. joblib's shared executor would abort every running trial for either.
"""

import os
import signal
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import NamedTuple

import psutil

from gasom.engine.pools.base import Task
from gasom.engine.pools.resources import LeakWatch, check_spare_handles
from gasom.engine.pools.spawning import start_process
from gasom.engine.pools.worker import serve

_THREAD_VARIABLES = [
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "POLARS_MAX_THREADS", "RAYON_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",  # what n_jobs=-1 means to scikit-learn and LightGBM
]  # fmt: skip

_WINDOWS_CRASHES = 0x80000000  # exit codes from here on are exceptions, such as access violations
_WINDOWS_CONSOLE_CLOSED = 0xC000013A


class WorkerSetup(NamedTuple):
    cache_folder: str | None  # text, as a Windows path does not unpickle on Linux
    threads: int
    environment: dict[str, str]
    versions: dict[str, str] | None = None  # that a worker on another machine must have


class WorkerProcess:
    def __init__(self, setup: WorkerSetup, device: str | None) -> None:
        check_spare_handles()
        environment = setup.environment | dict.fromkeys(_THREAD_VARIABLES, str(setup.threads))
        if device is not None:
            environment["CUDA_VISIBLE_DEVICES"] = device
        self.connection, far_end = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        with far_end, watched:
            arguments = far_end, watched, setup.cache_folder, setup.versions
            self.process = start_process(serve, arguments, environment)
        self.device = device
        self.has_job = False  # loading it counts towards no time-out
        self.task: Task | None = None
        self.leak_watch = LeakWatch(self.process.pid)
        self._task_sent = 0.0

    def run(self, task: Task) -> None:
        self.task, self._task_sent = task, time.monotonic()
        with suppress(OSError):  # a worker that has died shows at the next read
            self.connection.send(task.input)

    def is_overdue(self) -> bool:
        if self.task is None or self.task.timeout is None:
            return False
        return time.monotonic() - self._task_sent > self.task.timeout and not self.connection.poll()

    def end(self) -> int:
        """Kill the process and those that it started. Return its exit code."""
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        elif self.process.is_alive():
            _kill_descendants(self.process.pid)
        if self.process.is_alive():  # it has no process group of its own
            with suppress(psutil.NoSuchProcess):
                psutil.Process(self.process.pid).kill()
        self.process.join()
        self.connection.close()
        self._lifeline.close()
        return self.process.exitcode


def describe_exit(code: int) -> str:
    names = {-known.value: known.name for known in signal.Signals}
    return names.get(code, f"exit status {code:#x}" if code > 255 else f"exit status {code}")


def was_killed(code: int, on_windows: bool = psutil.WINDOWS) -> bool:
    """Whether a process was ended from outside. On Windows the killer chooses the exit code, so
    all that is no crash counts."""
    if on_windows:
        return code < _WINDOWS_CRASHES or code == _WINDOWS_CONSOLE_CLOSED
    return describe_exit(code) in ("SIGKILL", "SIGTERM", "SIGHUP")


def _kill_descendants(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()
