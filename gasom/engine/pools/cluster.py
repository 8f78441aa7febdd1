"""Workers on a Dask cluster. Each Dask thread runs its trials in a local worker process, so
time-outs and crashes behave as they do on one machine."""

import logging
import multiprocessing
import queue
import threading
import time
import uuid
import warnings
import weakref
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

import distributed

from gasom.engine.pools.base import TICK_SECONDS, Job, Task, WorkerFailure
from gasom.engine.pools.local import LocalPool
from gasom.engine.pools.placing import take_any, take_own
from gasom.errors import GasomError, InputError
from gasom.usercode.shipping import Payload, pack, worker_environment

CONNECT_SECONDS = 10
CENSUS_SECONDS = 1

log = logging.getLogger(__name__)


class DaskPool:
    """It places each task itself. Dask would queue them all where their job already is."""

    def __init__(self, address: str, store_arrays: bool, threads: int) -> None:
        self._address = address
        self._host_arguments = store_arrays, threads, worker_environment()
        self._client: Any = None
        self._slots: Counter[str] = Counter()  # the threads of each Dask worker
        self._counted = 0.0
        self._payloads: dict[Job, Any] = {}
        self._holders: dict[Job, set[str]] = {}
        self._waiting: deque[Task] = deque()
        self._running: dict[Any, tuple[Task, str]] = {}  # by future
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def size(self) -> int:
        return max(1, self._slots.total())

    def count_workers(self) -> int:
        if self._client is None:
            self._connect()
        return self._slots.total()

    def submit(self, task: Task) -> None:
        if self._client is None:
            self._connect()
        if task.job not in self._payloads:
            # A payload is a task that its trials depend on. So Dask copies it to a worker once,
            # rebuilds it if they all die, and frees it when this client goes, however it goes.
            data = pack(task.job, task.job.code, local=False).data
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._payloads[task.job] = self._submit(bytes, data)
            self._holders[task.job] = set()
        self._waiting.append(task)
        self._dispatch(to_other_jobs=False)  # an idle worker's own job may be about to send more

    def collect(self) -> list[tuple[Task, Any]]:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > CENSUS_SECONDS:
            self._count_workers()
        self._dispatch(to_other_jobs=False)
        self._dispatch(to_other_jobs=True)
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(timeout=TICK_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        ended = [
            (self._running.pop(future)[0], future) for future in done if future in self._running
        ]
        self._dispatch(to_other_jobs=False)  # so that they work while the answers are fetched
        return [(task, self._answer(future)) for task, future in ended]

    def release(self, job: Job) -> None:
        self._waiting = deque(task for task in self._waiting if task.job is not job)
        for future in [f for f, (task, _) in self._running.items() if task.job is job]:
            del self._running[future]
            future.release()
        self._payloads.pop(job, None)
        self._holders.pop(job, None)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _connect(self) -> None:
        try:
            self._client = distributed.Client(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address}. Start one with `dask scheduler`, "
                "or leave out --scheduler to search on this machine."
            ) from error
        self._host = self._submit(_Host, *self._host_arguments)
        self._count_workers()
        if not self._slots:
            log.warning(
                "The cluster has no workers yet. Start some with `dask worker %s`.", self._address
            )

    def _count_workers(self) -> None:
        try:
            self._slots = Counter(self._client.nthreads())
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        self._counted = time.monotonic()

    def _dispatch(self, to_other_jobs: bool) -> None:
        free = self._slots - Counter(address for _, address in self._running.values())
        for address in free.elements():
            if to_other_jobs:
                task = take_any(self._waiting, {job for job, at in self._holders.items() if at})
            else:
                own = {job for job, at in self._holders.items() if address in at}
                task = take_own(self._waiting, own)
            if task is None:
                continue
            self._holders[task.job].add(address)
            future = self._submit(
                _run_remotely,
                *(self._host, self._payloads[task.job], _Sealed(task.input), task.timeout),
                workers=[address],
                allow_other_workers=True,
            )
            self._running[future] = task, address
            future.add_done_callback(self._done.put)

    def _submit(self, function: Callable[..., Any], *arguments: Any, **where: Any) -> Any:
        return self._client.submit(function, *arguments, key=f"gasom-{uuid.uuid4().hex}", **where)

    def _answer(self, future: Any) -> Any:
        try:
            return future.result().content
        except distributed.KilledWorker:
            return WorkerFailure("its Dask worker died repeatedly; out of memory?", killed=True)
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except ImportError as error:
            raise GasomError(
                f"A Dask worker cannot run gasom ({error}). Install the same version on each."
            ) from error

    def _lost(self) -> GasomError:
        return GasomError(
            f"The connection to the Dask scheduler at {self._address} was lost. Finished trials "
            "are kept: run the same command again to continue."
        )


class _Sealed:
    """Dask looks into tuples, lists and dataclasses for tasks of its own, and rebuilds them."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Host:
    """A search's presence on one Dask worker: a process for each thread that it has used."""

    def __init__(self, store_arrays: bool, threads: int, environment: dict[str, str]) -> None:
        self._arguments = store_arrays, threads, environment
        self._pools: dict[int, LocalPool] = {}
        self._jobs: dict[int, Any] = {}
        weakref.finalize(self, _close_all, self._pools)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Host, self._arguments

    def pool_for(self, job: Any, scratch: Path) -> LocalPool:
        store_arrays, threads, environment = self._arguments
        thread = threading.get_ident()
        if thread not in self._pools:
            folder = scratch if store_arrays else None
            self._pools[thread] = LocalPool(1, folder, threads, (), Payload, environment)
        elif self._jobs[thread] is not job:
            self._pools[thread].release(self._jobs[thread])
        self._jobs[thread] = job
        return self._pools[thread]


def _close_all(pools: dict[int, LocalPool]) -> None:
    for pool in pools.values():
        pool.close()


def _run_remotely(host: _Host, job: Any, task: _Sealed, timeout: float | None) -> _Sealed:
    worker = distributed.get_worker()
    key = worker.get_current_task()
    # Dask starts its workers as daemons, which may not have children. Ours die with their parent.
    multiprocessing.current_process().daemon = False
    pool = host.pool_for(job, Path(worker.local_directory))
    pool.submit(Task(job, task.content, timeout))
    while worker.state.tasks[key].state != "cancelled":
        for _, answer in pool.collect():
            return _Sealed(answer)
    pool.release(job)
    return _Sealed(None)
