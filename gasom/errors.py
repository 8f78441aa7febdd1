"""The exceptions that gasom raises on purpose. Each message names the cause and the cure."""

import traceback
from collections.abc import Collection
from importlib.util import find_spec
from numbers import Integral

LONGEST_REASON = 500


class GasomError(Exception):
    """A run that could not finish. The command exits with status 1."""


class InputError(GasomError, ValueError):
    """Data or settings that the user has to change. The command exits with status 2."""


class ShortHistoryError(InputError):
    """Too few days without gaps to fit or to score a model."""


class KeywordError(InputError, TypeError):
    """A keyword that the function does not take."""


def describe(error: BaseException) -> str:
    """The error as one line. gasom's own messages stay whole."""
    if isinstance(error, GasomError):
        return str(error)
    if isinstance(error, SystemExit):
        return f"called sys.exit({error.code!r})"[:LONGEST_REASON]
    return traceback.format_exception_only(error)[-1].strip()[:LONGEST_REASON]


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose from: {', '.join(choices)}.")


def check_whole(what: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}.")


def check_extra(extra: str, needed_by: str, *modules: str) -> None:
    """Refuse early, without paying for the import, if an optional dependency is absent."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(
                f"{needed_by} needs {module}, which is not installed. "
                f'In the gasom checkout, run: pip install ".[{extra}]"'
            )
