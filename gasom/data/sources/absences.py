"""The files that an operator was asked for and did not have."""

import json
from contextlib import suppress
from datetime import date
from pathlib import Path

from gasom.errors import GasomError
from gasom.files import write_atomically

TRIES = 2  # before a file is taken as never published
RECHECK_DAYS = 30


class Absences:
    """A list beside the downloads, so that such a file neither blocks offline use nor is asked for
    on every load."""

    def __init__(self, folder: Path, today: date) -> None:
        self._path, self._today = folder / ".absent.json", today.toordinal()
        self._asked: dict[str, tuple[int, int]] = {}  # how often, and on which day last
        with suppress(OSError, ValueError, TypeError, AttributeError):  # a loss only costs requests
            saved = json.loads(self._path.read_bytes())
            self._asked = {name: (int(tries), int(day)) for name, (tries, day) in saved.items()}
        self._saved = dict(self._asked)

    def __contains__(self, name: str) -> bool:
        return name in self._asked

    def is_settled(self, name: str) -> bool:
        tries, day = self._asked.get(name, (0, 0))
        return tries >= TRIES and self._today - day < RECHECK_DAYS

    def add(self, name: str, tries: int = 1) -> None:
        self._asked[name] = self._asked.get(name, (0, 0))[0] + tries, self._today

    def save(self) -> None:
        if self._asked != self._saved:
            with suppress(GasomError):
                write_atomically(self._path, json.dumps(self._asked))
