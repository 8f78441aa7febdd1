"""Holding numerical libraries to a number of threads."""

import sys
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def thread_limit(threads: int) -> Any:
    """A context in which numerical libraries sum in the same order on any machine.

    It reaches only those that are imported already.
    """
    return _libraries(len(sys.modules)).limit(limits=threads)


@lru_cache(maxsize=1)
def _libraries(imported_modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()
