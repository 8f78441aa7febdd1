"""The one place where gasom reads a private name of another library.

Such a name may go in any release. gasom then says once what it can no longer see, and the caller
goes on without it.
"""

import logging
from functools import cache, reduce
from typing import Any

from gasom.errors import GasomError

log = logging.getLogger(__name__)


class Gone(GasomError):
    """A private name is not where it used to be."""


def read(owner: object, path: str, reveals: str) -> Any:
    """The attribute of `owner` at a dotted `path`, which tells gasom about `reveals`."""
    try:
        return reduce(getattr, path.split("."), owner)
    except AttributeError:
        raise gone(path, reveals) from None


def gone(what: str, reveals: str) -> Gone:
    """The error for a private name or format that has changed. The user is warned once."""
    message = f"gasom can no longer see {reveals}, as this version of the library has no `{what}`"
    _warn_once(message)
    return Gone(message)


@cache
def _warn_once(message: str) -> None:
    log.warning("%s. Upgrade gasom, or install an earlier version of that library.", message)
