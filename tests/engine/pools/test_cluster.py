"""A real Dask scheduler and real workers, on loopback."""

import os
import signal
import socket
import sys
import time
from pathlib import Path

import psutil
import pytest

import gasom
from gasom.cache import Cache
from gasom.engine.pools import open_pool, versions
from gasom.engine.pools.base import Task
from gasom.engine.settings import Settings
from gasom.usercode.plugins import load_plugin

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
pytestmark = pytest.mark.slow

PLUGIN = """
import os, time, numpy as np
from far_helper import shift

def loss(params, seed, cache):
    time.sleep(0.05)
    if params["x"] == 1:
        os._exit(1)
    return cache.array("table", lambda: np.arange(9.0))[params["n"]] + (params["x"] - shift()) ** 2
"""
SPACE = {"x": gasom.Float(-5, 5), "n": gasom.Int(0, 8)}
BUDGET = {"strategy": "ga", "population": 8, "generations": 3, "start_from": {"n": 3, "x": 1}}
RANDOM = {"strategy": "random", "cache": None}


def test_a_cluster_that_loses_a_worker_gives_the_local_trials_and_a_closed_worker_exits(
    make_cluster, launch
):
    with make_cluster(n_workers=0) as cluster, distributed.Client(cluster) as client:
        flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        flags += ["--nthreads", 1, "--no-nanny", cluster.scheduler_address]
        workers = [
            launch("dask", "worker", *flags, "--name", name, "--local-directory", name)
            for name in ("one", "two")
        ]
        client.wait_for_workers(2, timeout=90)

        # The plug-in's files are gone before any worker could look for them.
        Path("code").mkdir()
        Path("code/far_helper.py").write_text("def shift(): return 2")
        Path("code/far_fit.py").write_text(PLUGIN)
        loss = load_plugin("code/far_fit.py:loss")
        Path("code").rename("elsewhere")

        def take_workers_away(progress):
            if progress.evaluated == 12:
                os.killpg(workers[0].pid, signal.SIGKILL)
            if progress.evaluated == 24:
                assert list(Path("two").rglob("cache.db"))
                client.shutdown()
                assert workers[1].wait(60) == 0

        remote = gasom.minimize(loss, SPACE, scheduler=client, progress=take_workers_away, **BUDGET)
    assert workers[0].wait(10) == -signal.SIGKILL
    assert remote.trials == gasom.minimize(loss, SPACE, cache=None, workers=1, **BUDGET).trials
    assert "crashed" in remote.trials[0].error


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("gasom.engine.pools.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(gasom.InputError, match="No Dask scheduler answers"):
            gasom.minimize(lambda params: 0, SPACE, scheduler=address)


def test_a_worker_keeps_its_process_while_it_idles_and_ends_it_with_the_search(client, wait_until):
    def drop_spare_copies(_):
        client.amm.run_once()

    before = set(client.who_has())
    result = gasom.minimize(
        lambda params: time.sleep(0.3 * (params["n"] % 2)) or os.getpid(),
        SPACE, population=2, trials=10, scheduler=client, progress=drop_spare_copies, **RANDOM,
    )  # fmt: skip
    processes = {int(trial.value) for trial in result.trials}
    assert len(processes) == 2
    assert client.submit(abs, -1).result() == 1  # the user's client stays open
    wait_until(lambda: not any(map(psutil.pid_exists, processes)))
    wait_until(lambda: set(client.who_has()) <= before)


def test_closing_the_pool_ends_the_running_task(client, wait_until):
    class Hanging:
        code = None

        def run(self, folder, store):
            Path(folder, f"{os.getpid()}.pid").touch()
            time.sleep(3600)

    pool = open_pool(Settings(scheduler=client), Cache(None))
    pool.submit(Task(Hanging(), Path.cwd()))
    [started] = wait_until(lambda: list(Path().glob("*.pid")))
    pool.close()
    wait_until(lambda: not psutil.pid_exists(int(started.stem)))


def test_waiting_trials_make_an_adaptive_cluster_want_more_workers(make_cluster, monkeypatch):
    monkeypatch.setattr("gasom.engine.pools.cluster.CENSUS_SECONDS", 0)
    wanted = []
    with make_cluster(n_workers=1, threads_per_worker=1) as cluster:

        def note(_):
            wanted.append(cluster.scheduler.adaptive_target(target_duration="1ms"))

        gasom.minimize(
            lambda params: time.sleep(0.05) or 0,
            SPACE, population=6, trials=6, scheduler=cluster, progress=note, **RANDOM,
        )  # fmt: skip
    assert 4 <= max(wanted) <= 7


def test_a_worker_with_another_version_of_a_library_is_refused_by_name(client, monkeypatch):
    import threadpoolctl

    installed = threadpoolctl.__version__
    monkeypatch.setattr(threadpoolctl, "__version__", "0.1")
    refusal = f"worker tcp://127.0.0.1.* threadpoolctl {installed} in place of 0.1"
    with pytest.raises(gasom.GasomError, match=refusal):
        gasom.minimize(
            lambda params: len(threadpoolctl.threadpool_info()), SPACE, scheduler=client, **RANDOM
        )


def test_another_python_another_gasom_and_a_missing_library_are_named():
    required = versions.required_versions({"absent_library": "2"})
    with pytest.raises(versions.OtherVersions) as refusal:
        versions.check_versions(required | {"Python": "3.1", "gasom": "0.0"})
    assert str(refusal.value).split("; ") == [
        f"Python 3.{sys.version_info.minor} in place of 3.1",
        f"gasom {gasom.__version__} in place of 0.0",
        "absent_library missing in place of 2",
    ]


def test_a_library_without_metadata_is_imported_for_its_version(tmp_path, monkeypatch):
    (tmp_path / "renamed_library.py").write_text("__version__ = '1.5'")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(versions.OtherVersions, match=r"renamed_library 1\.5 in place of 2"):
        versions.check_versions({"renamed_library": "2"})
    del sys.modules["renamed_library"]
    versions.check_versions({"renamed_library": "1.5"})
    del sys.modules["renamed_library"]


def test_without_dasks_private_state_a_trial_runs_on_with_a_warning(caplog):
    from gasom.engine.pools.cluster_host import _is_cancelled

    assert not _is_cancelled(object())
    assert "which trials were cancelled" in caplog.text


def test_a_scheduler_of_the_wrong_kind_is_named():
    with pytest.raises(gasom.InputError, match=r"distributed\.Client or cluster, not 8786"):
        gasom.minimize(lambda params: 0, SPACE, scheduler=8786)
