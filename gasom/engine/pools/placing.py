"""Which waiting order an idle worker takes. Loading a job costs time, and on a cluster traffic."""

from collections import deque
from collections.abc import Container

from gasom.engine.pools.base import Job, Task


def take_own(waiting: deque[Task], own: Container[Job | None]) -> Task | None:
    """The first order of a job that the worker holds."""
    order = next((order for order in waiting if order.job in own), None)
    if order is not None:
        waiting.remove(order)
    return order


def take_any(waiting: deque[Task], held: Container[Job | None]) -> Task | None:
    """The first order of a job that no worker holds, or else the first of all."""
    if not waiting:
        return None
    order = next((order for order in waiting if order.job not in held), waiting[0])
    waiting.remove(order)
    return order
