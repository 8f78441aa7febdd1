"""Running a task for each series on a pool."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gasom.engine.pools.base import Job, Pool, Task

LOST = "The work on it was lost"  # the start of the error of a series whose worker failed


@dataclass(frozen=True)
class SeriesProgress:
    done: int  # series, of which some `failed`
    total: int
    failed: int
    evaluated: int = 0  # trials
    cached: int = 0

    def describe(self, seconds: float) -> str:
        left = round(seconds / max(self.done, 1) * (self.total - self.done))
        parts = [f"series {self.done}/{self.total}"]
        parts += [f"failed {self.failed}"] * bool(self.failed)
        parts += [f"{left // 60}:{left % 60:02d} left"] * (0 < self.done < self.total)
        return "  ".join(parts)


def run_tasks(
    pool: Pool,
    job: Job,
    waiting: deque[Any],
    prepare: Callable[[Any], Any] = lambda item: item,
    deadline: float = math.inf,
) -> Iterator[tuple[Any, Any]]:
    """Yield each task's input with its answer, until all have ended or the deadline has passed.

    The caller may add to `waiting` meanwhile. `prepare` turns an item into a task's input just
    before it is sent, or gives None to skip it. The deadline is a time of `time.monotonic`.
    """
    running = 0
    while (waiting or running) and time.monotonic() < deadline:
        # One task more than there are workers, so that none waits for this process.
        while waiting and running <= pool.size:
            if (prepared := prepare(waiting.popleft())) is not None:
                pool.submit(Task(job, prepared))
                running += 1
        for task, answer in pool.collect() if running else ():
            running -= 1
            yield task.input, answer
