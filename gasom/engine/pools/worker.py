"""The inside of a worker process: load one job, then run a trial for each task."""

import os
import random
import reprlib
import signal
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from decimal import Decimal
from functools import cache
from multiprocessing.connection import Connection
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.engine.pools.job import Detailed, Job, Outcome, Task
from gasom.engine.pools.worker_output import print_to_stderr
from gasom.engine.usercode.shipping import unpack
from gasom.errors import GasomError

LONGEST_REASON = 500
LONGEST_TRACEBACK = 10_000


def serve(connection: Connection, lifeline: Connection, cache_folder: Path | None) -> None:
    """Answer the job with None, or with why it cannot be loaded; then each task with an Outcome."""
    _guard = _bind_to(lifeline)
    print_to_stderr()
    with suppress(EOFError, ConnectionError):
        packed = connection.recv_bytes()
        try:
            job = unpack(packed).job
        except BaseException as error:
            connection.send(_reason(error))
            return
        del packed
        arrays = ArrayCache(cache(lambda: Cache.or_memory(cache_folder)), job.array_owner)
        connection.send(None)
        while True:
            outcome = run_trial(job, connection.recv(), arrays)
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            connection.send(outcome)


def run_trial(job: Job, task: Task, arrays: ArrayCache) -> Outcome:
    # Code that uses the global generators must not depend on which trials ran here before.
    random.seed(task.seed)
    np.random.seed(task.seed)
    offered = {"seed": task.seed, "cache": arrays}
    started = time.perf_counter()
    try:
        returned = job.function(job.space.params(task.point), **{n: offered[n] for n in job.wants})
    except BaseException as error:  # sys.exit too
        frames = error.__traceback__.tb_next if error.__traceback__ else None
        text = "".join(traceback.format_exception(type(error), error, frames))
        # gasom's own messages say all there is to say.
        shown = None if isinstance(error, GasomError) else text[-LONGEST_TRACEBACK:]
        return Outcome((), _reason(error), shown, time.perf_counter() - started)
    returned, details = returned if isinstance(returned, Detailed) else (returned, None)
    values = _as_numbers(returned)
    problem = None if values else f"returned {_describe(returned)}, not a finite number"
    return Outcome(values, problem, seconds=time.perf_counter() - started, details=details)


def _as_numbers(returned: Any) -> tuple[float, ...]:
    """One or several finite numbers; nothing if any is something else."""
    try:
        if hasattr(returned, "tolist"):  # a NumPy scalar, an array or a tensor
            returned = returned.tolist()
        items = returned if isinstance(returned, list | tuple) else [returned]
        items = [item.tolist() if hasattr(item, "tolist") else item for item in items]
        if any(isinstance(item, bool) or not isinstance(item, Real | Decimal) for item in items):
            return ()
        values = tuple(float(item) for item in items)
    except Exception:
        return ()
    return values if np.isfinite(values).all() else ()


def _describe(value: object) -> str:
    text = reprlib.repr(value)
    return f"a {type(value).__name__}" if text.startswith("<") else text  # without an address


def _reason(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"called sys.exit({error.code!r})"[:LONGEST_REASON]
    if isinstance(error, GasomError):
        return str(error)
    return traceback.format_exception_only(error)[-1].strip()[:LONGEST_REASON]


def _bind_to(lifeline: Connection) -> subprocess.Popen[bytes] | None:
    """Leave Ctrl-C to the coordinator, and die with it however it dies.

    Nothing is ever sent down the lifeline, so reading it ends when the coordinator does. A shell
    does the waiting, as it can act while C code holds this interpreter, and it ends the whole
    process group, with anything that a trial started.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":  # there, the closed pipe ends the worker after its trial
        return None
    os.setsid()
    return subprocess.Popen(["/bin/sh", "-c", "read -r _; kill -s KILL 0"], stdin=lifeline.fileno())
