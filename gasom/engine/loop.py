"""The one loop: ask searches for work, run it on a pool, and tell them what came of it.

There is no checkpoint. A search is a pure function of its settings and the fitness values, so
running it again replays the strategy against the stored trials and reaches the same state.
"""

import logging
from collections.abc import Iterable
from contextlib import closing
from typing import Any, Protocol

from gasom.cache import Cache
from gasom.engine.objective import Objective
from gasom.engine.pools import open_pool
from gasom.engine.pools.base import Job, Order, Pool
from gasom.engine.progress import watching
from gasom.engine.result import Interrupted, Result
from gasom.engine.searches import begin
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions

log = logging.getLogger(__name__)


class Work(Protocol):
    """Such as a search. While it is not done, it has an order out or gives one when asked."""

    @property
    def done(self) -> bool: ...

    def ask(self, free: int, size: int) -> list[Order]:
        """What to run next, when `free` of the pool's `size` workers have nothing to do."""

    def tell(self, order: Order, answer: Any) -> None: ...


def search(objective: Objective, dimensions: Dimensions, settings: Settings) -> Result:
    """Search until the budget, the space or the time runs out. Ctrl-C raises `Interrupted`."""
    with Cache(settings.cache if objective.storable else None) as cache, watching(settings) as show:
        work = begin(objective, dimensions, settings, cache, show)
        try:
            with closing(open_pool(settings, cache)) as pool:
                drive([work], pool)
        except KeyboardInterrupt:
            work.cut_short("interrupted")
    result = work.result()
    if failed := [trial for trial in result.trials if trial.error]:
        log.warning(
            "%d of %d trials failed. The first, trial %d: %s",
            *(len(failed), len(result.trials), failed[0].number, failed[0].error),
        )
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def drive(works: Iterable[Work], pool: Pool) -> None:
    """Finish them all, and begin none before it is needed.

    There is a work for each worker, so that a worker can stay with one job, and more while those
    leave a worker idle.
    """
    upcoming = iter(works)
    active: dict[Work, set[Job]] = {}
    out: dict[Order, Work] = {}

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
