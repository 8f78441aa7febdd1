"""What travels to a worker once (a job), with each trial (a task), and back (an outcome)."""

import random
import time
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gasom.cache import ArrayCache
from gasom.engine.pools.base import Store
from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.space import Params, Point, Space
from gasom.engine.trial.options import private_copies
from gasom.engine.trial.reporter import Reporter
from gasom.engine.trial.returned import UnstorableDetails, read_returned
from gasom.errors import GasomError, describe
from gasom.notices import Notice
from gasom.usercode import torch_objects
from gasom.usercode.identity import digest_of
from gasom.usercode.inputs.arrays import ObservedArrays
from gasom.usercode.inputs.recording import RecordingRequest
from gasom.usercode.weights import WeightWatch

LONGEST_TRACEBACK = 10_000

WRITTEN_FOR_ANOTHER_LIBRARY = (
    "The fitness function calls `.{}` on its argument, as for {}. gasom passes a plain dict: "
    'declare the ranges in a space, such as {{"x": gasom.Float(0, 1)}}, and read params["x"].'
)
_MODEL_CHANGED = (
    "A trial changed the weights of a captured {}. With workers=0 that object is your own, so "
    "later trials start from the changed weights. Train a copy.deepcopy of it, or use workers=1."
)
_NO_KEYBOARD = "A worker has no keyboard. To use a debugger, pass workers=0 (--workers 0)."


class TrialCall(NamedTuple):
    point: Point
    seed: int
    thresholds: Thresholds = Thresholds()
    folder: Path | None = None  # for a function that asks for one


class Outcome(NamedTuple):
    values: tuple[float, ...] = ()
    error: str | None = None
    traceback: str | None = None
    seconds: float = 0.0
    timeout: float | None = None  # the limit that the trial outlasted
    details: dict[str, Any] | None = None
    curve: tuple[float, ...] = ()  # what it reported
    pruned: bool = False
    misused: bool = False  # the error would be the same with any parameters
    steps: tuple[float, ...] = ()  # of the reports, if it gave any
    inputs: Any = None  # what it read: `Reads`, until the storage seals them
    notices: tuple[Notice, ...] = ()


@dataclass(eq=False)
class TrialJob:
    code: Callable[..., Any]
    wants: tuple[str, ...]
    space: Space
    array_owner: str
    in_this_process: bool = False
    recording: RecordingRequest | None = None  # of what the trials read
    last_error: BaseException | None = field(default=None, init=False)  # for a debugger
    _weights: WeightWatch | None = field(default=None, init=False)

    def run(self, task: TrialCall, store: Store) -> Outcome:
        if self.in_this_process and self._weights is None:
            self._weights = WeightWatch.of_code(self.code)
        reporter = Reporter(task.thresholds)
        recorder = self.recording.recorder() if self.recording else None
        arrays = ArrayCache(store, self.array_owner, digest_of)
        if recorder:
            arrays = ObservedArrays(store, self.array_owner, digest_of, recorder)
        offered = {"seed": task.seed, "cache": arrays, "report": reporter, "folder": task.folder}
        if task.folder is not None:
            task.folder.mkdir(parents=True, exist_ok=True)
        # Code that uses the global generators must not depend on which trials ran here before.
        random.seed(task.seed)
        np.random.seed(task.seed)
        with (
            torch_objects.seeded(task.seed, restore=self.in_this_process),
            private_copies(self.space.params(task.point)) as params,
            recorder.trial() if recorder else nullcontext(),
        ):
            started = time.perf_counter()
            try:
                returned = self.code(params, **{name: offered[name] for name in self.wants})
                outcome = Outcome(**read_returned(returned))
            except BaseException as error:  # sys.exit too
                outcome = Outcome() if reporter.pruned else self._failure(error, params)
            seconds = time.perf_counter() - started
        if reporter.pruned:  # even if the function caught that, and returned
            outcome = Outcome(pruned=True)
        return outcome._replace(
            seconds=seconds,
            curve=tuple(reporter.curve),
            steps=tuple(reporter.steps),
            inputs=recorder.report(outcome.error) if recorder else None,
            notices=self._notices(),
        )

    def _notices(self) -> tuple[Notice, ...]:
        model = self._weights and self._weights.first_changed()
        return (Notice("model_changed", _MODEL_CHANGED.format(model)),) if model else ()

    def _failure(self, error: BaseException, params: Params) -> Outcome:
        left_debugger = type(error).__name__ == "BdbQuit"
        if self.in_this_process:
            if isinstance(error, KeyboardInterrupt) or left_debugger:
                raise KeyboardInterrupt from error
            self.last_error = error
        if left_debugger:
            return Outcome(error=_NO_KEYBOARD, misused=True)
        if isinstance(error, AttributeError) and error.obj is params:
            name = error.name or ""
            if name.startswith("suggest_") or name in ("Int", "Float", "Choice", "Boolean"):
                library = "Optuna's trial" if name.islower() else "KerasTuner's hp"
                return Outcome(
                    error=WRITTEN_FOR_ANOTHER_LIBRARY.format(name, library), misused=True
                )
        if isinstance(error, GasomError):
            return Outcome(error=describe(error), misused=isinstance(error, UnstorableDetails))
        frames = error.__traceback__.tb_next if error.__traceback__ else None
        text = "".join(traceback.format_exception(type(error), error, frames))
        return Outcome(error=describe(error), traceback=text[-LONGEST_TRACEBACK:])
