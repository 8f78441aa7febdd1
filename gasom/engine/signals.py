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


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Raise a signal's KeyboardInterrupt again if the code inside caught it.

    scikit-learn's networks and many training loops do, and return a half-trained model.
    """
    interrupts: list[KeyboardInterrupt] = []

    def on_signal(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except KeyboardInterrupt as interrupt:
            interrupts.append(interrupt)
            raise

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers: dict[int, Handler] = {n: h for n in numbers if callable(h := signal.getsignal(n))}
    try:
        for number in handlers:
            signal.signal(number, on_signal)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is on_signal:  # or the code has installed its own
                signal.signal(number, handler)
    if interrupts:
        raise interrupts[0]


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
