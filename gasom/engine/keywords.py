"""Keywords that are declared once, as the fields of a dataclass, and taken by several functions.

Editors, type checkers and `help` all see them as the function's own.
"""

import dataclasses
import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any

from gasom.errors import KeywordError

# What other libraries call our settings.
OTHER_NAMES = {
    "n_trials": "trials",
    "max_trials": "trials",
    "max_evals": "trials",
    "n_iter": "trials",
    "n_calls": "trials",
    "n_jobs": "workers",
    "timeout": "time_limit",
    "random_state": "seed",
    "sampler": "strategy",
    "pruner": "prune",
    "storage": "cache",
    "study_name": "name",
    "callbacks": "progress",
    "show_progress_bar": "progress",
}


def with_keywords(function: Callable[..., Any], declared: Any) -> Any:
    """Give a function that ends in `**keywords` the fields of `declared` in their place."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=f.type
        )
        for f in dataclasses.fields(declared)
        if f.name not in signature.parameters
    ]
    signature = signature.replace(parameters=[*own, *added])

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        check_keywords(function.__name__, keywords, signature.parameters)
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def check_keywords(function: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise KeywordError(f"gasom.{function} has no keyword {name!r}. {_cure(name, known)}")


def _cure(name: str, known: Collection[str]) -> str:
    if name in ("direction", "directions", "maximize"):
        return "Call gasom.minimize for the lowest value, or gasom.maximize for the highest."
    if name == "catch":
        return "A trial that raises fails alone, unless raise_errors=True."
    if name == "timeout":
        return "Use time_limit= for the whole search, or trial_timeout= for each trial."
    if close := difflib.get_close_matches(OTHER_NAMES.get(name, name), known, 1):
        return f"Use {close[0]}=."
    return f"It takes: {', '.join(known)}."
