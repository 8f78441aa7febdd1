"""The warnings of many series, grouped by kind so that they fit in a few lines."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from gasom.data.readings import listing
from gasom.engine.views.display import printable
from gasom.notices import Notice

NAMES_SHOWN = 10
KINDS_SHOWN = 20

Messages = Mapping[str, str | Iterable[str]]  # by series: its one error, or its warnings
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.,:T+e-]*")


def kind_of(message: str) -> str:
    """A `Notice`'s kind. For another message, such as an error, its text less numbers and names."""
    return message.kind if isinstance(message, Notice) else _PARTICULARS.sub("", message)


def grouped(messages: Messages) -> list[tuple[str, list[str]]]:
    """The first message and the series of each kind. The rarest kinds come first."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for name, own in messages.items():
        for message in [own] if isinstance(own, str) else own:
            kinds[kind_of(message)].setdefault(name, message)
    return [(next(iter(said.values())), list(said)) for said in sorted(kinds.values(), key=len)]


def condensed(messages: Messages) -> list[str]:
    """A line for each kind of message, with the names of its series."""
    kinds = grouped(messages)
    lines = [
        f"{listing(names)}: {printable(message)}"
        if len(names) == 1
        else f"{len(names):,} series ({listing(names, NAMES_SHOWN)}), such as the first: "
        + printable(message)
        for message, names in kinds[:KINDS_SHOWN]
    ]
    if others := {name: None for _, names in kinds[KINDS_SHOWN:] for name in names}:
        lines.append(f"Other reasons, for {listing(others, NAMES_SHOWN)}.")
    return lines


def is_cut_short(messages: Messages) -> bool:
    """Whether `condensed` leaves a series unnamed."""
    kinds = grouped(messages)
    return len(kinds) > KINDS_SHOWN or any(len(names) > NAMES_SHOWN for _, names in kinds)
