"""Which waiting task an idle worker takes. Loading a job costs time, and on a cluster traffic."""

from collections import deque
from collections.abc import Container

from gasom.engine.pools.base import Job, Task


def take_own(waiting: deque[Task], own: Container[Job | None]) -> Task | None:
    """The first task of a job that the worker holds."""
    task = next((task for task in waiting if task.job in own), None)
    if task is not None:
        waiting.remove(task)
    return task


def take_any(waiting: deque[Task], held: Container[Job | None]) -> Task | None:
    """The first task of a job that no worker holds, or else the first of all."""
    if not waiting:
        return None
    task = next((task for task in waiting if task.job not in held), waiting[0])
    waiting.remove(task)
    return task
