"""`gasom.Study`: a search whose trials the user runs, in any process and at any time."""

import inspect
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Annotated, Any, Concatenate, ParamSpec

import numpy as np

from gasom.cache import Cache
from gasom.engine.criteria import Criteria
from gasom.engine.journal_state import JournalState, OpenTrial
from gasom.engine.records import Trial
from gasom.engine.result import Result
from gasom.engine.settings import StudySettings
from gasom.engine.settings.strategy import is_finite
from gasom.engine.space import AnyDimension, Space
from gasom.engine.space_json import space_from_json
from gasom.engine.state import SearchState
from gasom.engine.storage.catalog import CatalogEntry
from gasom.engine.storage.journal import Journal
from gasom.engine.storage.keys import Keys
from gasom.engine.storage.reading import is_cache
from gasom.engine.storage.studies import open_study, unknown_study
from gasom.engine.storage.trials import Reuse, TrialStorage
from gasom.engine.told import NOTHING, told_outcome
from gasom.engine.trial.call import Outcome
from gasom.engine.trial.reporter import Pruned, Reporter
from gasom.engine.trial_record import TrialRecord, curve_of
from gasom.engine.warm_start import study_warm_start
from gasom.errors import GasomError, InputError
from gasom.fingerprint import fingerprint
from gasom.keywords import About, check_keywords, explained, keywords
from gasom.notices import Notice

Parameters = ParamSpec("Parameters")

log = logging.getLogger(__name__)


class NoTrialLeft(GasomError):
    """A study has spent its budget, met its stopping criterion or tried its whole space."""


@dataclass(frozen=True)
class _Arguments(StudySettings):
    space: Annotated[
        Mapping[str, AnyDimension] | None,
        About(
            "A `gasom.Int`, `gasom.Float` or `gasom.Choice` for each parameter, by name. It may be "
            "left out once the study exists."
        ),
    ] = None


def _constructor_of(
    declared: Callable[Parameters, object],
) -> Callable[[Any], Callable[Concatenate[Any, Parameters], None]]:
    """Give an `__init__` the parameters of a dataclass, for editors, type checkers and `help`."""

    def decorate(method: Any) -> Any:
        own, *_ = inspect.signature(method).parameters.values()
        declared_ones = (keyword.parameter for keyword in keywords(declared).values())
        method.__signature__ = inspect.Signature([own, *declared_ones])
        return method

    return decorate


