"""Where a trial's printing goes: to standard error, since standard output is for results."""

import io
import os
import sys
from typing import Any

_CLEAR_LINE = b"\r\x1b[2K"


def print_to_stderr() -> None:
    os.dup2(2, 1)
    if os.isatty(2) and os.environ.get("TERM") != "dumb":
        terminal = io.BufferedWriter(_Terminal(2, "w", closefd=False))
        text = io.TextIOWrapper(terminal, errors="backslashreplace", line_buffering=True)
        sys.stdout = sys.stderr = text


class _Terminal(io.FileIO):
    """Starts each line by clearing the coordinator's progress bar, which is redrawn below it."""

    _mid_line = False

    def write(self, data: Any) -> int:
        start = b"" if self._mid_line else _CLEAR_LINE
        self._mid_line = data[-1:] != b"\n"
        return max(0, super().write(start + bytes(data)) - len(start))
