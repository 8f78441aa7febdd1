"""What travels to a worker once (a job), with each trial (a task), and back (an outcome)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from gasom.engine.space import Point, Space


@dataclass(frozen=True)
class Job:
    function: Callable[..., Any]
    wants: tuple[str, ...]
    space: Space
    array_owner: str


class Task(NamedTuple):
    point: Point
    seed: int


class Outcome(NamedTuple):
    values: tuple[float, ...] = ()
    error: str | None = None
    traceback: str | None = None
    seconds: float = 0.0
    timeout: float | None = None  # the limit that the trial outlasted
    details: dict[str, Any] | None = None


class Detailed(NamedTuple):
    """A fitness value with JSON details to store beside it."""

    value: float
    details: dict[str, Any]


class Pool(Protocol):
    def run(self, tasks: list[Task], check: Callable[[], None]) -> Iterator[tuple[int, Outcome]]:
        """Yield (index, outcome) as trials finish. `check` is called often, and raises to stop."""

    def close(self) -> None: ...
