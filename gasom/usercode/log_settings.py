"""The user's logging set-up, so that what a trial logs goes where a direct call's would."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

_DISABLED_UP_TO = "<disabled>"


@dataclass(frozen=True)
class Handler:
    """A file's handler appends to that file. Any other becomes one for the worker's output."""

    level: int
    formatter: logging.Formatter | None
    file: str | None
    encoding: str | None

    def build(self) -> logging.Handler:
        handler: logging.Handler = logging.StreamHandler(sys.stderr)
        if self.file and Path(self.file).parent.is_dir():  # it may not be, on a cluster
            handler = logging.FileHandler(self.file, encoding=self.encoding, delay=True)
        handler.setLevel(self.level)
        handler.setFormatter(self.formatter)
        return handler


def levels() -> dict[str, int]:
    found = {name: logger.level for name, logger in _loggers().items() if logger.level}
    if found.get("") == logging.WARNING:
        del found[""]
    disabled = logging.root.manager.disable
    return found | ({_DISABLED_UP_TO: disabled} if disabled else {})


@contextmanager
def with_levels(wanted: dict[str, int]) -> Iterator[None]:
    loggers = {name: logging.getLogger(name) for name in wanted if name != _DISABLED_UP_TO}
    before = {name: logger.level for name, logger in loggers.items()}
    logging.disable(wanted.get(_DISABLED_UP_TO, logging.NOTSET))
    for name, logger in loggers.items():
        logger.setLevel(wanted[name])
    yield
    logging.disable(logging.NOTSET)
    for name, logger in loggers.items():
        logger.setLevel(before[name])


def handlers() -> dict[str, tuple[list[Handler], bool]]:
    """For each logger that has any, its handlers and whether it passes records on."""
    found = {}
    for name, logger in _loggers().items():
        active = [_describe(one) for one in logger.handlers if type(one) is not logging.NullHandler]
        if active or not logger.propagate:
            found[name] = active, logger.propagate
    return found


@contextmanager
def with_handlers(wanted: dict[str, tuple[list[Handler], bool]]) -> Iterator[None]:
    loggers = {name: logging.getLogger(name) for name in wanted}
    before = {name: (logger.handlers, logger.propagate) for name, logger in loggers.items()}
    for name, (described, propagate) in wanted.items():
        loggers[name].handlers = [handler.build() for handler in described]
        loggers[name].propagate = propagate
    yield
    for name, logger in loggers.items():
        for handler in logger.handlers:
            handler.close()
        logger.handlers, logger.propagate = before[name]


def _describe(handler: logging.Handler) -> Handler:
    plain = handler.formatter if type(handler.formatter) is logging.Formatter else None
    file, encoding = (getattr(handler, name, None) for name in ("baseFilename", "encoding"))
    return Handler(handler.level, plain, file, encoding)


def _loggers() -> dict[str, logging.Logger]:
    named = sorted(logging.root.manager.loggerDict.items())
    return {"": logging.root} | {
        name: logger
        for name, logger in named
        if isinstance(logger, logging.Logger) and name.partition(".")[0] != "gasom"
    }
