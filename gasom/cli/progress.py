"""Only until the commands pass `progress=True`."""

from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any, Self

from gasom.engine.progress import watching


class Display:
    def __init__(self, wanted: bool | None = None, workers: int | None = None) -> None:
        self._settings: Any = SimpleNamespace(
            progress=wanted is not False, workers=workers, time_limit=None
        )
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        self._show = self._closing.enter_context(watching(self._settings))
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def __call__(self, progress: Any) -> None:
        self._show(progress)
