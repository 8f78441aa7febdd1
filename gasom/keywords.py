"""Keywords that are declared once, as the fields of a dataclass.

A field is `name: Annotated[type, About(...)] = default`. A public function's signature, its
`help()`, the command's flags, and the choice of what enters a key or result.json all follow from
that. `gasom --help` imports the declarations, so their modules import no numerical library.
"""

import dataclasses
import difflib
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeVar, get_origin

from gasom.errors import KeywordError

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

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


class Role(Enum):
    """Whether, and how, a keyword decides the answer."""

    ANSWER = auto()  # another value makes it another search
    BUDGET = auto()  # decides where a search ends; a larger budget extends the same search
    LAYOUT = auto()  # says how one file is laid out, which a newer export need not share
    CONDITIONS = auto()  # the same search, but it can fail a trial or change its rounding
    RUNNING = auto()  # decides only how the answer is reached or shown

    @property
    def decides_answer(self) -> bool:
        return self not in (Role.CONDITIONS, Role.RUNNING)


@dataclasses.dataclass(frozen=True)
class Flag:
    """A keyword on the command line. Without a metavar or choices, it is a switch."""

    metavar: str | None = None
    parse: Callable[[str], Any] | None = None  # from the typed text to the keyword's value
    choices: tuple[str, ...] | None = None
    repeatable: bool = False  # `parse` gives a list, and the lists are joined
    negatable: bool = False  # a switch that also has a --no- form


@dataclasses.dataclass(frozen=True)
class About:
    """What a keyword means. The first sentence of `text` is also the help of its flag."""

    text: str
    role: Role = Role.ANSWER
    flag: Flag | None = None

    @property
    def summary(self) -> str:
        return re.split(r"(?<=\.)\s+(?=[A-Z`\"])", self.text, maxsplit=1)[0]


class Keyword(NamedTuple):
    parameter: inspect.Parameter
    about: About


def keywords(declared: Any) -> dict[str, Keyword]:
    """The keywords of a dataclass, in the order of its constructor."""
    found = {}
    for field in sorted(dataclasses.fields(declared), key=lambda field: bool(field.kw_only)):
        annotation: Any = field.type
        if get_origin(annotation) is Annotated:
            annotation, about = annotation.__origin__, annotation.__metadata__[0]
        else:
            about = About("")
        parameter = inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY
            if field.kw_only
            else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=inspect.Parameter.empty
            if field.default is dataclasses.MISSING
            else field.default,
            annotation=getattr(annotation, "__forward_arg__", annotation),
        )
        found[field.name] = Keyword(parameter, about)
    return found


def names_with(declared: Any, *roles: Role) -> list[str]:
    """The names of the keywords that have one of these roles."""
    return [name for name, keyword in keywords(declared).items() if keyword.about.role in roles]


def explained(declared: Any, names: Iterable[str] | None = None) -> str:
    """The entries of a docstring's "Args:" section, for these keywords or for all."""
    known = keywords(declared)
    entries = (f"{name}: {known[name].about.text}" for name in (known if names is None else names))
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    return "\n".join(textwrap.fill(e, 92, break_on_hyphens=False, **indents) for e in entries)


def takes(
    declared: Callable[Parameters, object],
) -> Callable[[Callable[..., Returned]], Callable[Parameters, Returned]]:
    """Give a function the parameters of a dataclass, for editors, type checkers and `help`.

    The function is called with the arguments that the user gave, all by name. Its docstring
    gains an "Args:" section, before any "Returns:", "Raises:" or "Example:".
    """
    parameters = [keyword.parameter for keyword in keywords(declared).values()]

    def decorate(function: Callable[..., Returned]) -> Callable[Parameters, Returned]:
        signature = inspect.signature(function).replace(parameters=parameters)

        @functools.wraps(function)
        def checked(*arguments: Parameters.args, **named: Parameters.kwargs) -> Returned:
            check_keywords(function.__name__, named, signature.parameters)
            return function(**signature.bind(*arguments, **named).arguments)

        summary, *rest = re.split(
            r"\n\n(?=(?:Returns|Raises|Example):)", inspect.getdoc(function) or "", maxsplit=1
        )
        checked.__doc__ = "\n\n".join([summary, f"Args:\n{explained(declared)}", *rest])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


def check_keywords(function: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise KeywordError(f"gasom.{function} has no keyword {name!r}. {_cure(name, known)}")


def _cure(name: str, known: Collection[str]) -> str:
    if name == "direction" and "maximize" in known:
        return "Use maximize=True for the highest value."
    if name in ("direction", "maximize"):
        return "Call gasom.minimize for the lowest value, or gasom.maximize for the highest."
    if name == "catch":
        return "A trial that raises fails alone, unless raise_errors=True."
    if name == "timeout":
        return "Use time_limit= for the whole search, or trial_timeout= for each trial."
    if close := difflib.get_close_matches(OTHER_NAMES.get(name, name), known, 1):
        return f"Use {close[0]}=."
    return f"It takes: {', '.join(known)}."
