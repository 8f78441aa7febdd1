"""Workers on this machine."""

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from gasom.engine.pools.base import TICK_SECONDS, Job, Task, WorkerFailure
from gasom.engine.pools.placing import take_any, take_own
from gasom.engine.pools.process import WorkerProcess
from gasom.errors import GasomError
from gasom.usercode.shipping import Payload, pack, worker_environment

ATTEMPTS = 3  # a task whose worker is killed this often is probably the cause, by its memory

_KILLED_FROM_OUTSIDE = {"SIGKILL", "SIGTERM", "SIGHUP"}


class LocalPool:
    def __init__(
        self,
        size: int | None,
        cache_folder: Path | None,
        threads: int = 1,
        devices: Sequence[str] = (),
        packer: Callable[[Any], Payload] = lambda job: pack(job, job.code, local=True),
        environment: dict[str, str] | None = None,
    ) -> None:
        self._size = size or len(devices)
        self._cache_folder = cache_folder
        self._threads = threads
        self._devices = devices
        self._packer = packer
        self._environment = environment or worker_environment()
        self._payloads: dict[Job, Payload] = {}
        self._workers: list[WorkerProcess] = []
        self._waiting: deque[Task] = deque()
        self._ended: list[tuple[Task, Any]] = []
        self._kills: Counter[Task] = Counter()
        self._failed_starts = 0

    @cached_property
    def size(self) -> int:
        from joblib import cpu_count

        return self._size or max(1, cpu_count() // self._threads)

    def count_workers(self) -> int:
        return self.size

    def submit(self, task: Task) -> None:
        if task.job not in self._payloads:
            self._payloads[task.job] = self._packer(task.job)
        self._waiting.append(task)
        self._start_workers()
        self._assign(to_other_jobs=False)  # an idle worker's own job may be about to send more

    def collect(self) -> list[tuple[Task, Any]]:
        self._start_workers()
        self._assign(to_other_jobs=False)
        self._assign(to_other_jobs=True)
        readable = wait([worker.connection for worker in self._workers], TICK_SECONDS)
        for worker in list(self._workers):
            self._attend(worker, worker.connection in readable)
        self._assign(to_other_jobs=False)  # so that they work while the coordinator thinks
        ended, self._ended = self._ended, []
        return ended

    def release(self, job: Job) -> None:
        self._waiting = deque(task for task in self._waiting if task.job is not job)
        for worker in list(self._workers):
            if worker.task is not None and worker.task.job is job:
                self._end(worker)
            elif worker.job is job:
                worker.job = None
        if (payload := self._payloads.pop(job, None)) is not None:
            payload.close()

    def close(self) -> None:
        while self._workers:
            self._end(self._workers[-1])
        while self._payloads:
            self._payloads.popitem()[1].close()

    def _start_workers(self) -> None:
        busy = sum(worker.task is not None for worker in self._workers)
        while len(self._workers) < min(self.size, busy + len(self._waiting)):
            self._workers.append(
                WorkerProcess(self._cache_folder, self._environment, self._threads, self._device())
            )

    def _assign(self, to_other_jobs: bool) -> None:
        """A worker holds one job at a time, so it stays with that while it can."""
        for worker in self._workers:
            if worker.task is None and not worker.loading:
                if to_other_jobs:
                    worker.task = take_any(self._waiting, {w.job for w in self._workers})
                else:
                    worker.task = take_own(self._waiting, [worker.job])
                if worker.task is not None:
                    self._proceed(worker, worker.task)

    def _device(self) -> str | None:
        """The least used one, so that a replacement takes over its predecessor's."""
        used = Counter(worker.device for worker in self._workers)
        return min(self._devices, key=lambda device: used[device], default=None)

    def _proceed(self, worker: WorkerProcess, task: Task) -> None:
        """Send the task, or first its job."""
        with suppress(OSError):  # a worker that has died shows at the next read
            if task.job is worker.job:
                worker.since = time.monotonic()
                worker.connection.send(("run", task.input))
            else:
                worker.job, worker.loading = task.job, True
                worker.connection.send(("load", None))
                worker.connection.send_bytes(self._payloads[task.job].data)

    def _attend(self, worker: WorkerProcess, readable: bool) -> None:
        task = worker.task
        if readable:
            try:
                message = worker.connection.recv()
            except (EOFError, OSError):
                self._bury(worker)
            else:
                self._accept(worker, message)
        elif not worker.process.is_alive():  # a child of the trial may be holding the pipe open
            self._bury(worker)
        elif task is not None and worker.overdue():
            self._end(worker)
            self._finish(task, WorkerFailure(f"timed out after {task.timeout:g} s", timed_out=True))

    def _accept(self, worker: WorkerProcess, message: Any) -> None:
        task, was_loading = worker.task, worker.loading
        worker.loading = False
        if task is None:
            return
        if not was_loading:
            worker.task = None
            self._finish(task, message)
            if worker.leaks():
                self._end(worker)
        elif message is None:
            self._failed_starts = 0
            self._proceed(worker, task)
        else:
            raise GasomError(f"A worker could not load the fitness function: {message}")

    def _bury(self, worker: WorkerProcess) -> None:
        worker.process.join(1)  # a process that is exiting closes its pipe first
        task, ending = worker.task, self._end(worker)
        self._failed_starts += worker.loading
        if self._failed_starts >= ATTEMPTS * self.size:
            raise GasomError(
                f"Workers keep dying as they start ({ending}). Check that the fitness "
                "function's module imports, and that there is memory for so many workers."
            )
        if task is None:
            return
        self._kills[task] += not worker.loading
        if not worker.loading and ending not in _KILLED_FROM_OUTSIDE:
            self._finish(task, WorkerFailure(f"crashed its process ({ending})"))
        elif self._kills[task] >= ATTEMPTS:
            reason = f"its worker was killed {ATTEMPTS} times ({ending}); out of memory?"
            self._finish(task, WorkerFailure(reason, killed=True))
        else:
            self._waiting.appendleft(task)

    def _finish(self, task: Task, answer: Any) -> None:
        del self._kills[task]
        self._ended.append((task, answer))

    def _end(self, worker: WorkerProcess) -> str:
        self._workers.remove(worker)
        return worker.end()
