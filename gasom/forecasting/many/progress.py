"""Progress that counts series."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gasom.engine.progress import bar
from gasom.engine.settings import Settings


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


@contextmanager
def watching(settings: Settings) -> Iterator[Callable[[SeriesProgress], object]]:
    """What to call after each series."""
    given: Any = settings.progress
    if callable(given):
        yield given
        return
    started = time.monotonic()
    with bar(given, settings.workers) as draw:

        def show(progress: SeriesProgress) -> None:
            if draw is not None:
                draw(progress.done, progress.total, progress.describe(time.monotonic() - started))

        yield show
