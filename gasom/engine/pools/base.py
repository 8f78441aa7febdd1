"""The interface of a pool: it is given tasks, and hands back their answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from gasom.cache import Cache

TICK_SECONDS = 0.1

Store = Callable[[], Cache]  # opens the cache for arrays, on the machine where the task runs


class Job(Protocol):
    """The code and data that all tasks of a pool share. It is sent to each worker once."""

    @property
    def code(self) -> object:
        """The part that holds the user's code."""

    def run(self, input: Any, store: Store, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Task:
    """One call of `job.run(input, store)` on a worker."""

    job: Job
    input: Any
    timeout: float | None = None


class WorkerFailure(NamedTuple):
    """Stands in for the answer of a task that never returned."""

    reason: str
    timed_out: bool = False
    killed: bool = False  # from outside, so the same task may well succeed another time


class Pool(Protocol):
    """Runs the tasks of one job. Workers start at the first task, so a search that the cache
    answers starts none."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def count_workers(self) -> int:
        """The size before any task, which takes a connection. A cluster may have none yet."""

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[Task, Any]]:
        """Wait briefly, and return the tasks that ended, each with its answer or failure."""

    def close(self) -> None:
        """End all tasks and workers."""
