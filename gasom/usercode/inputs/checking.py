"""Stores the state of what trials read, and tells later whether it has changed.

A record maps inputs to their states, and may continue an earlier record. It is a note in the cache
under its own digest, so trials that read the same things share one.
"""

import hashlib
import json
import logging
import os
import platform
import re
import sys
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from gasom.cache import Cache
from gasom.usercode import hydra_objects
from gasom.usercode.inputs.changes import InputChanges, Key
from gasom.usercode.inputs.contents import UNKNOWN, Contents
from gasom.usercode.inputs.named import (
    CONFIG_FILES,
    Mentioned,
    NamedPaths,
    members,
    strings_in,
    words_in,
)
from gasom.usercode.inputs.outputs import Outputs
from gasom.usercode.inputs.places import holds, shortened
from gasom.usercode.inputs.recording import Entry, Reads
from gasom.usercode.inputs.results import saved_results
from gasom.usercode.inputs.states import ALL, Event, Kind, quick_state, size_in

MOST_BYTES_READ = 20 * 10**9  # the files of a larger named folder are judged by their stamps

_LOST = "lost"  # in place of a record that could not be made
_ALWAYS_RESCANNED = 200  # named files; of more, a scan does not follow every trial
_RESCAN_SHARE = 0.02  # of the search's time, at most, goes to looking at named paths again
_MOST_CONFIGS = 20  # more such files are data, and are not searched for paths
_LISTINGS = (Kind.FOLDER, Kind.GLOB)

log = logging.getLogger(__name__)


class Sealed(TypedDict):
    """What a stored trial holds of its inputs."""

    function: str
    records: list[str]


@dataclass
class _Process:
    record: str | None = None
    length: int = 0  # of the part of its log that the record covers


