"""No workers: the user's own function object runs here, where a debugger can reach it."""

import random
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gasom.cache import Cache
from gasom.engine.pools.base import Task
from gasom.engine.signals import keeping_interrupts
from gasom.engine.threads import thread_limit


class InlinePool:
    size = 1

    def __init__(self, cache: Cache, threads: int) -> None:
        self._cache = cache
        self._threads = threads
        self._waiting: deque[Task] = deque()

    def count_workers(self) -> int:
        return self.size

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, Any]]:
        task = self._waiting.popleft()
        with in_this_process(self._threads):
            return [(task, task.job.run(task.input, lambda: self._cache))]

    def close(self) -> None:
        self._waiting.clear()


@contextmanager
def in_this_process(threads: int) -> Iterator[None]:
    """Limit threads as a worker would, and restore the caller's random generators afterwards."""
    states = random.getstate(), np.random.get_state()
    try:
        with thread_limit(threads), keeping_interrupts():
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
