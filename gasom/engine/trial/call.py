"""What travels to a worker once (a job), with each trial (a task), and back (an outcome)."""

import random
import shutil
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gasom.cache import ArrayCache
from gasom.engine.pools.base import Store
from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.space import Params, Point, Space
from gasom.engine.trial.options import unspoilt
from gasom.engine.trial.reporter import Reporter
from gasom.engine.trial.returned import UnstorableDetails, read_returned
from gasom.errors import GasomError, describe
from gasom.usercode.identity import digest_of

LONGEST_TRACEBACK = 10_000

WRITTEN_FOR_ANOTHER_LIBRARY = (
    "The fitness function calls `.{}` on its argument, as for {}. gasom passes a plain dict: "
    'declare the ranges in a space, such as {{"x": gasom.Float(0, 1)}}, and read params["x"].'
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
    inputs: Any = None  # what it read, as JSON


@dataclass(eq=False)
class TrialJob:
    code: Callable[..., Any]
    wants: tuple[str, ...]
    space: Space
    array_owner: str
    in_this_process: bool = False
    last_error: BaseException | None = field(default=None, init=False)  # for a debugger

    def run(self, task: TrialCall, store: Store) -> Outcome:
        # Code that uses the global generators must not depend on which trials ran here before.
        random.seed(task.seed)
        np.random.seed(task.seed)
        reporter = Reporter(task.thresholds)
        arrays = ArrayCache(store, self.array_owner, digest_of)
        offered = {"seed": task.seed, "cache": arrays, "report": reporter, "folder": task.folder}
        if task.folder is not None:
            shutil.rmtree(task.folder, ignore_errors=True)  # an attempt that was killed left it
            task.folder.mkdir(parents=True, exist_ok=True)
        started = time.perf_counter()
        with unspoilt(self.space.params(task.point)) as params:
            try:
                outcome = Outcome(**read_returned(self.code(params, **self._pick(offered))))
            except BaseException as error:  # sys.exit too
                outcome = Outcome() if reporter.pruned else self._failure(error, params)
        if reporter.pruned:  # even if the function caught that, and returned
            outcome = Outcome(pruned=True)
        seconds, steps = time.perf_counter() - started, tuple(reporter.steps)
        return outcome._replace(seconds=seconds, curve=tuple(reporter.curve), steps=steps)

    def _pick(self, offered: dict[str, Any]) -> dict[str, Any]:
        return {name: offered[name] for name in self.wants}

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
