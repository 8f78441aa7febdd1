"""Whether a change of an input matters, and the words that tell the user of it."""

import os
from collections.abc import Container
from typing import Any

from gasom.cache import Cache
from gasom.usercode.inputs.contents import UNKNOWN
from gasom.usercode.inputs.outputs import IGNORED, Outputs, is_ignored
from gasom.usercode.inputs.places import shortened
from gasom.usercode.inputs.states import ALL, COUNT, Kind

KEEP_TRIALS_CURE = ". If that changes no value, keep_trials=True (--keep-trials) keeps them"
_IGNORE = f". If that changes no value, list it in {IGNORED}"

Key = tuple[str, str]  # the kind of an input, and its name


class InputChanges:
    """Its methods take the `outputs` of the function that stored a record, which may be an earlier
    version of the one that runs now."""

    def __init__(
        self, cache: Cache, outputs: Outputs, ever_named: Container[Key], keep_code: bool
    ) -> None:
        """`ever_named` are the paths that the code names. It grows while the search runs."""
        self._cache, self._outputs, self._ever_named = cache, outputs, ever_named
        self._keep_code, self._home = keep_code, os.getcwd()

    def is_exempt(self, outputs: Outputs, key: Key) -> bool:
        """Whether it is no input after all: the user says so, or the search writes it."""
        kind, name = key
        if is_ignored(name):
            return True
        if kind in (Kind.VARIABLE, Kind.PREFIX, Kind.ARGUMENT):
            return False
        whole_folder = kind in (Kind.TREE, Kind.ABSENT)
        return any(
            (one.holds_any(name) if whole_folder else one.is_written(name))
            or (key not in self._ever_named and one.is_in_run_folder(name, is_listed=False))
            for one in (outputs, self._outputs)
        )

    def describe(self, outputs: Outputs, key: Key, then: Any, now: Any) -> str | None:
        """What to say of an input whose state differs, or None if that does not matter."""
        kind, name = key
        if self.is_exempt(outputs, key):
            return None
        if isinstance(then, dict):
            return self._describe_members(outputs, key, then, now or {})
        if kind == Kind.VARIABLE:
            return f"the environment variable {name} changed{_IGNORE}"
        if kind == Kind.ARGUMENT:
            return f"the command line changed{f' at argument {name}' * (name not in (ALL, COUNT))}"
        name = shortened(name, self._home)
        if kind == Kind.ABSENT or then is None:
            return None if outputs.accounts_for(name) else f"{name} now exists"
        if kind == Kind.TREE:
            return f"the files in {name} changed"
        if (kind == Kind.CODE or name.endswith(".py")) and now is not None:
            kept = f"kept-code:{then}:{now}"
            if self._keep_code:
                self._cache.write_note(kept, True)
            return (
                None
                if self._cache.read_note(kept)
                else f"the file {name} changed{KEEP_TRIALS_CURE}"
            )
        return f"the file {name} {'is gone' if now is None else 'changed'}"

    def _describe_members(
        self, outputs: Outputs, key: Key, then: dict[str, str], now: dict[str, str]
    ) -> str | None:
        kind, name = key
        for member in sorted(then.keys() | now.keys()):
            if then.get(member) == now.get(member) != UNKNOWN:
                continue
            path = os.path.normpath(os.path.join(name, member)) if kind == Kind.FOLDER else member
            if is_ignored(path):
                continue
            if kind == Kind.PREFIX:
                return f"the environment variable {member} changed"
            if not any(_is_output(one, kind, path) for one in (outputs, self._outputs)):
                how = "is gone" if member not in now else "changed" if member in then else "is new"
                return f"the file {shortened(path, self._home)} {how}{_IGNORE * (how == 'is new')}"
        return None


def _is_output(outputs: Outputs, kind: str, member: str) -> bool:
    """Whether a member of a listing or of a named folder is the search's own doing."""
    if outputs.accounts_for(member):
        return True
    if kind == Kind.TREE:
        return outputs.is_result(member)
    return outputs.is_in_run_folder(member, is_listed=True)
