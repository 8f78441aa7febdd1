"""Trials and workers that go wrong, in real processes."""

import ctypes
import json
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import gasom

pytestmark = pytest.mark.slow


def hang_in_c():
    ctypes.PyDLL(None).sleep(3600)  # it keeps the interpreter's lock


FAULTS = {
    "ZeroDivisionError": lambda: 1 / 0,
    "returned nan": lambda: float("nan"),
    "returned -inf": lambda: float("-inf"),
    "returned None": lambda: None,
    "returned '1.5'": lambda: "1.5",
    "returned a object": object,
    "returned 2 values": lambda: (1, 2),
    "called sys.exit(0)": lambda: sys.exit(0),
    "crashed its process (exit status 3)": lambda: os._exit(3),
    "crashed its process (SIGSEGV)": lambda: ctypes.string_at(0),
    "its worker was killed 3 times": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "timed out after 1 s": hang_in_c,
}


def test_each_fault_fails_its_own_trial_alone_and_one_kill_costs_only_a_retry(tmp_path):
    def loss(params):
        if params["case"] == 0 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return FAULTS[params["case"]]() if params["case"] in FAULTS else params["case"]

    space = {"case": gasom.Choice([*FAULTS, *range(12)])}
    result = gasom.minimize(
        loss, space, strategy="random", population=24, workers=1, trial_timeout=1
    )
    assert (result.counts["evaluated"], result.counts["failed"]) == (24, 12)
    for trial in result.trials:
        case = trial.params["case"]
        assert trial.error.startswith(case) if case in FAULTS else trial.value == case


def test_failures_are_stored_and_retried_on_request():
    def search(**settings):
        space = {"n": gasom.Int(0, 2)}
        counts = gasom.minimize(lambda p: 1 / p["n"], space, workers=0, **settings).counts
        return counts["evaluated"], counts["cached"], counts["failed"]

    assert [search(), search(), search(retry_failed=True)] == [(3, 0, 1), (0, 3, 1), (1, 2, 1)]


def test_a_time_out_is_not_served_to_a_search_that_allows_longer():
    def loss(params):
        import time

        return time.sleep(0.8 * params["n"]) or 1

    space = {"n": gasom.Int(0, 1)}
    settings = [{"trial_timeout": 0.5, "workers": 1}] * 2 + [{"workers": 0}]
    runs = [gasom.minimize(loss, space, start_from={"n": 0}, **each).counts for each in settings]
    assert [(run["evaluated"], run["failed"]) for run in runs] == [(2, 1), (0, 1), (1, 0)]


def test_a_failed_first_generation_shows_its_traceback_and_is_not_held_against_a_rerun(tmp_path):
    def loss(params):
        return int((tmp_path / "value").read_text())

    with pytest.raises(gasom.GasomError, match=r"(?s)first generation.*in loss.*FileNotFoundError"):
        gasom.minimize(loss, {"n": gasom.Int(1, 3)}, workers=0)
    (tmp_path / "value").write_text("5")
    assert gasom.minimize(loss, {"n": gasom.Int(1, 3)}, workers=0).best.value == 5


PLUGIN = """
import ctypes, os, subprocess, gasom

@gasom.fitness({"x": gasom.Float(-5, 5)})
def loss(params):
    with open("calls", "a") as calls:
        print(os.getpid(), file=calls)
    if len(open("calls").readlines()) > 12 and os.path.exists("hang"):
        child = subprocess.Popen(["sleep", "3600"])
        open(f"stuck-{child.pid}", "w").close()
        ctypes.PyDLL(None).sleep(3600)
    print("chatter")
    return params["x"] ** 2
"""
SEARCH = ("--fitness", "fit.py:loss", "--population", 5, "--generations", 5, "--json")
SEARCH += ("--strategy", "ga")


@pytest.fixture
def stuck_search(launch, wait_until):
    """A search whose worker is stuck in C code with a child, and all its processes."""
    Path("fit.py").write_text(PLUGIN)
    Path("hang").touch()
    Path("calls").touch()
    process = launch("gasom.search", *SEARCH, "--workers", 1, "--out", "run")
    wait_until(lambda: len(list(Path().glob("stuck-*"))) == 1)
    return process, psutil.Process(process.pid).children(recursive=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_no_process_outlives_a_killed_coordinator_and_the_answer_is_the_same(
    stuck_search, wait_until, command
):
    process, children = stuck_search
    process.kill()
    assert len(children) >= 2
    wait_until(lambda: all(map(is_gone, children)))
    Path("hang").unlink()
    resumed = json.loads(command("search", *SEARCH, "--workers", 0, "--out", "run").out)
    command("search", *SEARCH, "--workers", 0, "--out", "whole", "--cache", "other")
    assert resumed["trials"]["cached"] >= 11
    assert Path("run/trials.csv").read_text() == Path("whole/trials.csv").read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_with_the_best_so_far(number, stuck_search, wait_until):
    process, children = stuck_search
    os.killpg(process.pid, number)
    if number == signal.SIGTERM:  # a batch queue signals every process, and `timeout` twice
        for each in psutil.Process(process.pid), *children:
            with suppress(psutil.NoSuchProcess):
                each.terminate()
    out, err = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert json.loads(out) == json.loads(Path("run/result.json").read_text())
    assert json.loads(out)["stopped"] == "interrupted"
    assert "same command again" in err
    assert "Traceback" not in err
    wait_until(lambda: all(map(is_gone, children)))


def test_two_searches_share_one_cache_at_once(launch):
    Path("fit.py").write_text(PLUGIN)
    longer = "--generations", 12, "--workers", 0
    searches = [launch("gasom.search", *SEARCH, *longer, "--out", out) for out in "ab"]
    errors = [search.communicate(timeout=120)[1] for search in searches]
    assert [search.returncode for search in searches] == [0, 0]
    assert "Warning" not in "".join(errors)
    assert Path("a/trials.csv").read_text() == Path("b/trials.csv").read_text()
