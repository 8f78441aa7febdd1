"""A real scheduler and real worker processes, on loopback."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest

import gasom
from gasom.usercode.plugins import load_plugin

pytest.importorskip("distributed", reason="needs the dask extra")

PLUGIN = """
import os, time, numpy as np
from far_helper import shift

def loss(params, seed, cache):
    time.sleep(0.05)
    if params["n"] == 3:
        os._exit(1)
    return cache.array("table", lambda: np.arange(9.0))[params["n"]] + (params["x"] - shift()) ** 2
"""
SPACE = {"x": gasom.Float(-5, 5), "n": gasom.Int(0, 8)}
BUDGET = {"strategy": "ga", "population": 8, "generations": 5}


def test_a_cluster_that_loses_a_worker_gives_the_local_trials(tmp_path, launch, wait_until):
    on_loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    card = tmp_path / "scheduler.json"
    launch("dask", "scheduler", *on_loopback, "--port", 0, "--scheduler-file", card)
    wait_until(lambda: card.exists() and card.read_text().strip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = [
        launch("dask", "worker", address, *on_loopback, "--nthreads", 1, "--local-directory", name)
        for name in ("one", "two")
    ]
    for worker in workers:
        assert any("Registered to" in line for line in worker.stderr)

    # The plug-in's files are gone before any worker could look for them.
    Path("code").mkdir()
    Path("code/far_helper.py").write_text("def shift(): return 2")
    Path("code/far_fit.py").write_text(PLUGIN)
    loss = load_plugin("code/far_fit.py:loss")
    Path("code").rename("elsewhere")

    def kill_one_midway(progress):
        if progress.evaluated == 20:
            os.killpg(workers[0].pid, signal.SIGKILL)

    remote = gasom.minimize(loss, SPACE, scheduler=address, progress=kill_one_midway, **BUDGET)
    local = gasom.minimize(loss, SPACE, cache=None, **BUDGET)
    assert workers[0].wait(10) == -signal.SIGKILL
    assert remote.trials == local.trials
    assert 0 < remote.counts["failed"] < 40
    assert list(Path("two").rglob("cache.db"))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("gasom.engine.pools.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(gasom.InputError, match="No Dask scheduler answers"):
            gasom.minimize(lambda params: 0, SPACE, scheduler=address)