class Study:
    __doc__ = f"""A search that you drive: ask for a trial, run it anywhere, and tell its value.

A study lives in the cache, and any number of processes may open it by name. A setting that they
leave out keeps its stored value. The space, directions, constraints and cost cannot change. There
is no limit on trials unless `trials` or `generations` is given.

Args:
{explained(_Arguments)}

Example:
    >>> study = gasom.Study({{"x": gasom.Float(0, 1)}}, name="lab")
    >>> trial = study.ask()
    >>> study.tell(trial, (trial.params["x"] - 0.3) ** 2).state
    'finished'
    >>> len(gasom.Study(name="lab").result.trials)
    1
"""

    @_constructor_of(_Arguments)
    def __init__(self, space: Any = None, **given: Any) -> None:
        """Create the study, or open it if the cache has one of this name."""
        check_keywords("Study", given, keywords(_Arguments))
        if isinstance(space, str):
            raise InputError(f"The first argument is the space. Write gasom.Study(name={space!r}).")
        checked = StudySettings(**given)
        if space is None and not (checked.cache is not None and is_cache(checked.cache)):
            raise unknown_study(checked.cache, checked.name, [])
        space = None if space is None else Space(space)
        self._thread_lock = threading.RLock()
        self._notices: list[Notice] = []
        self._loaded: JournalState | None = None
        with Cache(checked.cache, strict=True) as self._cache:
            self.name, self._space, self._settings, self._stored = open_study(
                self._cache, space, given
            )
            self._key = fingerprint("study", self.name)
            self._criteria = Criteria.of(self._settings, self._settings.maximize)
            self._warm = study_warm_start(self._settings, self._space, self._cache, self._key)
            if not self._entry().is_listed:
                self._entry().write_header("unfinished")

    def ask(self, *, stale_after: float | None = None) -> Trial:
        """A new trial, with its `params`, its `number` and a `seed` to run it with.

        Args:
            stale_after: If a trial has been open for so many seconds, hand out that one again.

        Raises:
            GasomError: No trial is left. `for trial in study` ends there without an error.
        """
        if stale_after is not None and not (is_finite(stale_after) and stale_after >= 0):
            raise InputError(f"stale_after is a number of seconds from 0, not {stale_after!r}.")
        if self._stored["has_feasible"] and self._settings.feasible is None:
            raise InputError(
                f"The study {self.name!r} has a `feasible` test, which cannot be stored. Pass it "
                "to gasom.Study wherever you ask."
            )
        with self._up_to_date() as shared:
            oldest = min(shared.open.values(), key=lambda trial: trial.since, default=None)
            if oldest and stale_after is not None and oldest.so_far.seconds >= stale_after:
                return shared.state.trial(shared.claim(oldest.record))
            if asked := shared.ask(1):
                return shared.state.trial(asked[0])
            reason = _why_no_trial(shared.state)
        raise NoTrialLeft(f"The study {self.name!r} has no trial left: {reason}")

    def tell(self, trial: Trial | int, value: Any = NOTHING, *, error: Any = None) -> Trial:
        """Store how an open trial ended, and return the trial with its outcome.

        Args:
            trial: The trial, or its number.
            value: What a function would return to `minimize`: a number, a list of them, or a dict
                with "value" and details. NaN, None or an exception marks the trial as failed.
            error: Why the trial failed, in place of a value.
        """
        with self._up_to_date() as shared:
            found = self._find_open(shared, trial)
            outcome = told_outcome(value, error, shared.state)
            return self._close(shared, found, outcome)

    def report(self, trial: Trial | int, value: float, step: float | None = None) -> bool:
        """Report an intermediate value, such as an epoch's loss. True means that the trial is
        pruned: stop it, and tell nothing."""
        with self._up_to_date() as shared:
            if (outcome := self._find(shared, trial).outcome) and outcome.pruned:
                return True
            found = self._find_open(shared, trial)
            reporter = Reporter(found.record.thresholds, curve_of(found.so_far))
            with suppress(Pruned):
                reporter(value, step)
            shared.report(
                found.record, reporter.curve[-1], None if step is None else reporter.steps[-1]
            )
            if reporter.pruned:
                self._close(shared, found, Outcome(pruned=True))
            return reporter.pruned

    def add(self, params: Mapping[str, Any], value: Any = NOTHING, *, error: Any = None) -> Trial:
        """Store a result from elsewhere. `value` and `error` are as in `tell`."""
        if not hasattr(params, "keys"):
            raise InputError(f"A result's parameters are a dict, not {params!r}.")
        params = dict(params)  # it may be a row of a table
        point = self._space.locate(params, np.full(len(self._space), 0.5))
        if missing := self._space.params(point).keys() - params.keys():
            raise InputError(
                f"A result needs all its parameters. Add {', '.join(sorted(missing))}."
            )
        with self._up_to_date() as shared:
            if known := shared.state.records.get(point):
                cure = "A study holds one result for each" if known.told else "Tell that trial"
                raise InputError(f"Trial {known.number} has these parameters already. {cure}.")
            return self._told(shared, shared.add(point, told_outcome(value, error, shared.state)))

    def ask_again(self, trial: Trial | int) -> Trial:
        """Hand out an open trial again. Its reports and its time start afresh."""
        with self._up_to_date() as shared:
            return shared.state.trial(shared.claim(self._find_open(shared, trial).record))

    def abandon(self, trial: Trial | int) -> Trial:
        """Give up an open trial. It is listed as failed, but `guided` does not hold that against
        its parameters."""
        with self._up_to_date() as shared:
            found = self._find_open(shared, trial)
            return self._close(shared, found, Outcome(error="was given up"), abandoned=True)

    @property
    def open_trials(self) -> list[Trial]:
        """The trials that were asked for and not told. `seconds` is how long each has been out."""
        with self._up_to_date() as shared:
            records = [replace(one.record, outcome=one.so_far) for one in shared.open.values()]
            return [shared.state.trial(record) for record in records]

    @property
    def result(self) -> Result:
        """The trials that were told, as `minimize` would return them."""
        with self._up_to_date() as shared:
            state = shared.state
            trials = [state.trial(record) for record in state.records.values() if record.told]
            seconds = sum(trial.seconds for trial in trials)
            result = state.criteria.result(
                trials, state.space.dimensions, _stopped(shared), seconds
            )
        return replace(result, notices=tuple(self._notices))

    def __iter__(self) -> Iterator[Trial]:
        """Ask until no trial is left."""
        with suppress(NoTrialLeft):
            while True:
                yield self.ask()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the same study, through the cache."""
        if self._cache.folder is None:
            raise InputError("A study with cache=None cannot be sent to another process.")
        space, folder, feasible = (
            self._space.dimensions,
            self._cache.folder,
            self._settings.feasible,
        )
        return partial(Study, space, name=self.name, cache=folder, feasible=feasible), ()

    def __repr__(self) -> str:
        return f"gasom.Study(name={self.name!r})"

    @contextmanager
    def _up_to_date(self) -> Iterator[JournalState]:
        """One operation, which reaches the disk whole or not at all."""
        # Closing the connection after each leaves nothing open across a fork.
        with self._thread_lock, self._cache:
            # After an error, memory may be ahead of the disk, so the journal is read again.
            shared, self._loaded = self._loaded or self._load(), None
            with shared.up_to_date(atomic=True):
                yield shared
            self._loaded = shared

    def _load(self) -> JournalState:
        settings, criteria, cache = self._settings, self._criteria, self._cache
        state = SearchState(
            self._space, settings, criteria, self._warm, self._notify, in_rounds=False, reports=True
        )
        # By their descriptions, options have the same keys in a process that lacks the objects.
        keys = Keys(Space(space_from_json(self._stored["space"])), self._stored["first_seed"])
        storage = TrialStorage(cache, keys, self._key, criteria, self._entry(), Reuse())
        return JournalState(state, storage, Journal(cache, self._key), within_budget=False)

    def _entry(self) -> CatalogEntry:
        return CatalogEntry(self._cache, self._key, self.name, "", self._space, self._criteria)

    def _notify(self, notice: Notice) -> None:
        if notice not in self._notices:
            self._notices.append(notice)
            log.warning("%s", notice)

    def _find(self, shared: JournalState, trial: Trial | int) -> TrialRecord:
        number = trial.number if isinstance(trial, Trial) else trial
        if isinstance(number, bool) or not isinstance(number, Integral):
            raise InputError(
                f"Name a trial by what `ask` returned or by its number, not {trial!r}."
            )
        records = reversed(shared.state.records.values())
        record = next((record for record in records if record.number == number), None)
        if record is None:
            numbers = ", ".join(str(one.record.number) for one in islice(shared.open.values(), 20))
            raise InputError(
                f"The study {self.name!r} has no trial {number}. Its open trials are: "
                f"{numbers or 'none'}."
            )
        if isinstance(trial, Trial) and trial.seed != record.seed:
            raise InputError(f"This trial {number} belongs to another study than {self.name!r}.")
        return record

    def _find_open(self, shared: JournalState, trial: Trial | int) -> OpenTrial:
        record = self._find(shared, trial)
        if record.point not in shared.open:
            told = shared.state.trial(record)
            outcome = told.error or ", ".join(f"{value:.6g}" for value in told.values) or "pruned"
            raise InputError(
                f"Trial {told.number} of the study {self.name!r} was told already ({outcome}). "
                "A trial is told once, and that outcome stands."
            )
        return shared.open[record.point]

    def _close(
        self, shared: JournalState, trial: OpenTrial, outcome: Outcome, abandoned: bool = False
    ) -> Trial:
        so_far = trial.so_far
        outcome = outcome._replace(seconds=so_far.seconds, curve=so_far.curve, steps=so_far.steps)
        shared.tell(trial.record, outcome, abandoned)
        return self._told(shared, trial.record)

    def _told(self, shared: JournalState, record: TrialRecord) -> Trial:
        self._entry().write_header(_stopped(shared))
        return shared.state.trial(record)


def _stopped(shared: JournalState) -> str:
    state = shared.state
    is_full = len(state.records) >= min(state.budget, state.space.count())
    return state.stopping.met or ("finished" if is_full and not shared.open else "unfinished")


def _why_no_trial(state: SearchState) -> str:
    if state.stopping.met:
        return f"its `{state.stopping.met}` has ended it. Open it with another to go on."
    if not state.has_room:
        return f"its {state.budget} trials are given out. Open it with more `trials` to go on."
    if state.exhausted is None:
        return "its strategy waits for the values of open trials."
    return str(state.exhausted) or "the space is exhausted, as every candidate is given out."
