"""The inside of a worker process: load a job, and run its tasks one at a time."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from gasom.cache import Cache
from gasom.engine.pools.worker_output import print_to_stderr
from gasom.errors import describe
from gasom.usercode.shipping import Shipment, unpack


def serve(connection: Connection, lifeline: Connection, cache_folder: Path | None) -> None:
    """Answer the start and a "load" with None, or with why it failed; a "run" with its result."""
    _guard = _bind_to(lifeline)
    print_to_stderr()
    store = cache(lambda: Cache.or_memory(cache_folder))
    shipment: Shipment | None = None
    with suppress(EOFError, ConnectionError):
        connection.send(None)
        while True:
            verb, task = connection.recv()
            if verb == "load" or shipment is None:
                shipment, answer = _load(connection.recv_bytes())
            else:
                with shipment.trial():
                    answer = shipment.job.run(task, store)
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            connection.send(answer)


def _load(data: bytes) -> tuple[Shipment | None, Any]:
    try:
        return unpack(data), None
    except BaseException as error:
        return None, describe(error)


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
