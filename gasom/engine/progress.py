"""A progress bar with the best value so far, in a terminal or a notebook."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from gasom.engine.result import Progress
from gasom.engine.settings import Settings

_REDRAW_SECONDS = 0.25

# Takes how much is done, of how much, and a line of text.
Draw = Callable[[int, int, str], None]


@contextmanager
def watching(settings: Settings) -> Iterator[Callable[[Progress], object] | None]:
    """What to call after each trial."""
    if callable(settings.progress):
        yield settings.progress
        return
    with bar(settings.progress, settings.workers) as draw:
        started = time.monotonic()

        def show(progress: Progress) -> None:
            assert draw is not None
            done = progress.evaluated + progress.cached
            text = describe(progress, time.monotonic() - started)
            draw(done, progress.planned, f"trial {done}/{progress.planned}  {text}")

        yield show if draw else None


@contextmanager
def bar(progress: object, workers: int | None) -> Iterator[Draw | None]:
    """None where nobody is watching, or `progress` asks for silence."""
    if progress is False:
        yield None
    elif _in_notebook():
        with _notebook_bar() as draw:
            yield draw
    elif sys.stderr is not None and sys.stderr.isatty():
        with _terminal_bar(unobtrusive=workers == 0) as draw:
            yield draw
    else:
        yield None


def describe(progress: Progress, seconds: float) -> str:
    best = progress.best
    digits = ".0f" if best and 1e5 <= abs(best) < 1e12 else ".6g"
    parts = [f"best {'-' if best is None else format(best, digits)}", f"reused {progress.cached}"]
    parts += [f"{name} {n}" for name in ("pruned", "failed") if (n := getattr(progress, name))]
    if progress.evaluated:
        to_come = progress.planned - progress.evaluated - progress.cached
        left = round(seconds / progress.evaluated * to_come)
        parts.append(f"{left // 60}:{left % 60:02d} left")
    return "  ".join(parts)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def _notebook_bar() -> Iterator[Draw]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    show: Any = display
    handle = show({"text/plain": "starting"}, raw=True, display_id=True)

    def draw(done: int, total: int, text: str) -> None:
        html = f'<progress value="{done}" max="{total}"></progress> {escape(text)}'
        handle.update({"text/html": html, "text/plain": text}, raw=True)

    with _throttled(draw) as sparingly:
        yield sparingly


@contextmanager
def _terminal_bar(unobtrusive: bool) -> Iterator[Draw]:
    """An unobtrusive bar moves only between trials, and leaves the streams and the cursor to a
    debugger."""
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    live = Bar(
        BarColumn(16),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        auto_refresh=not unobtrusive,
        refresh_per_second=1 / _REDRAW_SECONDS,
        redirect_stdout=not unobtrusive and sys.stdout.isatty(),
        redirect_stderr=not unobtrusive,
    )
    task = live.add_task("starting", total=None)

    def draw(done: int, total: int, text: str) -> None:
        live.update(task, description=text, completed=done, total=total, refresh=unobtrusive)

    with live, _throttled(draw) as sparingly:
        live.console.show_cursor(unobtrusive)
        yield sparingly if unobtrusive else draw


@contextmanager
def _throttled(draw: Draw) -> Iterator[Draw]:
    drawn_at, latest = -math.inf, None

    def sparingly(done: int, total: int, text: str) -> None:
        nonlocal drawn_at, latest
        latest = done, total, text
        if time.monotonic() - drawn_at > _REDRAW_SECONDS:
            drawn_at = time.monotonic()
            draw(*latest)

    try:
        yield sparingly
    finally:
        if latest:
            draw(*latest)
