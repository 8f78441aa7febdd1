"""A pool on a Dask cluster: the coordinator's side. cluster_host.py has the workers' side."""

import logging
import pickle
import queue
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import distributed

from gasom.engine.pools.base import TICK_SECONDS, Job, Task, WorkerFailure
from gasom.engine.pools.cluster_host import Host, Refusal, run_on_host
from gasom.engine.pools.process import WorkerSetup
from gasom.engine.pools.versions import required_versions
from gasom.errors import GasomError, InputError, describe
from gasom.usercode.shipping import pack

CONNECT_SECONDS = 10
CENSUS_SECONDS = 1
MOST_PLACEHOLDERS = 1000

_SAME_VERSIONS = "Install the same versions on every machine."

log = logging.getLogger(__name__)


class DaskPool:
    """It gives a task to Dask only when a thread is free for it, and names the worker. Dask itself
    would queue the tasks where the job's data already are, behind tasks of unknown length."""

    def __init__(self, scheduler: Any, address: Any, setup: WorkerSetup) -> None:
        self._scheduler = scheduler  # an address, a cluster, or the user's own client
        self._address = address
        self._setup = setup
        self._client: Any = None
        self._payload: Any = None  # the future of the packed job
        self._hosts: dict[str, Any] = {}  # the future of each Dask worker's Host
        self._slots: Counter[str] = Counter()  # the threads of each Dask worker
        self._refused: dict[str, str] = {}  # Dask workers, each with the reason
        self._counted = 0.0
        self._waiting: deque[Task] = deque()
        self._running: dict[Any, tuple[Task, str]] = {}  # by future
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._placeholders: list[Any] = []

    @property
    def size(self) -> int:
        return max(1, self._slots.total())

    def count_workers(self) -> int:
        if self._client is None:
            self._client = self._connect()
            self._take_census()
            if not self._slots:
                log.warning(
                    "The cluster has no workers yet. Unless it starts its own, start some with "
                    "`dask worker %s`.",
                    self._address,
                )
        return self._slots.total()

    def submit(self, task: Task) -> None:
        if self._payload is None:
            self.count_workers()
            self._send(task.job)
        self._waiting.append(task)
        self._dispatch()

    def collect(self) -> list[tuple[Task, Any]]:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > CENSUS_SECONDS:
            self._take_census()
            self._dispatch()
            self._show_demand()
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(timeout=TICK_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        tasks = [self._running.pop(future)[0] for future in done]
        self._dispatch()  # now, so that the workers go on while the answers are fetched
        ended = []
        for task, answer in zip(tasks, map(self._answer, done), strict=True):
            if isinstance(answer, Refusal):
                self._waiting.appendleft(task)
                self._leave_out(answer)
            else:
                ended.append((task, answer))
        return ended

    def close(self) -> None:
        if self._client is self._scheduler:
            for future in *self._running, *self._placeholders, *self._hosts.values(), self._payload:
                if future is not None:
                    future.release()
        elif self._client is not None:
            self._client.close()

    def _connect(self) -> Any:
        if not isinstance(self._address, str):
            raise InputError(
                "scheduler is the address of a Dask scheduler, or an open distributed.Client or "
                f"cluster, not {self._scheduler!r}."
            )
        if isinstance(self._scheduler, distributed.Client):
            if self._scheduler.asynchronous:
                raise InputError("The Dask client is asynchronous. Pass its scheduler's address.")
            return self._scheduler
        try:
            return distributed.Client(
                self._scheduler, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address}. Start one with `dask scheduler`, "
                "or leave out --scheduler to search on this machine."
            ) from error

    def _send(self, job: Job) -> None:
        """The payload and the hosts are results of Dask tasks. So Dask rebuilds them if a worker
        dies, and frees them when this client goes, however it goes."""
        payload = pack(job, job.code, local=False)
        self._setup = self._setup._replace(versions=required_versions(payload.libraries))
        self._payload = self._submit("job", bytes, payload.data)

    def _take_census(self) -> None:
        try:
            threads = self._client.nthreads()
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        self._counted = time.monotonic()
        self._slots = Counter({at: n for at, n in threads.items() if at not in self._refused})
        self._hosts = {at: host for at, host in self._hosts.items() if at in self._slots}
        if threads and not self._slots:
            raise GasomError(f"{self._refused[next(iter(threads))]} {_SAME_VERSIONS}")

    def _leave_out(self, refusal: Refusal) -> None:
        if refusal.address not in self._refused:
            reason = f"The Dask worker {refusal.name} is refused: it has {refusal.differences}."
            self._refused[refusal.address] = reason
            self._take_census()
            log.warning("%s The search goes on with the other workers.", reason)

    def _dispatch(self) -> None:
        free = self._slots - Counter(address for _, address in self._running.values())
        for address in list(free.elements())[: len(self._waiting)]:
            there = {"workers": [address], "allow_other_workers": True}
            if address not in self._hosts:
                # One for each worker: Dask drops spare copies of a result while they are idle.
                setup = pickle.dumps(self._setup)
                self._hosts[address] = self._submit("host", Host, self._payload, setup, **there)
            task = self._waiting.popleft()
            # As bytes, since Dask looks into tuples and dataclasses, and rebuilds them.
            arguments = self._hosts[address], pickle.dumps(task.input), task.timeout
            future = self._submit("task", run_on_host, *arguments, **there)
            self._running[future] = task, address
            future.add_done_callback(self._done.put)

    def _show_demand(self) -> None:
        """An adaptive cluster grows with the tasks that its scheduler cannot place. So each task
        that waits here has a placeholder there, which needs a resource that no worker has."""
        # An asynchronous search has no waiting tasks, but can always use one more worker.
        wanted = len(self._waiting) or int(len(self._running) >= self.size)
        del self._placeholders[wanted:]
        while len(self._placeholders) < min(wanted, MOST_PLACEHOLDERS):
            self._placeholders.append(self._submit("task", int, resources={"gasom-waiting": 1}))

    def _submit(
        self, kind: str, function: Callable[..., Any], *arguments: Any, **where: Any
    ) -> Any:
        """Dask estimates a task's duration from the earlier ones of its kind."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"gasom-{kind}-{uuid.uuid4().hex}"
            return self._client.submit(function, *arguments, key=key, **where)

    def _answer(self, future: Any) -> Any:
        try:
            return pickle.loads(future.result())
        except distributed.KilledWorker:
            return WorkerFailure("its Dask worker died repeatedly; out of memory?", killed=True)
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except GasomError:
            raise
        except Exception as error:
            raise GasomError(
                f"A Dask worker or the scheduler cannot run gasom ({describe(error)}). "
                + _SAME_VERSIONS
            ) from error
        finally:
            future.release()

    def _lost(self) -> GasomError:
        return GasomError(
            f"The connection to the Dask scheduler at {self._address} was lost. Finished trials "
            "are kept: run the same command again to continue."
        )
