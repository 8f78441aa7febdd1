"""No workers: the user's own function object runs here, where a debugger can reach it."""

import random
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from gasom.cache import Cache
from gasom.engine.pools.base import Job, Order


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


def thread_limit(threads: int) -> Any:
    """A context in which numerical libraries sum in the same order on any machine."""
    return _libraries(len(sys.modules)).limit(limits=threads)


@lru_cache(maxsize=1)
def _libraries(imported_modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


@contextmanager
def _generators_kept() -> Iterator[None]:
    """A trial seeds the global generators, which here are the caller's."""
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
