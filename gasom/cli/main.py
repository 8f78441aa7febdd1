"""The `gasom` command. Commands import the heavy libraries only when they run."""

import argparse
import difflib
import gc
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from gasom.cli import ask, cache, compare, ctrl_c, data, forecast, search, tell
from gasom.errors import GasomError, InputError
from gasom.keywords import OTHER_NAMES
from gasom.version import __version__

COMMANDS = {
    "search": (search, "tune a forecaster, or any fitness function"),
    "forecast": (forecast, "forecast the days after the data with a search's winner"),
    "compare": (compare, "tune several forecasters on the same days"),
    "data": (data, "show what is read from a data set, and what is repaired"),
    "ask": (ask, "get a study's next trial, as JSON"),
    "tell": (tell, "store how a study's trial ended"),
    "cache": (cache, "list, trim or remove the stored searches"),
}
_OTHER_FLAGS = {
    f"--{theirs}".replace("_", "-"): f"--{ours}".replace("_", "-")
    for theirs, ours in (OTHER_NAMES | {"direction": "maximize"}).items()
}


# argparse takes -33.9 for a value, but -33.9,151.2 or -1e-3 for a flag.
_VALUE_LIKE_A_FLAG = re.compile(r"-\.?\d.*[^\d.].*")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Each command refuses its own strays, so that the message leads to its own flags."""
        parsed, strays = super().parse_known_args(args, namespace)
        if strays:
            flags, stray = list(self._option_string_actions), strays[0]
            meant = stray.partition("=")[0] if stray.startswith("-") else "--dataset"
            meant = _OTHER_FLAGS.get(meant.replace("_", "-"), meant)
            guess = "".join(f" (try {f})" for f in difflib.get_close_matches(meant, flags, 1, 0.7))
            self.error(f"unrecognized arguments: {' '.join(strays)}{guess}")
        return parsed, strays


class _StderrHandler(logging.Handler):
    """Looks up sys.stderr each time, since the live display stands in for it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def main(argv: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    log, notices = logging.getLogger("gasom"), _StderrHandler()
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    log.propagate = False
    try:
        args = build_parser().parse_args(_with_values_attached(argv) or ["--help"])
        with ctrl_c.unmasked():
            return COMMANDS[args.command][0].run(args)
    except GasomError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted. The same command continues from what was stored.", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(notices)
        log.setLevel(logging.NOTSET)
        log.propagate = True


def _with_values_attached(argv: Sequence[str]) -> list[str]:
    words: list[str] = []
    for word in argv:
        if words and re.fullmatch(r"--[\w-]+", words[-1]) and _VALUE_LIKE_A_FLAG.fullmatch(word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def run(*command: str) -> NoReturn:
    gc.set_threshold(50_000)  # or the imports would spend a tenth of their time collecting
    ctrl_c.install()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot encode
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = main([*command, *sys.argv[1:]])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has gone, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    gc.freeze()  # spares the last collection, over all that was imported
    sys.exit(ctrl_c.exit_status(status))


def build_parser() -> argparse.ArgumentParser:
    # Abbreviations would turn every new flag into a possible break.
    parser = _Parser(
        prog="gasom",
        description="Evolutionary search for load forecasters and any other fitness function.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gasom {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module, purpose) in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        module.add_arguments(command)
    return parser
