"""Works for the loop beside searches: a single order, and several works in turn."""

import math
import time
from collections.abc import Generator
from typing import Any

from gasom.engine.loop import Work
from gasom.engine.pools.base import Job, Task, WorkerFailure
from gasom.errors import GasomError, describe

Legs = Generator[Work, None, None]


class Errand:
    """One order."""

    def __init__(self, job: Job, task: Any = None) -> None:
        self._unsent = [Task(job, task)]
        self.done = False
        self.answer: Any = None

    def ask(self, free: int, size: int) -> list[Task]:
        orders, self._unsent = self._unsent, []
        return orders

    def tell(self, order: Task, answer: Any) -> None:
        if isinstance(answer, WorkerFailure):
            raise GasomError(f"The work on it was lost: {answer.reason}.")
        if isinstance(answer, GasomError):
            raise answer
        self.answer, self.done = answer, True


class Chore:
    """A job for an errand. What `do` raises reaches the coordinator as a GasomError."""

    @property
    def code(self) -> object:
        return self

    def do(self, task: Any, store: Any) -> Any:
        raise NotImplementedError

    def run(self, task: Any, store: Any) -> Any:
        try:
            return self.do(task, store)
        except (Exception, SystemExit) as error:
            return GasomError(describe(error))


class Relay:
    """The works that a generator yields, each once the one before it is done.

    What a work raises is raised inside the generator, at its `yield`. At the deadline, a time of
    `time.monotonic`, the generator is closed.
    """

    def __init__(self, legs: Legs, deadline: float = math.inf) -> None:
        self._legs = legs
        self._deadline = deadline
        self._leg: Work | None = None
        self._orders: set[Task] = set()  # those of this leg; an earlier one's come too late
        self.done = False

    def ask(self, free: int, size: int) -> list[Task]:
        while not self.done:
            if self._leg is None or self._leg.done:
                self._hand_over()
            elif time.monotonic() > self._deadline:
                self._legs.close()
                self.done = True
            else:
                try:
                    orders = self._leg.ask(free, size)
                except Exception as error:
                    self._hand_over(error)
                else:
                    if not self._leg.done:
                        self._orders.update(orders)
                        return orders
        return []

    def tell(self, order: Task, answer: Any) -> None:
        if self._leg is not None and order in self._orders:
            self._orders.remove(order)
            try:
                self._leg.tell(order, answer)
            except Exception as error:
                self._hand_over(error)

    def _hand_over(self, error: Exception | None = None) -> None:
        self._orders.clear()
        try:
            self._leg = next(self._legs) if error is None else self._legs.throw(error)
        except StopIteration:
            self._leg, self.done = None, True
