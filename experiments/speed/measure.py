"""Clocks and tables for the speed benchmarks."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import psutil

_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER


def cpu_seconds(work, repeats=1):
    """The median CPU time of this process for `work`, and its last result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return float(np.median(times)), result


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the peak sum of resident memory, so shared libraries count repeatedly
    out: str


def python(*arguments):
    """Run a new Python to its end, and measure it together with its workers. Linux only."""
    ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)  # or helpers that outlive it would not be counted
    before, started, peak = os.times(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=out, stderr=err, process_group=0)
        while process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        wall = time.perf_counter() - started
        with suppress(ChildProcessError):
            while True:
                os.waitpid(-process.pid, 0)
        after = os.times()
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(err.read())
        cpu = sum(after[2:4]) - sum(before[2:4])
        return Usage(wall, cpu, peak / 1e6, out.read())


def header(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    print("|---" + "|--:" * (len(columns) - 1) + "|")


def row(*cells):
    print("|", " | ".join(map(_text, cells)), "|", flush=True)


def _text(cell):
    return format(cell, ".3g" if cell < 100 else ".0f") if isinstance(cell, float) else str(cell)
