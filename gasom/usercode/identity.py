"""What a piece of the user's code computes, as a digest."""

import inspect
import logging
import os
import re
import sys
import zlib
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from gasom.fingerprint import Unidentifiable, fingerprint
from gasom.usercode import process_settings, set_order
from gasom.usercode.inputs.named import Mentioned, strings_in
from gasom.usercode.release_0_1 import reads_in_order
from gasom.usercode.walk import RELEASES, CodeWalk, Reach, Survey

_SET_ORDER = "the order of a set (PYTHONHASHSEED)"
_MOST_NAMED = 3
_COMMAND_LINE = {"argv", "parse_args", "parse_known_args"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Identity:
    digest: str | None  # None if it cannot be known, and then nothing may be stored
    label: str  # the same before and after an edit, such as "loss"
    parts: dict[str, str] = field(default_factory=dict)  # a checksum of each thing that it reaches
    reads_in_order: bool = True  # whether the order of its parameters might change its value
    former: tuple[str, ...] = ()  # other digests that earlier releases gave this code, newest first
    source: str = ""  # the file that defines it, if it has one
    mentioned: Mentioned = field(default=Mentioned(), compare=False, repr=False)


def identify(
    code: object, name: str | None = None, version: str | int | None = None, is_called: bool = False
) -> Identity:
    """`is_called` says that gasom does nothing with `code` but to call it."""
    label, in_order, source = name or _name_of(code), reads_in_order(code), _file_of(code)
    parts = {} if version is None else {"its `version`": str(version)}
    if name is not None and version is not None:  # with both, the user vouches for the code
        digest = fingerprint("named", name, str(version))
        mentioned = _mentioned(_NarrowSurvey.over(code, is_called=is_called).reach, vouched=True)
        return Identity(digest, label, parts, in_order, source=source, mentioned=mentioned)
    walk = _walk(code, version, is_called=is_called)
    _warn_of_set_order(walk)
    if walk.reach.doubt:
        log.warning(
            "gasom cannot tell whether the plugged-in code has changed: %s. Its trials will not "
            "be stored. To store them, give it a `name` and a `version`, and raise the version "
            "after each edit.",
            walk.reach.doubt,
        )
        return Identity(None, label, reads_in_order=in_order, source=source)
    for what, checksums in walk.reach.parts.items():
        parts[what] = f"{zlib.crc32(str(sorted(checksums)).encode()):08x}"
    earlier = [_walk(code, version, one) for one in RELEASES[::-1] if one in walk.reach.differing]
    former = tuple(one.digest.hexdigest() for one in earlier if not one.reach.doubt)
    mentioned = _mentioned(walk.reach, vouched=False)
    return Identity(walk.digest.hexdigest(), label, parts, in_order, former, source, mentioned)


class _NarrowSurvey(Survey):
    narrows = True


def _mentioned(reach: Reach, vouched: bool) -> Mentioned:
    digested = [*reach.files, *(source.file for source in reach.imports.sources.values())]
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    sources = [script, *digested, *(function.__code__.co_filename for function in reach.functions)]
    strings = strings_in(reach.held) | ({"~"} if "home" in reach.texts else set())  # Path.home()
    files = _absolute(sources), _absolute(digested)
    reads_arguments = not _COMMAND_LINE.isdisjoint(reach.texts)
    return Mentioned(frozenset(strings), *files, vouched, reach.has_filled_cache, reads_arguments)


def _absolute(files: list[str | None]) -> frozenset[str]:
    return frozenset(os.path.normpath(Path(file).absolute()) for file in files if file)


def digest_of(*values: object) -> str:
    """As `fingerprint`, for values that may hold the user's code. Raises `Unidentifiable`."""
    walk = CodeWalk.over(*values, release=RELEASES[0])
    if walk.reach.doubt:
        raise Unidentifiable(walk.reach.doubt)
    return walk.digest.hexdigest()


def what_changed(earlier: dict[str, str], now: dict[str, str]) -> str:
    """Why two identities with one label differ, from their `parts`, as a clause."""
    changed = [name for name in now if earlier.get(name, now[name]) != now[name]]
    if "its `version`" in now.keys() ^ earlier.keys() or "its `version`" in changed:
        return "its `version` changed"
    # What came or went is the consequence of an edit, unless there is no edit to be seen.
    changed = changed or [name for name in now | earlier if name not in now or name not in earlier]
    changed = [one for one in changed if not any(_says_it_too(other, one) for other in changed)]
    if len(changed) > _MOST_NAMED:
        changed[_MOST_NAMED - 1 :] = [f"{len(changed) - _MOST_NAMED + 1} other things"]
    *first, last = changed or ["its code or data"]
    return f"{', '.join(first)} and {last} changed" if first else f"{last} changed"


def _says_it_too(other: str, one: str) -> bool:
    """A file needs no mention beside a name in it, nor a method beside its class."""
    return other.endswith(f" in {one}") or one != other == re.sub(r"\.\w+`", "`", one)


def _name_of(code: object) -> str:
    if isinstance(code, partial):
        return _name_of(code.func)
    return getattr(code, "__qualname__", type(code).__qualname__)


def _file_of(code: Any) -> str:
    if isinstance(code, partial):
        return _file_of(code.func)
    if not inspect.isroutine(code) and not isinstance(code, type):
        code = inspect.getattr_static(code, "__call__", code)
    try:
        file = Path(inspect.getfile(inspect.unwrap(code))).absolute()
    except (TypeError, OSError, ValueError):
        return ""
    # A notebook's cells have a new temporary file in each session.
    return str(file) if file.is_file() and not file.parent.name.startswith("ipykernel_") else ""


def _walk(
    code: object, version: str | int | None, release: str | None = None, is_called: bool = False
) -> CodeWalk:
    written = None if version is None else str(version)
    walk = CodeWalk.over(code, written, release=release, is_called=is_called)
    for what, setting in process_settings.that_change_values(walk.reach.texts).items():
        if what in process_settings.AFTER_0_2 and not walk.reach.is_after("0.2"):
            continue
        if what not in getattr(type(code), "held_settings", ()):  # or it has been walked already
            with walk.part(what):
                walk.add((what, setting))
    # Under a PYTHONHASHSEED, workers copy this process's order, which then belongs in the digest.
    if (seed := set_order.hash_seed()) not in (None, "0") and _sets_read_in_order(walk):
        with walk.part(_SET_ORDER):
            walk.add((_SET_ORDER, seed))
    return walk


def _sets_read_in_order(walk: CodeWalk) -> set[str]:
    sets = walk.reach.string_sets
    return {name for f in walk.reach.functions for name in set_order.sets_read_in_order(f, sets)}


def _warn_of_set_order(walk: CodeWalk) -> None:
    """Without a PYTHONHASHSEED, this process's order is chance, and workers have their own."""
    if set_order.hash_seed() is not None:
        return
    if named := sorted(_sets_read_in_order(walk) - {set_order.SOME_SET}):
        log.warning(
            "The plugged-in code goes through the set %s, whose order Python changes at every "
            "launch. Workers keep to one order, so a direct call may give another value than a "
            "trial. Use sorted() on it, or a list.",
            named[0],
        )
