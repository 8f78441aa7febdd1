"""Workers on this machine."""

import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import wait
from typing import Any

import psutil

from gasom.engine.pools.base import TICK_SECONDS, Task, WorkerFailure
from gasom.engine.pools.process import WorkerProcess, WorkerSetup, describe_exit, was_killed
from gasom.engine.pools.resources import cannot_start
from gasom.engine.pools.worker import STARTED
from gasom.errors import GasomError
from gasom.usercode.shipping import Payload, pack

ATTEMPTS = 3  # a task whose worker is killed this often is probably the cause, by its memory

_PIPES_IN_ONE_WAIT = 60 if psutil.WINDOWS else 4096


class LocalPool:
    def __init__(
        self,
        size: int | None,
        setup: WorkerSetup,
        devices: Sequence[str] = (),
        payload: Payload | None = None,  # the job, if it is packed already
    ) -> None:
        self._size = size or len(devices)
        self._setup = setup
        self._devices = devices
        self._payload = payload
        self._workers: list[WorkerProcess] = []
        self._waiting: deque[Task] = deque()
        self._ended: list[tuple[Task, Any]] = []
        self._kills: Counter[Task] = Counter()
        self._failed_starts = 0

    @cached_property
    def size(self) -> int:
        from joblib import cpu_count

        return self._size or max(1, cpu_count() // self._setup.threads)

    def count_workers(self) -> int:
        return self.size

    def submit(self, task: Task) -> None:
        if self._payload is None:
            self._payload = pack(task.job, task.job.code, local=True)
        self._waiting.append(task)
        self._assign()

    def collect(self) -> list[tuple[Task, Any]]:
        readable = _readable([worker.connection for worker in self._workers])
        for worker in list(self._workers):
            self._check(worker, worker.connection in readable)
        self._assign()  # now, so that they work while the caller chooses more tasks
        ended, self._ended = self._ended, []
        return ended

    def close(self) -> None:
        while self._workers:
            self._end(self._workers[-1])
        if self._payload is not None:
            self._payload.close()

    def _assign(self) -> None:
        """Give waiting tasks to idle workers, and start workers for the rest."""
        for worker in self._workers:
            if self._waiting and worker.has_job and worker.task is None:
                worker.run(self._waiting.popleft())
        busy = sum(worker.task is not None for worker in self._workers)
        while len(self._workers) < min(self.size, busy + len(self._waiting)):
            try:
                self._workers.append(WorkerProcess(self._setup, self._least_used_device()))
            except OSError as error:
                raise cannot_start(error, len(self._workers)) from error

    def _least_used_device(self) -> str | None:
        used = Counter(worker.device for worker in self._workers)
        return min(self._devices, key=lambda device: used[device], default=None)

    def _check(self, worker: WorkerProcess, readable: bool) -> None:
        if readable:
            try:
                message = worker.connection.recv()
            except (EOFError, OSError):
                self._on_death(worker)
            else:
                self._on_message(worker, message)
        elif not worker.process.is_alive():  # a child of the trial may be holding the pipe open
            self._on_death(worker)
        elif (task := worker.task) and worker.is_overdue():
            self._end(worker)
            self._finish(task, WorkerFailure(f"timed out after {task.timeout:g} s", timed_out=True))

    def _on_message(self, worker: WorkerProcess, message: Any) -> None:
        if worker.task is not None:
            self._finish(worker.task, message)
            worker.task = None
            if worker.leak_watch.leaks():
                self._end(worker)
        elif isinstance(message, GasomError):
            raise message
        elif message == STARTED and self._payload is not None:
            with suppress(OSError):  # a worker that has died shows at the next read
                worker.connection.send_bytes(self._payload.data)
        else:
            worker.has_job, self._failed_starts = True, 0

    def _on_death(self, worker: WorkerProcess) -> None:
        worker.process.join(1)  # a process that is exiting closes its pipe first
        task, code = worker.task, self._end(worker)
        ending = describe_exit(code)
        self._failed_starts += not worker.has_job
        if self._failed_starts >= ATTEMPTS * self.size:
            raise GasomError(
                f"Workers keep dying as they start ({ending}). Check that the fitness "
                "function's module imports, and that there is memory for so many workers."
            )
        if task is None:
            return
        self._kills[task] += 1
        if not was_killed(code):
            self._finish(task, WorkerFailure(f"crashed its process ({ending})"))
        elif self._kills[task] >= ATTEMPTS:
            reason = f"its worker was killed {ATTEMPTS} times ({ending}); out of memory?"
            self._finish(task, WorkerFailure(reason, killed=True))
        else:
            self._waiting.appendleft(task)

    def _finish(self, task: Task, answer: Any) -> None:
        del self._kills[task]
        self._ended.append((task, answer))

    def _end(self, worker: WorkerProcess) -> int:
        self._workers.remove(worker)
        return worker.end()


def _readable(pipes: list[Any]) -> list[Any]:
    """Wait briefly for messages. Windows cannot wait for many pipes at once, so they are polled."""
    if len(pipes) <= _PIPES_IN_ONE_WAIT:
        return wait(pipes, TICK_SECONDS)
    time.sleep(TICK_SECONDS / 20)
    starts = range(0, len(pipes), _PIPES_IN_ONE_WAIT)
    return [pipe for at in starts for pipe in wait(pipes[at : at + _PIPES_IN_ONE_WAIT], 0)]
