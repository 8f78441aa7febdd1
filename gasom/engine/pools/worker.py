"""The inside of a worker process: load the job, and run its tasks one at a time."""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection

from gasom.cache import Cache
from gasom.engine.pools.versions import OtherVersions, check_versions
from gasom.engine.pools.worker_output import print_to_stderr
from gasom.errors import GasomError, describe
from gasom.usercode.shipping import unpack

STARTED, LOADED = "started", "loaded"


def serve(
    connection: Connection,
    lifeline: Connection,
    cache_folder: str | None,
    versions: dict[str, str] | None,
) -> None:
    """Send STARTED and receive the job. Send LOADED, or an error. Then answer each task's input."""
    _guard = _end_with_coordinator(lifeline)
    multiprocessing.current_process().daemon = False  # a trial may start processes
    print_to_stderr()
    store = cache(lambda: Cache.or_memory(cache_folder))
    with suppress(EOFError, ConnectionError):
        connection.send(STARTED)
        data = connection.recv_bytes()
        try:
            check_versions(versions or {})
            loaded = unpack(data)
        except OtherVersions as error:
            return connection.send(error)
        except BaseException as error:
            reason = f"A worker could not load the fitness function: {describe(error)}"
            return connection.send(GasomError(reason))
        del data  # it may be large, and the job has what it needs of it
        connection.send(LOADED)
        while True:
            task_input = connection.recv()
            with loaded.trial():
                answer = loaded.job.run(task_input, store)
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            connection.send(answer)


def _end_with_coordinator(lifeline: Connection) -> subprocess.Popen[bytes] | None:
    """Leave Ctrl-C to the coordinator, and die with it however it dies.

    Nothing is ever sent down the lifeline, so reading it ends when the coordinator does. A shell
    does the waiting, as it can act while C code holds this interpreter, and it ends the whole
    process group, with anything that a trial started.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":  # there, the closed pipe ends the worker after its trial
        return None
    os.setsid()
    command = ["/bin/sh", "-c", "trap '' TERM HUP; read -r _; kill -s KILL 0"]
    guard = subprocess.Popen(command, stdin=lifeline.fileno())
    # Programs that a trial starts would inherit an ignored or blocked signal, but not a handler.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    os.register_at_fork(
        after_in_child=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    return guard
