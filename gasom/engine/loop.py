"""The one loop: ask searches for work, run it on a pool, and tell them what came of it.

There is no checkpoint. A search is a pure function of its settings and the fitness values, so
running it again replays the strategy against the stored trials and reaches the same state.
"""

from collections.abc import Iterable
from typing import Any, Protocol

from gasom.engine.pools.base import Job, Pool, Task


class Work(Protocol):
    """Such as a search. While it is not done, it has an order out or gives one when asked."""

    @property
    def done(self) -> bool: ...

    def ask(self, free: int, size: int) -> list[Task]:
        """What to run next, when `free` of the pool's `size` workers have nothing to do."""

    def tell(self, order: Task, answer: Any) -> None: ...


def drive(works: Iterable[Work], pool: Pool) -> None:
    """Finish them all, and begin none before it is needed.

    There is a work for each worker, so that a worker can stay with one job, and more while those
    leave a worker idle.
    """
    upcoming = iter(works)
    active: dict[Work, set[Job]] = {}
    out: dict[Task, Work] = {}

    def feed(work: Work) -> None:
        for order in work.ask(pool.size - len(out), pool.size):
            active[work].add(order.job)
            out[order] = work
            pool.submit(order)
        if work.done:
            for job in active.pop(work):
                pool.release(job)
            for order in [order for order, owner in out.items() if owner is work]:
                del out[order]

    while True:
        for work in list(active):
            feed(work)
        while min(len(active), len(out)) < pool.size and (new := next(upcoming, None)):
            active[new] = set()
            feed(new)
        if not active:
            return
        for order, answer in pool.collect():
            out.pop(order).tell(order, answer)
