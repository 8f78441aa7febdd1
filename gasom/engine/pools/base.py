"""What every pool takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from gasom.cache import Cache

TICK_SECONDS = 0.1

Store = Callable[[], Cache]  # opens the cache for arrays, where the task runs


class Job(Protocol):
    """What many tasks share, and so travels to a worker once. Jobs compare by identity."""

    @property
    def code(self) -> object:
        """The part that holds the user's code."""

    def run(self, task: Any, store: Store) -> Any: ...


@dataclass(frozen=True, eq=False)
class Task:
    job: Job
    task: Any
    timeout: float | None = None


class WorkerFailure(NamedTuple):
    """The answer to an order that never returned."""

    reason: str
    timed_out: bool = False


class Pool(Protocol):
    """Starts its workers at the first order, so a search that the cache answers needs none."""

    @property
    def size(self) -> int:
        """How many orders can run at once."""

    def submit(self, order: Task) -> None: ...

    def collect(self) -> list[tuple[Task, Any]]:
        """Wait a moment. Give the tasks that ended, with their answers or a `WorkerFailure`."""

    def release(self, job: Job) -> None:
        """Drop the job's orders, running ones too, and free what it holds."""

    def close(self) -> None: ...
