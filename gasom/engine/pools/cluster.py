"""Workers on a Dask cluster. Each Dask thread runs its trials in a local worker process, so
time-outs and crashes behave as they do on one machine."""

import logging
import multiprocessing
import threading
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

import distributed

from gasom.engine.pools.job import Outcome, Task
from gasom.engine.pools.local import TICK_SECONDS, LocalPool
from gasom.errors import GasomError, InputError

CONNECT_SECONDS = 10

log = logging.getLogger(__name__)


class DaskPool:
    def __init__(self, job: bytes, address: str, store_arrays: bool, timeout: float | None) -> None:
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or "
                "leave out --scheduler to search on this machine."
            ) from error
        if not self._client.nthreads():
            log.warning(
                "The cluster has no workers yet. Start some with `dask worker %s`.", address
            )
        # The job is a task that all trials depend on. So Dask copies it to each worker once,
        # rebuilds it if they all die, and frees it when this client goes, however it goes.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._job = self._submit(_RemoteJob, job, store_arrays, timeout)

    def run(self, tasks: list[Task], check: Callable[[], None]) -> Iterator[tuple[int, Outcome]]:
        pending = {
            self._submit(_run_remotely, self._job, list(task.point), task.seed): index
            for index, task in enumerate(tasks)
        }
        while pending:
            check()
            if self._client.status != "running":
                raise self._lost()
            with self._client.as_current(), suppress(TimeoutError, CancelledError):
                distributed.wait(list(pending), TICK_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in pending if future.done()]:
                yield pending.pop(future), self._outcome(future)

    def close(self) -> None:
        self._client.close()

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, key=f"gasom-{uuid.uuid4().hex}")

    def _outcome(self, future: Any) -> Outcome:
        try:
            return Outcome(*future.result())
        except distributed.KilledWorker:
            return Outcome(error="its Dask worker died repeatedly; out of memory?")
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


class _RemoteJob:
    """A job on one Dask worker, with a process for each thread that has used it."""

    def __init__(self, job: bytes, store_arrays: bool, timeout: float | None) -> None:
        self._arguments = (job, store_arrays, timeout)
        self._pools: dict[int, LocalPool] = {}
        weakref.finalize(self, _close_all, self._pools)

    def __reduce__(self) -> tuple[Any, ...]:
        return _RemoteJob, self._arguments

    def pool(self, scratch: Path) -> LocalPool:
        job, store_arrays, timeout = self._arguments
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = LocalPool(job, 1, scratch if store_arrays else None, timeout)
        return self._pools[thread]


def _close_all(pools: dict[int, LocalPool]) -> None:
    for pool in pools.values():
        pool.close()


def _run_remotely(job: _RemoteJob, point: list[Any], seed: int) -> list[Any]:
    worker = distributed.get_worker()
    key = worker.get_current_task()
    # Dask starts its workers as daemons, which may not have children. Ours die with their parent.
    multiprocessing.current_process().daemon = False
    pool = job.pool(Path(worker.local_directory))

    def check() -> None:
        if worker.state.tasks[key].state == "cancelled":
            raise CancelledError

    try:
        [(_, outcome)] = pool.run([Task(tuple(point), seed)], check)
    except CancelledError:
        pool.close()
        return []
    return list(outcome)