class InputChecker:
    """Stores what each trial of a launch has read, and compares that of stored trials with the
    present."""

    def __init__(self, cache: Cache, digest: str, code: Mentioned, keep_code: bool) -> None:
        """With `keep_code`, edits of the modules and scripts among the inputs are harmless."""
        self._cache, self._code = cache, code
        self._home, self._environment = os.getcwd(), dict(os.environ)
        self._launch_folder = hydra_objects.launch_folder()
        self._contents = Contents(cache)
        self._function = digest[:16]
        self._outputs = Outputs(cache, self._function)
        self._outputs_of = {self._function: self._outputs}
        self._outputs.add_logs()
        self._processes: dict[str, _Process] = {}
        self._read: dict[Key, Any] = {}  # the state in which trials last found each input
        self._now: dict[Key, Any] = {}  # the present state of each input that has been looked at
        # For each record, the inputs that differ, with their states then and now.
        self._differences: dict[str | None, dict[Key, tuple[Any, Any]]] = {None: {}}
        self._reasons: dict[tuple[str, str], str | None] = {}  # why a record no longer holds
        self._strings = set(code.strings)  # any of which may be a path
        self._strings_of_inputs: set[str] = set()  # likewise
        self._ever_named: set[Key] = set()
        self._changes = InputChanges(cache, self._outputs, self._ever_named, keep_code)
        self._named: dict[Key, Any] = {}  # the quick states of those that count
        self._changed_midway: set[Key] = set()  # a trial may have read either state
        self._named_record: str | None = None
        self._next_scan = 0.0
        self._warned = False
        # A path that was not there when a trial succeeded is not needed, and is likely to be where
        # the script saves its results.
        self._needed_key = self._key_of_needed(code.strings)
        found = self._find_named()
        self._needed = cache.read_note(self._needed_key)
        self._unneeded = found - set(map(tuple, self._needed)) if self._needed_known else set()
        self._add_named(found)
        assert cache.folder is not None
        folders = [name for kind, name in self._named if kind == Kind.TREE]
        saved_results.watch(cache.folder, self._function, code, folders)

    def _key_of_needed(self, strings: Iterable[str]) -> str:
        return f"named-paths:{self._function}:{_digest(sorted(strings))}"

    @property
    def _needed_known(self) -> bool:
        return isinstance(self._needed, list)

    def seal(self, reads: Reads | None, params: Mapping[str, Any]) -> Sealed | None:
        """Store the states of a trial's inputs, and return the names of those records. `reads` is
        None if its worker died."""
        records = [self._follow(reads)] if reads else [p.record for p in self._processes.values()]
        if reads and self._needed is None and self._strings:
            self._needed = sorted(self._named)
            self._cache.write_note(self._needed_key, self._needed)
        if options := strings_in(params.values()) - self._strings:
            self._strings |= options
            self._add_named(self._find_named())
        records.append(self._record_of_named())
        self._contents.save()
        saved_results.search_goes_on()
        found = [record for record in records if record]
        return {"function": self._function, "records": found} if found else None

    def changed(self, sealed: Sealed | None) -> str | None:
        """Which input of a stored trial has changed since, as a clause."""
        for record in sealed["records"] if sealed else ():
            assert sealed is not None
            if (key := (sealed["function"], record)) not in self._reasons:
                self._reasons[key] = self._first_change(*key)
                self._contents.save()
            if self._reasons[key]:
                return self._reasons[key]
        return None

    def _follow(self, reads: Reads) -> str | None:
        """The record of a process, brought up to date."""
        process = self._processes.setdefault(reads.process, _Process())
        if reads.start > process.length:
            return _LOST
        entries = reads.entries[process.length - reads.start :]
        process.length += len(entries)
        if self._code.has_filled_cache and process.record is None:
            # What filled the cache was read before the search, unobserved.
            entries = [*entries, (Event.ALL_VARIABLES, "", None)]
            entries += [(Kind.ARGUMENT, ALL, None)] * self._code.reads_arguments
        if entries:
            with self._cache.transaction():
                self._note_events(entries)
            states = self._states(entries, is_here=reads.host == platform.node())
            process.record = self._store(states, process.record)
            self._add_named_by_inputs(states)
        return process.record

    def _add_named_by_inputs(self, inputs: Collection[Key]) -> None:
        """A variable, an argument or a named config file may name what native code then reads."""
        values = [self._environment.get(name) for kind, name in inputs if kind == Kind.VARIABLE]
        if any(kind == Kind.ARGUMENT for kind, _ in inputs):
            values += [argument.rpartition("=")[2] for argument in list.copy(sys.argv)[1:]]
        self._add_strings_of_inputs(strings_in(values))
        read = {name for kind, name in inputs if kind == Kind.FILE and name.endswith(CONFIG_FILES)}
        named = {os.path.abspath(name) for _, name in self._named} if read else set()
        configs = [name for name in read if os.path.abspath(name) in named]
        if len(configs) <= _MOST_CONFIGS:
            self._add_strings_of_inputs({word for name in configs for word in words_in(name)})

    def _add_strings_of_inputs(self, strings: set[str]) -> None:
        if not (strings := strings - self._strings - self._strings_of_inputs):
            return
        self._strings_of_inputs |= strings
        known = set(self._ever_named)
        found, key = self._find_named() - known, self._key_of_needed(strings)
        if (needed := self._cache.read_note(key)) is None or self._needed == "all":
            self._cache.write_note(key, needed := sorted(found))
        self._unneeded |= found - set(map(tuple, needed))
        self._add_named(found)

    def _note_events(self, entries: list[Entry]) -> None:
        for kind, name, _ in entries:
            if kind == Event.WROTE:
                self._outputs.add(name)
            elif kind == Event.MISSED:
                self._needed = "all"
                self._cache.write_note(self._needed_key, self._needed)
        written = (name for kind, name, _ in entries if kind == Event.WROTE)
        self._outputs.add_run_folders(name for name in written if name.endswith(os.sep))
        for kind, name, state in entries:
            if kind == Event.MODIFIED:
                self._outputs.add_change(name, state)

    def _states(self, entries: list[Entry], is_here: bool) -> dict[Key, Any]:
        states: dict[Key, Any] = {}
        modified = {name for kind, name, _ in entries if kind == Event.MODIFIED}
        for kind, name, quick in entries:
            if isinstance(kind, Event):
                states |= {key: self._state_now(key) for key in self._variables(kind, name)}
            elif not self._is_in_digest(kind, name):
                key = kind, name
                # A worker's variables are not all the user's, nor another machine's files.
                as_here = kind in (Kind.VARIABLE, Kind.ARGUMENT) or not is_here
                states[key] = self._state_now(key) if as_here else self._state(key, quick)
                if shortened(name, self._home) not in modified:
                    self._compare_with_earlier_trials(key, states[key])
        return states

    def _variables(self, event: Event, name: str) -> list[Key]:
        """Variables count if the code names them, though a library reads them or a copy."""
        if event == Event.LIBRARY_VARIABLE and name in self._strings:
            return [(Kind.VARIABLE, name)]
        if event != Event.ALL_VARIABLES:
            return []
        names = [text for text in self._strings if re.fullmatch(r"[A-Z][A-Z\d_]*", text)][:1000]
        return [(Kind.PREFIX if name.endswith("_") else Kind.VARIABLE, name) for name in names]

    def _is_in_digest(self, kind: str, name: str) -> bool:
        if kind == Kind.FILE and name.endswith(".py"):  # as when a trial keeps a copy of its script
            return os.path.abspath(name) in self._code.sources
        code = self._code
        return kind == Kind.CODE and (code.vouched or os.path.abspath(name) in code.digested)

    def _compare_with_earlier_trials(self, key: Key, state: Any) -> None:
        kind, name = key
        before, self._read[key] = self._read.get(key, state), state
        if before == state or not (
            clause := self._changes.describe(self._outputs, key, before, state)
        ):
            return
        if kind in _LISTINGS:
            self._outputs.add_change(name, state)
        elif kind != Kind.CODE and not self._warned:
            self._warned = True
            log.warning(
                "While the search ran, %s, so its trials are for different data. Launch it again "
                "to compute the outdated ones afresh.",
                clause,
            )

    def _find_named(self) -> set[Key]:
        strings = self._strings | self._strings_of_inputs
        paths = NamedPaths(strings, self._code.sources, self._outputs.holds_any).find()
        found: set[Key] = {key for key in paths if not self._is_in_digest(*key)}
        self._ever_named |= found
        return found

    def _add_named(self, found: Iterable[Key]) -> None:
        for key in sorted({*found} - self._unneeded - self._named.keys()):
            if not self._changes.is_exempt(self._outputs, key) and (
                quick := self._quick_state(key)
            ):
                self._named[key], self._named_record = quick, None

    def _record_of_named(self) -> str | None:
        if self._named and self._named_record is None:
            self._store_named()
        if self._named and (started := time.monotonic()) >= self._next_scan:
            if self._scan_named():
                self._store_named()
            files = sum(len(one) if isinstance(one, dict) else 1 for one in self._named.values())
            if files > _ALWAYS_RESCANNED:
                self._next_scan = started + (time.monotonic() - started) / _RESCAN_SHARE
        return self._named_record

    def _store_named(self) -> None:
        states = {key: self._state(key, quick) for key, quick in self._named.items()}
        self._named_record = self._store(
            states | dict.fromkeys(self._changed_midway, UNKNOWN), None
        )

    def _scan_named(self) -> bool:
        """Whether a named path has changed, or has turned out to be an output."""
        differs = False
        for key, before in list(self._named.items()):
            is_output = self._changes.is_exempt(self._outputs, key)
            if not is_output and (now := self._quick_state(key)) == before:
                continue
            differs = True
            if is_output or key in self._read:  # then the trials' own records tell which state
                del self._named[key]
                self._changed_midway.discard(key)
                continue
            self._named[key] = now
            if self._changes.describe(
                self._outputs, key, self._state(key, before), self._state(key, now)
            ):
                self._changed_midway.add(key)
                self._outputs.add_change(key[1], now)
        return differs

    def _store(self, states: dict[Key, Any], after: str | None) -> str | None:
        if not states:
            return after
        states |= {key: UNKNOWN for key in states if states[key] and self._is_of_this_launch(key)}
        record = {"after": after, "inputs": [[*key, states[key]] for key in sorted(states)]}
        name = _digest(record)
        self._cache.write_note(f"inputs:{name}", record)
        return name

    def _is_of_this_launch(self, key: Key) -> bool:
        """Whether it is data in Hydra's output folder. The same code will mean another file by it
        at the next launch, unless the name is relative to that folder."""
        kind, name = key
        folder = self._launch_folder
        if not folder or kind not in (Kind.FILE, Kind.TREE):
            return False
        is_relative = self._home == folder and not os.path.isabs(name)
        return holds(folder, os.path.abspath(name)) and not is_relative

    def _quick_state(self, key: Key) -> Any:
        kind, name = key
        return members(name) if kind == Kind.TREE else quick_state(kind, name, self._environment)

    def _state(self, key: Key, quick: Any) -> Any:
        """The state that is stored: with the contents of files in place of their stamps."""
        kind, name = key
        if kind in (Kind.FILE, Kind.CODE):
            return self._contents.digest(name, quick)
        if kind == Kind.TREE and sum(map(size_in, (quick or {}).values())) <= MOST_BYTES_READ:
            return {path: self._contents.digest(path, then) for path, then in (quick or {}).items()}
        return quick

    def _state_now(self, key: Key) -> Any:
        if key not in self._now:
            self._now[key] = self._state(key, self._named.get(key) or self._quick_state(key))
        return self._now[key]

    def _first_change(self, function: str, record: str) -> str | None:
        """Which input has changed, of a record and of those that it continues."""
        outputs = self._outputs_of.setdefault(function, Outputs(self._cache, function))
        chain: list[tuple[str, Any]] = []
        last: str | None = record
        while last not in self._differences:
            if (stored := self._cache.read_note(f"inputs:{last}")) is None:
                return "the record of what they read is lost"
            chain.append((str(last), stored))
            last = stored["after"]
        for name, stored in reversed(chain):
            differences = self._differences[name] = dict(self._differences[stored["after"]])
            for kind, path, then in stored["inputs"]:
                key = kind, path
                differences.pop(key, None)
                is_skipped = kind == Kind.TREE and self._changes.is_exempt(
                    outputs, key
                )  # spare the scan
                if not is_skipped and ((now := self._state_now(key)) != then or then == UNKNOWN):
                    differences[key] = then, now
        clauses = (
            self._changes.describe(outputs, k, *both)
            for k, both in self._differences[record].items()
        )
        return next(filter(None, clauses), None)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]
