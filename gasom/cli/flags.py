"""Flags, made from declared keywords.

An absent flag is None, so defaults live in one place: the declarations.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection, Iterable
from typing import Any

from gasom.keywords import Keyword, keywords


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(
    parser: ArgumentParser, title: str, declared: Any, without: Collection[str] = ()
) -> Any:
    """Add and return a group with a flag for each keyword of the dataclass that declares one."""
    group = parser.add_argument_group(title)
    for name, keyword in keywords(declared).items():
        if keyword.about.flag and name not in without:
            group.add_argument(flag_of(name), default=None, **_argparse_settings(keyword))
    return group


def flagged(args: Namespace, declared: Any) -> dict[str, Any]:
    """The keywords of the dataclass whose flags were given."""
    return given(args, [name for name, (_, about) in keywords(declared).items() if about.flag])


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def _argparse_settings(keyword: Keyword) -> dict[str, Any]:
    flag, default = keyword.about.flag, keyword.parameter.default
    assert flag is not None
    text = keyword.about.summary.replace("`", "").replace("%", "%%")
    if flag.metavar is None and flag.choices is None:
        return {"help": text, "action": BooleanOptionalAction if flag.negatable else "store_true"}
    is_said = default in (None, ()) or "default" in text
    return {
        "help": text if is_said else f"{text} Default: {default}.",
        "metavar": flag.metavar,
        "type": flag.parse,
        "choices": flag.choices,
        "action": "extend" if flag.repeatable else "store",
    }
