"""Keeps each trial on a worker from seeing what an earlier one did to the captured objects.

Before a trial, they are compared with snapshots from the time of loading. After any change the job
is loaded again, into the same module objects, and data that were loaded lazily are put back.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any

from gasom.usercode import lazy, libraries
from gasom.usercode.libraries import LRU_CACHE
from gasom.usercode.ownership import is_user_definition
from gasom.usercode.sharing import WorkerBuffers
from gasom.usercode.snapshot import Snapshot
from gasom.usercode.weights import WeightWatch

Place = tuple[int, str]  # of a global: the id of its module's dict, and its name

_CODE: Place = (0, "")  # stands for the fitness function, with what it holds itself
_ABSENT = object()

log = logging.getLogger(__name__)


@dataclass
class Kept:
    """The lazily loaded data that are kept when a job is loaded again."""

    values: dict[Place, Any] = field(default_factory=dict)  # of globals
    caches: set[int] = field(default_factory=set)  # the ids of `functools.cache` wrappers
    imports: bool = False  # whether the modules that trials have imported may stay
    checked: dict[int, tuple[int, int]] = field(default_factory=dict)  # fillings, by id
    watches: dict[int, WeightWatch] = field(default_factory=dict)


class Isolation:
    """Finds what a trial has changed. Each loading of a job gets a new one."""

    def __init__(self, code: Any, memory: WorkerBuffers, kept: Kept) -> None:
        self._code, self._memory, self._kept = code, memory, kept
        self._scopes: dict[int, dict[str, Any]] = {}
        self._snapshots = {_CODE: Snapshot(code, memory)}
        self._lazy: set[Place] = set()
        self._imported: set[int] = set()  # the scopes of modules that were run here
        self._imports_changed_others = False
        self._import_depth = 0
        self._members: dict[type, set[str]] = {}
        self._note_classes(self._snapshots[_CODE])

    def watch(self, module: ModuleType, imported: bool) -> None:
        """Take a module's globals as they are now for the state that each trial must find."""
        scope = self._scopes[id(vars(module))] = vars(module)
        self._imported |= {id(scope)} if imported else set()
        for name in libraries.names_in(scope):
            place = id(scope), name
            if lazy.is_unfilled(scope[name]) or place in self._kept.values:
                if type(scope[name]) is not LRU_CACHE:
                    self._lazy.add(place)
                scope[name] = self._kept.values.pop(place, scope[name])
            if place not in self._lazy:
                self._take(place)

    @contextmanager
    def importing(self, module: ModuleType) -> Iterator[None]:
        """What a module's top level does, as to a registry elsewhere, is not a trial's doing."""
        is_outermost = not self._import_depth
        before = self._changed() if is_outermost else set()
        self._import_depth += 1
        try:
            yield
            self.watch(module, imported=True)
        finally:
            self._import_depth -= 1
        for place in self._changed() - before if is_outermost else ():
            self._imports_changed_others |= place[0] not in self._imported
            self._take(place)

    def leftovers(self) -> Kept | None:
        """None if the last trial changed nothing. Else what may stay when the job is loaded."""
        changed = self._changed()
        loaded = self._loaded()
        self._warn_of_trained_models(loaded)
        if not changed:
            return None
        touched = {
            key
            for place in changed & self._snapshots.keys()
            for key, value in self._snapshots[place].objects.items()
            if _is_mutable(value)
        }
        dropped = self._entangled(loaded, changed, touched)
        kept = {place: value for place, value in loaded.items() if place not in dropped}
        for cls, names in self._members.items():  # cloudpickle keeps a class, and only adds to it
            for name in libraries.members_of(cls).keys() - names:
                type.__delattr__(cls, name)
        self._kept.values |= {place: value for place, value in kept.items() if place[0]}
        self._kept.caches = {id(value) for value in kept.values() if type(value) is LRU_CACHE}
        self._kept.imports = not self._imports_changed_others and not any(
            place[0] in self._imported for place in changed | dropped | self._holding(touched)
        )
        return self._kept

    def lazy_state(self) -> list[tuple[int, int]]:
        """What changes when a trial loads data that later ones may keep."""
        return [lazy.filling(value) for value in self._loaded().values()]

    def _take(self, place: Place) -> None:
        self._snapshots[place] = Snapshot(self._value(place), self._memory)
        self._note_classes(self._snapshots[place])

    def _note_classes(self, snapshot: Snapshot) -> None:
        for value in snapshot.objects.values():
            if isinstance(value, type) and is_user_definition(value):
                self._members[value] = set(libraries.members_of(value))

    def _value(self, place: Place) -> Any:
        return self._code if place == _CODE else self._scopes[place[0]].get(place[1], _ABSENT)

    def _changed(self) -> set[Place]:
        self._memory.look_again()
        changed = {p for p, then in self._snapshots.items() if not then.matches(self._value(p))}
        for key, scope in self._scopes.items():
            for name, value in list(scope.items()):
                is_new = (key, name) not in self._snapshots and (key, name) not in self._lazy
                if is_new and not name.startswith("__") and not isinstance(value, ModuleType):
                    changed.add((key, name))
        return changed

    def _holding(self, touched: set[int]) -> set[Place]:
        return {p for p, one in self._snapshots.items() if not touched.isdisjoint(one.objects)}

    def _loaded(self) -> dict[Place, Any]:
        """The lazy globals that are filled, and the caches. A cache that is no global has the
        place of 0 and its id."""
        found = {place: self._value(place) for place in self._lazy}
        found = {p: v for p, v in found.items() if v is not _ABSENT and not lazy.is_unfilled(v)}
        for place, snapshot in self._snapshots.items():
            for cache in snapshot.caches:
                found[place if self._value(place) is cache else (0, str(id(cache)))] = cache
        return found

    def _entangled(
        self, loaded: dict[Place, Any], changed: set[Place], touched: set[int]
    ) -> set[Place]:
        """What must load again: it holds a changed object, as an optimiser holds its model, or its
        loading may have made the change, as by fitting a scaler."""
        dropped: set[Place] = set()
        functions = {
            value
            for snapshot in self._snapshots.values()
            for value in snapshot.objects.values()
            if type(value) is FunctionType
        }
        for place, value in loaded.items():
            if self._kept.checked.get(id(value)) == lazy.filling(value):
                continue
            if type(value) is LRU_CACHE:
                used = lazy.used_by(value.__wrapped__)
            else:
                used = lazy.used_to_fill(self._scopes[place[0]], place[1], functions)
            held = Snapshot(lazy.contents(value), self._memory, contents=False)
            is_stale = held.sees_writes or not touched.isdisjoint(held.objects)
            if is_stale or any((at, name) in changed or id(v) in touched for at, name, v in used):
                beside = {(at, name) for at, name, _ in used} & self._lazy
                dropped |= beside | {p for p, other in loaded.items() if other is value}
        self._kept.checked = {id(v): lazy.filling(v) for p, v in loaded.items() if p not in dropped}
        return dropped

    def _warn_of_trained_models(self, loaded: dict[Place, Any]) -> None:
        watches, self._kept.watches = self._kept.watches, {}
        for (_, name), value in loaded.items():
            watch = watches.get(id(value))
            if watch is None:
                found = Snapshot(lazy.contents(value), self._memory, contents=False)
                watch = WeightWatch(found.objects.values())
            elif model := watch.first_changed():
                log.warning(
                    "A trial changed the weights of a %s that `%s` keeps between trials, so later "
                    "trials start from those. Train a copy of it, or load it before the search.",
                    model,
                    getattr(value, "__name__", name) if type(value) is LRU_CACHE else name,
                )
            self._kept.watches[id(value)] = watch


def _is_mutable(value: Any) -> bool:
    """Whether the value can change. Only immutable values are hashed by value."""
    kind: Any = type(value)
    if isinstance(value, type | FunctionType | ModuleType | Enum | logging.Logger | LRU_CACHE):
        return False
    return kind.__hash__ is None or (kind.__eq__ is object.__eq__ and not _is_singleton(value))


def _is_singleton(value: Any) -> bool:
    try:
        return isinstance(value.__reduce__(), str) if not hasattr(value, "__dict__") else False
    except Exception:
        return False
