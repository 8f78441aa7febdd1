"""A pool on a Dask cluster: the workers' side.

Each Dask thread runs its tasks in a local worker process, so time-outs and crashes behave as they
do on one machine.
"""

import pickle
import weakref
from typing import Any, NamedTuple

import distributed

from gasom.engine.pools.base import Task
from gasom.engine.pools.local import LocalPool
from gasom.engine.pools.process import WorkerSetup
from gasom.engine.pools.versions import OtherVersions
from gasom.usercode import private
from gasom.usercode.shipping import Payload

_LEAVING = (distributed.Status.closing, distributed.Status.closed, distributed.Status.failed)


class Refusal(NamedTuple):
    """The answer of a Dask worker that has other versions than the coordinator."""

    address: str
    name: str
    differences: str


class Host:
    """A job on one Dask worker, with the processes that have loaded it. They end when Dask
    forgets the host."""

    def __init__(self, payload: bytes, setup: bytes) -> None:
        self._arguments = payload, setup
        self.idle: list[LocalPool] = []  # of one process each
        weakref.finalize(self, _close_all, self.idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, self._arguments

    def take_pool(self, scratch: str) -> LocalPool:
        try:
            return self.idle.pop()
        except IndexError:
            setup: WorkerSetup = pickle.loads(self._arguments[1])
            setup = setup._replace(cache_folder=setup.cache_folder and scratch)
            return LocalPool(1, setup, payload=Payload(self._arguments[0]))


def run_on_host(host: Host, task_input: bytes, timeout: float | None) -> bytes:
    """Run one task, and return its pickled answer."""
    worker = distributed.get_worker()
    pool = host.take_pool(worker.local_directory)
    job: Any = None  # the pool has it, packed
    try:
        pool.submit(Task(job, pickle.loads(task_input), timeout))
        while not (ended := pool.collect()):
            if worker.status in _LEAVING or _is_cancelled(worker):
                raise distributed.Reschedule  # Dask runs it elsewhere if it is still wanted
    except BaseException as error:
        pool.close()
        if not isinstance(error, OtherVersions):
            raise
        name = worker.address + ("" if worker.name == worker.address else f" ({worker.name})")
        return pickle.dumps(Refusal(worker.address, name, str(error)))
    host.idle.append(pool)
    return pickle.dumps(ended[0][1])


def _is_cancelled(worker: Any) -> bool:
    """Whether nobody waits for this thread's task any more. Dask has no public way to ask."""
    reveals = "which trials were cancelled, so those run to their end"
    try:
        state = private.read(worker, "state.tasks", reveals).get(worker.get_current_task())
        return state is None or private.read(state, "state", reveals) == "cancelled"
    except private.Gone:
        return False


def _close_all(pools: list[LocalPool]) -> None:
    for pool in pools:
        pool.close()
