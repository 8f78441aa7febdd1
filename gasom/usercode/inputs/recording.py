"""The record of what the trials in one process have read.

It is cumulative, as a trial may use what an earlier one loaded.
"""

import glob
import json
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from gasom.usercode.inputs import hooks, programs
from gasom.usercode.inputs.hooks import Reader
from gasom.usercode.inputs.places import holds, is_foreign, is_hidden_at_home, shortened
from gasom.usercode.inputs.states import Event, Kind, has_data, quick_state, stamp, written_at

Entry = tuple[str, str, Any]  # a Kind or an Event, a name, and the quick state

_ALWAYS_SENT = 100  # entries; of a longer log, a report holds what the last few trials added
_OVERLAP = 3
_JOBS_AT_ONCE = 32
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_EXCL


class Reads(NamedTuple):
    """The end of a process's log. Reports overlap, as one may be dropped or overtaken."""

    process: str
    host: str
    start: int
    entries: list[Entry]


class RecordingRequest(NamedTuple):
    """Asks that a job's trials be recorded, in whichever process they run."""

    job: str  # a random name
    home: str  # the coordinator's working folder, to which relative names refer
    goes_on: bool = False  # from the record of this process's last job

    def recorder(self) -> "Recorder":
        if self.job not in _recorders:
            recorder = Recorder(self.home)
            last = next(reversed(_recorders.values()), None)
            if self.goes_on and last and last.home == self.home:
                recorder.inherited = last.inputs()
            _recorders[self.job] = recorder
            if len(_recorders) > _JOBS_AT_ONCE:
                del _recorders[next(iter(_recorders))]
        _recorders[self.job] = _recorders.pop(self.job)  # the last used comes last
        return _recorders[self.job]


# Not in the job, which a worker may load afresh between trials.
_recorders: dict[str, "Recorder"] = {}


