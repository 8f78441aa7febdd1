"""The versions of a function that a cache has seen: to say why stored trials are not reused, and
to keep them after a harmless edit."""

import inspect
import os
from functools import partial
from pathlib import Path
from typing import Any

from gasom.cache import Cache
from gasom.engine.objective import Objective
from gasom.engine.settings import FunctionSettings, Settings
from gasom.engine.storage import release_0_2
from gasom.engine.storage.keys import Keys
from gasom.notices import Notice
from gasom.usercode.hydra_objects import launch_folder
from gasom.usercode.identity import what_changed
from gasom.usercode.inputs.changes import KEEP_TRIALS_CURE

_REMEMBERED = 50
_CACHE_OF_ONE_LAUNCH = Notice(
    "cache_of_one_launch",
    "The cache lies in Hydra's output folder, which is new at each launch, so this search cannot "
    'resume. Pass cache=hydra.utils.to_absolute_path("cache").',
)

# The code of each identity that this process has searched. The same code with other data, as in a
# loop over data sets, is no edit.
_searched_here: dict[str, object] = {}


class FunctionVersions:
    def __init__(self, cache: Cache, objective: Objective, settings: Settings, keys: Keys) -> None:
        self._cache = cache
        self._code = _code_of(objective.function)
        self._can_keep = isinstance(settings, FunctionSettings)
        self._label = objective.code[0].label
        labels = " ".join(code.label for code in objective.code)
        self._key = f"versions:{labels}@{_seen_from(cache, objective.code[0].source)}"
        self._now: dict[str, Any] = {
            "identity": objective.identity,
            "former": list(objective.former_identities),
            "code": [code.digest for code in objective.code],
            "parts": {name: part for code in objective.code for name, part in code.parts.items()},
            "seed": int(settings.seed),
            "order": list(keys.space.dimensions),
            "space": keys.digest("space", keys.described_space),
        }
        # The last used comes last.
        self._earlier = cache.read_note(self._key) or release_0_2.function_versions(cache, labels)
        if self._label.endswith("<lambda>"):  # those that this process has searched are others
            self._earlier = [
                version
                for version in self._earlier
                if _searched_here.get(version["identity"], self._code) is self._code
            ]
        self._saved = self._explained = False
        self._kept: list[str] = cache.read_note(f"kept:{objective.identity}") or []
        # An earlier release's digest covers fields that no longer count, such as `args.trials`. So
        # its trials are under the digests that the first launch of this version had.
        same = (one for one in self._earlier if one["identity"] == objective.identity)
        self._now["former"] = next(same, {}).get("former") or self._now["former"]
        self._former = objective.former_identities

    @property
    def kept(self) -> list[str]:
        """The further identities whose trials count as this version's."""
        return [*self._kept, *(one for one in self._now["former"] if one not in self._former)]

    def keep_earlier(self) -> Notice | None:
        """From now on, let the trials of the version before this one count as its own."""
        now = self._now
        if self._kept:
            return None
        others = [v for v in reversed(self._earlier) if not self._is_current(v) and self._edited(v)]
        if not others:
            if any(map(self._is_current, self._earlier)):
                return None
            text = f"keep_trials found no earlier version of {self._label} in this cache."
            return Notice("nothing_to_keep", text)
        earlier = min(others, key=lambda v: len(v["parts"].items() ^ now["parts"].items()))
        inherited = self._cache.read_note(f"kept:{earlier['identity']}") or []
        self._kept = [earlier["identity"], *earlier.get("former", ()), *inherited]
        self._cache.write_note(f"kept:{now['identity']}", self._kept)
        change = what_changed(earlier["parts"], now["parts"])
        return Notice(
            "trials_kept", f"The stored trials of {self._label} are kept, though {change}."
        )

    def save(self) -> None:
        """Note this version in the cache. Call it once a trial has succeeded."""
        if not self._saved:
            self._saved = True
            identity = self._now["identity"]
            _searched_here[identity] = self._code
            with self._cache.transaction():
                known = self._cache.read_note(self._key) or self._earlier
                others = [version for version in known if version["identity"] != identity]
                self._cache.write_note(self._key, [*others[-_REMEMBERED:], self._now])

    def explain_miss(
        self, changed_input: str | None, none_reused: bool, at_end: bool
    ) -> Notice | None:
        """Say, once, why the trials that are stored for this function are not reused."""
        if self._explained:
            return None
        if (folder := launch_folder()) and Path(str(self._cache.folder)).is_relative_to(folder):
            self._explained = True
            return _CACHE_OF_ONE_LAUNCH
        reason = changed_input or (self._difference(at_end) if none_reused else None)
        if reason is None:
            return None
        self._explained = True
        text = f"The stored trials of {self._label} are not reused: {reason.rstrip('.')}."
        return Notice("trials_not_reused", text)

    def _difference(self, at_end: bool) -> str | None:
        if not self._earlier:
            return None
        now = self._now
        earlier = next(filter(self._is_current, reversed(self._earlier)), self._earlier[-1])
        shared = [name for name in earlier["order"] if name in now["order"]]
        if not self._is_current(earlier):
            if earlier["code"] == now["code"]:
                return "they are for other data, or were scored in another way"
            change = what_changed(earlier["parts"], now["parts"])
            return change + KEEP_TRIALS_CURE * (self._can_keep and self._edited(earlier))
        if earlier["seed"] != now["seed"]:
            return f"they have seed {earlier['seed']}"
        if shared != [name for name in now["order"] if name in shared]:
            return "the order of the space changed"
        if earlier.get("space", now["space"]) != now["space"]:
            return (
                "the space changed, so this search tries other parameters. With the cache's folder "
                "as start_from (--start-from), those that still fit guide it"
            )
        return "none has the parameters that this search tried" if at_end else None

    def _is_current(self, version: dict[str, Any]) -> bool:
        return version["identity"] in (self._now["identity"], *self._former, *self.kept)

    def _edited(self, version: dict[str, Any]) -> bool:
        return _searched_here.get(version["identity"]) is not self._code


def _seen_from(cache: Cache, source: str) -> str:
    """The file's path from the cache, which holds when a project moves with its cache."""
    try:
        return os.path.relpath(source, cache.folder)
    except ValueError:  # there is no file, or it is on another drive
        return source


def _code_of(function: Any) -> object:
    while isinstance(function, partial):
        function = function.func
    return getattr(inspect.unwrap(function), "__code__", type(function))
