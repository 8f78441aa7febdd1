"""Progress on standard error: a live bar on a terminal, a line for each generation elsewhere."""

import sys
import time
from contextlib import ExitStack
from typing import Self

from gasom.engine.progress import bar, describe
from gasom.engine.result import Progress

_QUIET_SECONDS = 30  # the longest that plain output stays silent while trials finish


class Display:
    """Pass it as a search's `progress`, and enter it around the search."""

    def __init__(self, wanted: bool | None = None, workers: int | None = None) -> None:
        self._wanted = wanted
        self._workers = workers
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        self._started = self._printed = time.monotonic()
        self._generation = -1
        self._unprinted: str | None = None
        self._draw = self._closing.enter_context(bar(self._wanted, self._workers))
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()
        self._print()

    def __call__(self, progress: Progress) -> None:
        if progress.generation > self._generation:  # a round may span two, which arrive mixed
            self._print()
            self._generation = progress.generation
        rest = describe(progress, time.monotonic() - self._started)
        text = f"generation {self._generation}/{progress.generations}  {rest}"
        if self._draw is not None:
            self._draw(progress.evaluated + progress.cached, progress.planned, text)
        elif self._wanted is not False:
            self._unprinted = text
            if time.monotonic() - self._printed > _QUIET_SECONDS:
                self._print()

    def _print(self) -> None:
        if self._unprinted is not None:
            print(self._unprinted, file=sys.stderr, flush=True)
            self._unprinted, self._printed = None, time.monotonic()
