"""SIGTERM, which batch queues and containers send, ends a search as Ctrl-C does."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

Handler = Callable[[int, FrameType | None], object]


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Inside this, SIGTERM raises KeyboardInterrupt, unless the program handles it itself."""
    installed = handle_sigterm(signal.default_int_handler)
    try:
        yield
    finally:
        if installed:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def handle_sigterm(handler: Handler) -> bool:
    """Install the handler if SIGTERM has none, and return whether that was so.

    A process that `multiprocessing` started, or a fork of this one, keeps the default: its parent
    sends SIGTERM to end it at once.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or multiprocessing.parent_process() is not None
        or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
    ):
        return False
    pid = os.getpid()

    def on_sigterm(number: int, frame: FrameType | None) -> None:
        if os.getpid() == pid:
            handler(number, frame)
        else:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    signal.signal(signal.SIGTERM, on_sigterm)
    return True
