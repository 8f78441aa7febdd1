"""Starting a fresh Python process. This is the only code that uses joblib's copy of loky.

Unlike `multiprocessing`, loky does not run the user's script again in the new process, so the
script needs no `if __name__ == "__main__"` guard.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any

_LOKY_HOMES = ("joblib.externals.loky", "loky")

_starting = threading.Lock()  # a start changes state that all threads share

log = logging.getLogger(__name__)


def start_process(
    target: Callable[..., None], arguments: tuple[Any, ...], environment: dict[str, str]
) -> Any:
    """It starts with SIGINT blocked, and as a daemon, so this process never waits for it."""
    options: dict[str, Any] = {"target": target, "args": arguments, "daemon": True}
    with _starting, _children_allowed():
        if loky := _loky():
            process, inherited = loky.Process(**options, env=environment), {}
        else:
            process, inherited = (
                multiprocessing.get_context("spawn").Process(**options),
                environment,
            )
        with _variables(inherited), _sigint_blocked():
            process.start()
    return process


@cache
def _loky() -> Any:
    """loky's context, or None if it is not where it used to be."""
    for home in _LOKY_HOMES:
        try:
            context = import_module(f"{home}.backend.context").get_context("loky")
            if os.name == "posix":  # now, since its start would unblock SIGINT
                import_module(f"{home}.backend.resource_tracker").ensure_running()
        except (ImportError, AttributeError):
            continue
        return context
    log.warning(
        "This version of joblib has no loky, so each worker runs your script's top level again. "
        'Run `pip install loky`, or put the search under `if __name__ == "__main__":`.'
    )
    return None


@contextmanager
def _children_allowed() -> Iterator[None]:
    """`multiprocessing` forbids a daemon, such as a Dask or Celery worker, to have children, as
    they could outlive it. Ours end with their parent."""
    current = multiprocessing.current_process()
    was_daemon, current.daemon = current.daemon, False
    try:
        yield
    finally:
        current.daemon = was_daemon


@contextmanager
def _variables(environment: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in environment if name in os.environ}
    os.environ.update(environment)
    try:
        yield
    finally:
        for name in environment:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A new process inherits the mask, so Ctrl-C cannot hit it before it has set up its signals."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # now, since its start would unblock SIGINT
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
