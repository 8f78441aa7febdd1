"""Warnings as data. They travel with a result, and are logged where it is handed to the user."""

import logging
from collections.abc import Iterable
from typing import Self


class Notice(str):
    """The text of a warning, and its `kind`, by which many series' warnings are grouped.

    It is a string, so it serves wherever a warning's text does.
    """

    kind: str

    def __new__(cls, kind: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.kind, self.text)

    @property
    def text(self) -> str:
        return str(self)


def log_notices(log: logging.Logger, notices: Iterable[str]) -> None:
    for notice in notices:
        log.warning("%s", notice)