class Recorder:
    """The log of one process. `hooks` calls `opens`, `lists` and the like just before the trial
    does so."""

    def __init__(self, home: str) -> None:
        self.home = home
        self.inherited: list[Entry] = []  # for the next trial to count as its own
        self._id, self._pid = os.urandom(8).hex(), os.getpid()
        self._log: list[Entry] = []
        self._lengths = [0] * _OVERLAP  # of the log, after the last trials
        self._latest: dict[tuple[str, str], Any] = {}
        self._spool: IO[bytes] | None = None  # where forked processes put their entries
        self._spool_read = 0
        self._open_for_writing: dict[str, str] = {}  # stamps; any later trial may write to these
        self.array_records: dict[str, bool] = {}  # whether each is still true
        self._begin()

    def _begin(self) -> None:
        self._started = time.time_ns()
        self._new: dict[tuple[str, str], Any] = {}
        self._seen: set[tuple[str, str]] = set()
        self._written: set[str] = set()
        self._made: tuple[str, ...] = ()  # folders, each with a separator at its end
        self._listings: dict[str, Container[str]] = {}  # the names in each folder that it listed
        self._may_write: dict[str, str | None] = {}  # stamps

    @contextmanager
    def trial(self) -> Iterator[None]:
        self._begin()
        self.adopt(self.inherited)
        self.inherited = []
        with hooks.observing(self):
            yield

    def report(self, error: str | None) -> Reads:
        """Call after each trial, with its error if it failed."""
        with hooks.unobserved():
            self._read_spool()
            self._look_again()
            self._add_missed(error or "")
        for key, state in self._new.items():
            if self._latest.get(key, self) != state:
                self._latest[key] = state
                self._log.append((*key, state))
        start = self._lengths.pop(0)
        start *= len(self._log) > _ALWAYS_SENT
        self._lengths.append(len(self._log))
        return Reads(self._id, platform.node(), start, self._log[start:])

    def inputs(self) -> list[Entry]:
        """All that has been read up to this moment."""
        self._read_spool()
        known = self._latest | self._new
        return [
            (kind, name, state)
            for (kind, name), state in known.items()
            if isinstance(kind, Kind) and (Event.WROTE, shortened(name, self.home)) not in known
        ]

    def adopt(self, entries: Iterable[Entry]) -> None:
        """Count what was read to compute a stored array."""
        for kind, name, state in entries:
            self._new.setdefault((Kind(kind), name), state)

    def opens(self, path: Any, flags: int) -> None:
        if flags & _WRITING:
            self.writes(path)
        elif self._add_file(Kind.FILE, path) and flags & os.O_RDWR:
            self._open_for_writing[_absolute(path)] = _stamp_with_log(_absolute(path))

    def opens_database(self, path: Any) -> None:
        if (name := re.sub(r"^file:|\?.*", "", os.fsdecode(path))) not in ("", ":memory:"):
            self.opens(name, os.O_RDWR)
            if has_data(stamp(f"{name}-wal")):  # it holds the latest changes
                self.opens(f"{name}-wal", os.O_RDWR)

    def executes(self, file: str) -> None:
        path = _absolute(file)
        if self._is_new(Kind.CODE, path) and (found := stamp(path)):
            self._add(Kind.CODE, shortened(path, self.home), found)

    def looks_for(self, given: Any) -> None:
        path = _absolute(given)
        if path.endswith(".py") or not self._is_new("stat", path):
            return
        if has_data(found := stamp(path)):
            if self._add_file(Kind.FILE, given, "stat"):
                self._may_write[path] = found
        elif (found or not os.path.lexists(path)) and hooks.reader() is Reader.USER:
            self._add(Kind.ABSENT, self._name(given), True)

    def lists(self, given: Any) -> None:
        given = os.curdir if given is None else given
        path = _absolute(given)
        if self._is_new(Kind.FOLDER, path, remember=False) and not hooks.is_globbing():
            on_path = path in map(os.path.abspath, sys.path)  # libraries look for plug-ins there
            if self._counts(path, for_libraries=not on_path):
                self._seen.add((Kind.FOLDER, path))
                self._listings[path] = quick_state(Kind.FOLDER, path)
                self._add(Kind.FOLDER, self._name(given), self._listings[path])

    def globs(self, root: Any, pattern: Any) -> None:
        given = os.path.join(glob.escape(os.fsdecode(root)), os.fsdecode(pattern))
        path = _absolute(given)
        if self._is_new(Kind.GLOB, path, remember=False) and self._counts(path):
            self._seen.add((Kind.GLOB, path))
            name = self._name(given)
            self._add(Kind.GLOB, name, quick_state(Kind.GLOB, name))

    def writes(self, given: Any) -> None:
        path = _absolute(given)
        if self._is_new(Event.WROTE, path):
            self._written.add(path)
            self._add(Event.WROTE, shortened(path, self.home), None)
            # A folder that was not in the trial's listing has been made since, by native code.
            for folder in Path(path).parents if self._listings else ():
                listing = self._listings.get(str(folder.parent))
                if listing is not None and folder.name and folder.name not in listing:
                    self._made += (os.path.join(folder, ""),)

    def makes_folder(self, given: Any) -> None:
        path = _absolute(given)
        if not os.path.exists(path) and self._is_new("made", path):
            self._made += (os.path.join(path, ""),)

    def starts(self, command: Any, folder: Any) -> None:
        if hooks.reader() is Reader.MACHINERY:
            return
        for kind, name in programs.inputs_of(command, _absolute(folder or os.curdir)):
            if kind is Kind.VARIABLE:
                self._add(kind, name, quick_state(kind, name))
            elif self._is_new("started", name):
                self._may_write[name] = stamp(name)
                self._add(kind, shortened(name, self.home), stamp(name))

    def reads_variable(self, name: str) -> None:
        if (Kind.VARIABLE, name) in self._seen:
            return
        if hooks.user_reads_variable():
            self._seen.add((Kind.VARIABLE, name))
            self._add(Kind.VARIABLE, name, quick_state(Kind.VARIABLE, name))
        elif (Event.LIBRARY_VARIABLE, name) not in self._new:
            self._add(Event.LIBRARY_VARIABLE, name, None)

    def sets_variable(self, name: str) -> None:
        self._seen.add((Kind.VARIABLE, name))

    def lists_variables(self) -> None:
        self._add(Event.ALL_VARIABLES, "", None)

    def reads_argument(self, which: str) -> None:
        if (Kind.ARGUMENT, which) not in self._new and hooks.reader() is not Reader.MACHINERY:
            self._add(Kind.ARGUMENT, which, quick_state(Kind.ARGUMENT, which))

    def forks(self) -> None:
        self._spool = self._spool or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    def _add_file(self, kind: Kind, given: Any, way: str = "open") -> bool:
        path = _absolute(given)
        if not self._is_new(f"read by {way}", path, remember=False) or not self._counts(path):
            return False
        self._seen.add((f"read by {way}", path))
        name, found = self._name(given), stamp(path)
        if path.endswith(".py"):
            name = shortened(path, self.home)
        if found is None and os.path.exists(path):  # a folder, a pipe or a device
            return False
        if found and self._started <= written_at(found) <= time.time_ns():
            self._add(Event.MODIFIED, shortened(path, self.home), found)
            if (kind, name) not in self._latest:
                return False  # it was written for this trial, as `torch.save` does unseen
        self._add(kind, name, found)
        return True

    def _is_new(self, role: str, path: str, remember: bool = True) -> bool:
        """Whether this trial meets a path in this role for the first time, and has not made it."""
        if (role, path) in self._seen or path in self._written or is_foreign(path):
            return False
        if remember:
            self._seen.add((role, path))
        return not os.path.join(path, "").startswith(self._made)

    def _counts(self, path: str, for_libraries: bool = True) -> bool:
        reader = hooks.reader()
        if reader is Reader.LIBRARY:
            return for_libraries and (not is_hidden_at_home(path) or holds(self.home, path))
        return reader is Reader.USER

    def _name(self, given: Any) -> str:
        """A relative path stays so, as the next launch may mean another folder by it."""
        path = os.fsdecode(given)
        return os.path.normpath(path) if os.getcwd() == self.home else os.path.abspath(path)

    def _add(self, kind: str, name: str, state: Any) -> None:
        self._new[kind, name] = state
        if self._spool and os.getpid() != self._pid:
            self._spool.write(json.dumps([kind, name, state]).encode() + b"\n")

    def _read_spool(self) -> None:
        if self._spool is None or os.getpid() != self._pid:
            return
        size = os.fstat(self._spool.fileno()).st_size - self._spool_read
        *lines, unfinished = os.pread(self._spool.fileno(), size, self._spool_read).split(b"\n")
        self._spool_read += size - len(unfinished)
        known = {member.value: member for member in (*Kind, *Event)}
        for kind, name, state in map(json.loads, lines):
            self._new[known[kind], name] = state

    def _look_again(self) -> None:
        """Find what the trial has written unseen, and forget its temporary files."""
        for path, before in self._may_write.items():
            if (now := stamp(path)) != before:
                self._new[Event.MODIFIED, shortened(path, self.home)] = now
        for path, stamps in self._open_for_writing.items():
            if (latest := _stamp_with_log(path)) != stamps:
                self._open_for_writing[path] = latest
                self._new[Event.MODIFIED, shortened(path, self.home)] = latest
        read = {
            shortened(name, self.home)
            for (kind, name), state in self._new.items()
            if kind == Kind.FILE and state
        }
        for (kind, name), state in list(self._new.items()):
            exists = kind in (Event.WROTE, Kind.ABSENT) or (kind == Kind.FILE and not state)
            exists = exists and os.path.lexists(os.path.join(self.home, name))
            if (not exists and name not in read) if kind == Event.WROTE else exists:
                del self._new[kind, name]
        for folder in self._made:
            if os.path.isdir(folder) and os.listdir(folder):
                self._new[Event.WROTE, os.path.join(shortened(folder, self.home), "")] = None

    def _add_missed(self, error: str) -> None:
        """A native reader names the file that it lacks only in its error."""
        if re.search(r"(?i)no such file|not ?found|not exist", error):
            for word in re.findall(r"[\w~./\\-]*(?:[/\\]\w|\w\.[A-Za-z])[\w./\\-]*\w", error)[:9]:
                if not os.path.lexists(word) and not is_foreign(_absolute(word)):
                    self._new[Kind.ABSENT, self._name(word)] = True
                    self._new[Event.MISSED, ""] = None


def _stamp_with_log(path: str) -> str:
    """SQLite may write to a log beside the database, and leave that untouched for long."""
    log = stamp(f"{path}-wal")
    return f"{stamp(path)} {log if has_data(log) else ''}"


def _absolute(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path))
