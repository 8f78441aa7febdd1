"""No workers: the user's own function object runs here, where a debugger can reach it."""

import random
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gasom.cache import Cache
from gasom.engine.pools.base import Job, Order
from gasom.engine.threads import thread_limit


class InlinePool:
    size = 1

    def __init__(self, cache: Cache, threads: int) -> None:
        self._cache = cache
        self._threads = threads
        self._waiting: deque[Order] = deque()

    def submit(self, order: Order) -> None:
        self._waiting.append(order)

    def collect(self) -> list[tuple[Order, Any]]:
        order = self._waiting.popleft()
        with thread_limit(self._threads), _generators_kept():
            return [(order, order.job.run(order.task, lambda: self._cache))]

    def release(self, job: Job) -> None:
        self._waiting = deque(order for order in self._waiting if order.job is not job)

    def close(self) -> None:
        self._waiting.clear()


@contextmanager
def _generators_kept() -> Iterator[None]:
    """A trial seeds the global generators, which here are the caller's."""
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
