import multiprocessing
import os
import resource
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import gasom
from gasom.engine.pools import spawning
from gasom.engine.pools.process import was_killed
from gasom.engine.pools.resources import LeakWatch

ONCE = {"space": {"n": gasom.Int(1, 1)}, "strategy": "random", "workers": 1, "cache": None}


@pytest.mark.slow
def test_each_worker_has_its_own_device_and_a_replacement_inherits_it(tmp_path):
    def loss(params):
        device = os.environ["CUDA_VISIBLE_DEVICES"]
        (tmp_path / f"{device}.gpu").touch()
        if params["n"] == 0:
            os._exit(1)
        while len(list(tmp_path.glob("*.gpu"))) < 2:
            time.sleep(0.01)
        return {"value": 0, "device": device, "process": os.getpid()}

    settings = {"devices": [3, 5], "start_from": {"n": 0}, "time_limit": 100, "strategy": "random"}
    result = gasom.minimize(loss, {"n": gasom.Int(0, 9)}, **settings)
    assert (result.stopped, result.counts["failed"]) == ("exhausted", 1)
    seen = {(trial.details["device"], trial.details["process"]) for trial in result.ranked}
    assert {device for device, _ in seen} <= {"3", "5"}
    assert len({device for device, _ in seen}) == len(seen)


@pytest.mark.parametrize(
    "megabytes, leaks",
    [
        ([100, 200, 300, 400, 500], True),
        ([100, 102, 900, 902, 904], False),  # a table that loads once
        ([100, 400, 100, 400, 100], False),
        ([2000, 2100, 2200, 2300, 2400], False),  # little beside what it needs anyway
    ],
)
def test_memory_that_keeps_growing_is_a_leak(megabytes, leaks, monkeypatch):
    sizes = (SimpleNamespace(rss=size * 2**20) for size in megabytes)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: next(sizes))
    watch = LeakWatch(os.getpid())
    assert any(watch.leaks() for _ in megabytes) == leaks


@pytest.mark.slow
def test_a_trial_has_one_thread_and_can_interrupt_the_programs_that_it_starts(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)  # as under Celery

    def loss(params):
        from joblib import cpu_count

        program = subprocess.Popen(["sleep", "60"])
        program.send_signal(signal.SIGINT)
        helper = multiprocessing.get_context("fork").Process(
            target=signal.raise_signal, args=[signal.SIGINT]
        )
        helper.start()
        helper.join()
        signal.raise_signal(signal.SIGINT)  # the worker itself leaves that to the coordinator
        seen = [program.wait(), helper.exitcode, cpu_count(), os.environ["POLARS_MAX_THREADS"]]
        return {"value": 0, "seen": seen}

    assert gasom.minimize(loss, **ONCE).best.details["seen"] == [-signal.SIGINT, 1, 1, "1"]
    assert multiprocessing.current_process().daemon


@pytest.fixture
def spare_handles():
    """Lower this process's limit of open files to so many above those in use."""
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    yield lambda spare: resource.setrlimit(
        resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + spare, before[1])
    )
    resource.setrlimit(resource.RLIMIT_NOFILE, before)


@pytest.mark.slow
def test_too_few_file_handles_for_the_workers_get_a_clear_error(spare_handles):
    spare_handles(32)
    with pytest.raises(gasom.GasomError, match=r"Too many open files.*fewer workers.*ulimit -n"):
        gasom.minimize(lambda p: 0, {"n": gasom.Int(1, 99)}, strategy="random", workers=15)
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_a_worker_that_leaks_file_handles_is_replaced_before_they_run_out(spare_handles):
    spare_handles(100)
    leaked = resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 8

    def loss(params):
        return len([os.open(os.devnull, os.O_RDONLY) for _ in range(leaked)])

    assert len(gasom.minimize(loss, **ONCE | {"space": {"n": gasom.Int(1, 9)}}).ranked) == 9


@pytest.mark.slow
def test_workers_start_without_loky_and_with_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(spawning, "_LOKY_HOMES", ["joblib.gone"])
    monkeypatch.setattr(spawning, "_loky", spawning._loky.__wrapped__)
    before = dict(os.environ)
    best = gasom.minimize(lambda p: int(os.environ["MKL_NUM_THREADS"]), threads=3, **ONCE).best
    assert (best.value, dict(os.environ)) == (3, before)
    assert "pip install loky" in caplog.text


@pytest.mark.slow
def test_as_on_windows_pipes_are_polled_and_a_trials_children_end_with_it(monkeypatch, wait_until):
    def loss(params):
        if params["n"] == 1:
            Path("child").write_text(str(subprocess.Popen(["sleep", "3600"]).pid))
            time.sleep(3600)
        return params["n"]

    monkeypatch.setattr("gasom.engine.pools.local._PIPES_IN_ONE_WAIT", 1)
    monkeypatch.delattr(os, "killpg")  # the worker's guard, which Windows lacks, is a child too
    settings = {"space": {"n": gasom.Int(1, 3)}, "workers": 2, "trial_timeout": 1}
    assert [trial.value for trial in gasom.minimize(loss, **ONCE | settings).ranked] == [2, 3]
    child = int(Path("child").read_text())
    wait_until(lambda: not psutil.pid_exists(child) or psutil.Process(child).status() == "zombie")


@pytest.mark.parametrize(
    "code, on_windows, killed",
    [
        (-signal.SIGKILL, False, True),
        (-signal.SIGSEGV, False, False),
        (1, False, False),
        (1, True, True),  # taskkill and the Task Manager
        (0xC0000005, True, False),  # an access violation
    ],
)
def test_a_kill_from_outside_is_told_from_a_crash(code, on_windows, killed):
    assert was_killed(code, on_windows) == killed
