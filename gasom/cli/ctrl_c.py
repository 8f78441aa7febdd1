"""How commands stop at Ctrl-C or SIGTERM, even inside C extensions.

An extension that is interrupted while it loads can abort the process. Others swallow a
KeyboardInterrupt from a callback, or report it as another error.
"""

import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

from gasom.engine.signals import handle_sigterm
from gasom.errors import GasomError

_ECHO_SECONDS = 5  # `timeout` and wrapper scripts send SIGTERM twice, which must count once

_received: dict[int, float] = {}  # when each signal came first


def install() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_signal)
    handle_sigterm(_on_signal)
    sys.unraisablehook = _on_swallowed


def exit_status(status: int) -> int:
    """A stopped command exits with 128 plus the number of its signal, as a shell reports it."""
    return 128 + next(iter(_received)) if _received and status == 128 + signal.SIGINT else status


@contextmanager
def unmasked() -> Iterator[None]:
    """Report an unexpected error that follows a signal as the interruption that caused it."""
    try:
        yield
    except Exception as error:
        if _received and not isinstance(error, GasomError):
            raise KeyboardInterrupt from error
        raise


def _on_signal(number: int, frame: FrameType | None) -> None:
    is_first = number not in _received
    since_first = time.monotonic() - _received.setdefault(number, time.monotonic())
    if number == signal.SIGTERM and not is_first and since_first < _ECHO_SECONDS:
        return
    imports = [f for f, _ in traceback.walk_stack(frame) if f.f_code.co_name == "_find_and_load"]
    if not imports or sys.gettrace():  # a second Ctrl-C does not wait
        _interrupt()
    _interrupt_later(imports[-1])


def _on_swallowed(swallowed: Any) -> None:
    caller = sys._getframe().f_back
    if swallowed.exc_type is KeyboardInterrupt and caller:
        _interrupt_later(caller)
    else:
        sys.__unraisablehook__(swallowed)


def _interrupt_later(frame: FrameType) -> None:
    """Raise KeyboardInterrupt when that frame runs its next line."""
    frame.f_trace = _interrupt
    sys.settrace(lambda *_: None)


def _interrupt(*_: object) -> NoReturn:
    sys.settrace(None)
    raise KeyboardInterrupt
