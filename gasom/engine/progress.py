"""The progress display of searches, of many series and of commands.

It is a bar in a terminal or a notebook, and a plain line now and then anywhere else.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from html import escape
from typing import Any, NamedTuple, Protocol

from gasom.engine.result import Progress
from gasom.engine.settings import MOST_TRIALS

_REDRAW_SECONDS = 0.25
_LINE_SECONDS = 10  # between plain lines, with progress=True
_UNASKED_LINE_SECONDS = 60  # and by default, so that a short search leaves a log alone
_GENERATION_LINES = 50  # later generations get no line of their own, or fast ones would flood a log


class DisplaySettings(Protocol):
    @property
    def progress(self) -> Callable[[Any], object] | bool | None: ...
    @property
    def workers(self) -> int | None: ...
    @property
    def time_limit(self) -> float | None: ...


class Countable(Protocol):
    """Progress in other things than trials, such as series."""

    @property
    def done(self) -> int: ...
    @property
    def total(self) -> int: ...

    def describe(self, seconds: float) -> str: ...


class _Status(NamedTuple):
    done: int
    total: int | None  # None if the trials have no cap
    label: str  # beside a bar
    line: str  # in a log
    generation: int = 0


_Draw = Callable[[_Status], None]


@contextmanager
def watching(settings: DisplaySettings) -> Iterator[Callable[[Any], object]]:
    """Yield the function to call with each new `Progress` or `Countable`."""
    if callable(settings.progress):
        yield settings.progress
    elif settings.progress is False or sys.stderr is None:
        yield lambda _: None
    else:
        started, limit = time.monotonic(), settings.time_limit or math.inf
        with _display(settings) as draw:
            yield lambda progress: draw(_status(progress, time.monotonic() - started, limit))


def _display(settings: DisplaySettings) -> AbstractContextManager[_Draw]:
    if _in_notebook():
        return _notebook_bar()
    if sys.stderr.isatty():
        return _terminal_bar(unobtrusive=settings.workers == 0)
    return _plain_lines(asked_for=bool(settings.progress))


def _status(progress: Progress | Countable, seconds: float, time_limit: float) -> _Status:
    if not isinstance(progress, Progress):
        text = progress.describe(seconds)
        return _Status(progress.done, progress.total, text, text)
    done, total, best = progress.evaluated + progress.cached, progress.planned, progress.best
    digits = ".0f" if best and 1e5 <= abs(best) < 1e12 else ".6g"
    parts = [f"best {'-' if best is None else format(best, digits)}", f"reused {progress.cached}"]
    parts += [f"{name} {n}" for name in ("pruned", "failed") if (n := getattr(progress, name))]
    left, is_capped = time_limit - seconds, total < MOST_TRIALS
    if progress.evaluated and is_capped:
        left = min(left, seconds / progress.evaluated * (total - done))
    if progress.evaluated and left < math.inf:
        parts.append("{}:{:02d} left".format(*divmod(max(0, round(left)), 60)))
    text = "  ".join(parts)
    if not is_capped:
        return _Status(done, None, f"trial {done}  {text}", f"trial {done}  {text}")
    line = f"generation {progress.generation}/{progress.generations}  {text}"
    return _Status(done, total, f"trial {done}/{total}  {text}", line, progress.generation)


@contextmanager
def _plain_lines(asked_for: bool) -> Iterator[_Draw]:
    """Lines that were asked for also mark the start, each generation and the end."""
    interval = _LINE_SECONDS if asked_for else _UNASKED_LINE_SECONDS
    printed_at, generation = time.monotonic(), 0
    unprinted: str | None = None

    def flush() -> None:
        nonlocal printed_at, unprinted
        if unprinted is not None:
            line, unprinted, printed_at = unprinted, None, time.monotonic()
            print(line, file=sys.stderr, flush=True)

    def draw(status: _Status) -> None:
        nonlocal generation, unprinted
        if asked_for and generation < status.generation <= _GENERATION_LINES:
            flush()
            generation = status.generation  # never back: trials of two generations arrive mixed
        unprinted = status.line
        if (asked_for and not status.done) or time.monotonic() - printed_at > interval:
            flush()

    try:
        yield draw
    finally:
        if asked_for:
            flush()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def _notebook_bar() -> Iterator[_Draw]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    show: Any = display
    handle = show({"text/plain": "starting"}, raw=True, display_id=True)

    def draw(status: _Status) -> None:
        done, total, text = status[:3]
        html = f'<progress value="{done}" max="{total}"></progress> ' * bool(total) + escape(text)
        handle.update({"text/html": html, "text/plain": text}, raw=True)

    with _throttled(draw) as sparingly:
        yield sparingly


@contextmanager
def _terminal_bar(unobtrusive: bool) -> Iterator[_Draw]:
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

    def draw(status: _Status) -> None:
        done, total, text = status[:3]
        live.update(task, description=text, completed=done, total=total, refresh=unobtrusive)

    with live, _throttled(draw) as sparingly:
        live.console.show_cursor(unobtrusive)
        yield sparingly if unobtrusive else draw


@contextmanager
def _throttled(draw: _Draw) -> Iterator[_Draw]:
    drawn_at, latest = -math.inf, None

    def sparingly(status: _Status) -> None:
        nonlocal drawn_at, latest
        latest = status
        if time.monotonic() - drawn_at > _REDRAW_SECONDS:
            drawn_at = time.monotonic()
            draw(latest)

    try:
        yield sparingly
    finally:
        if latest:
            draw(latest)
