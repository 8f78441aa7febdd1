"""Stored trials can be listed, read, kept and built on, and bad luck is not stored as a result."""

import json
import os
import runpy
import shutil
import signal
from pathlib import Path

import pytest

import gasom

UNIT = {"x": gasom.Float(0, 1)}
QUICK = {"workers": 0, "strategy": "random", "trials": 6}


def distance(params):
    return abs(params["x"] - 0.3)


def search(function=distance, space=UNIT, **settings):
    return gasom.minimize(function, space, **QUICK | settings)


def listed(command):
    return json.loads(command("cache", "list", "--json").out)


def test_searches_are_listed_and_read_while_they_run_and_afterwards(command):
    seen = []

    def look(progress):
        if progress.evaluated == 4:
            seen.extend([listed(command)[0], gasom.read("cache"), progress.trial])

    highest = gasom.maximize(lambda p: p["x"], UNIT, name="height", **QUICK)
    lowest = search(progress=look)
    assert (seen[0]["state"], seen[0]["trials"], seen[1].stopped) == ("running", 4, "running")
    assert (seen[1].trials, seen[2]) == (lowest.trials[:4], lowest.trials[3])
    rows = listed(command)
    assert [(row["function"], row["trials"], row["best"], row["state"]) for row in rows] == [
        ("distance", 6, lowest.best.value, "finished"),
        ("height", 6, highest.best.value, "finished"),
    ]
    assert gasom.read("cache").trials == lowest.trials
    for name in "height", rows[1]["id"]:
        assert gasom.read("cache", search=name).best == highest.best
    assert command("cache", "list").out.splitlines()[1].split()[1:3] == ["distance", "6"]
    with pytest.raises(gasom.InputError, match=r"no search 'depth'.*\(height\)"):
        gasom.read("cache", search="depth")


def test_a_search_is_listed_before_its_first_trial_ends(command):
    earlier = search()

    def loss(params):
        latest = listed(command)[0]
        assert (latest["trials"], latest["state"]) == (0, "running")
        return len(gasom.read("cache").trials)

    assert search(loss, name="new", version=1, trials=1).best.value == len(earlier.trials)


def test_a_pruned_search_reads_as_it_ended_though_its_trials_are_stored_whole():
    def loss(params, report):
        for epoch in range(1, 9):
            report(distance(params) + 1 / epoch)
        return distance(params)

    search(loss, trials=30, population=5)
    pruned = search(loss, trials=30, population=5, prune=True)
    assert (pruned.counts["evaluated"], pruned.counts["pruned"] > 0) == (0, True)
    assert gasom.read("cache").trials == pruned.trials


def test_a_cache_guides_a_wider_search_which_then_resumes():
    narrow = search(space={"x": gasom.Float(0, 0.5)}, trials=20)
    first, again = (search(strategy="guided", start_from="cache", trials=7) for _ in range(2))
    assert [t.params for t in first.trials[:3]] == [t.params for t in narrow.ranked[:3]]
    assert first.counts["cached"] == 3
    assert (again.trials, again.counts["evaluated"]) == (first.trials, 0)


@pytest.mark.parametrize("strategy", ["guided", "ga", "taef", "random"])
def test_any_number_of_starting_points_come_first(strategy):
    starts = [{"x": n / 20} for n in range(20)]
    result = search(strategy=strategy, start_from=starts, trials=22)
    assert [trial.params for trial in result.trials[:20]] == starts


def launch(file, body, **settings):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(f"def loss(params):\n    {body}\n")
    result = search(runpy.run_path(str(Path(file).absolute()))["loss"], **settings)
    return result.counts["evaluated"], " ".join(result.notices)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_keep_trials_lasts_until_the_next_edit(asynchronous):
    def run(body, **settings):
        return launch("tune.py", body, asynchronous=asynchronous, **settings)

    assert run("return params['x']") == (6, "")
    evaluated, said = run("print(1); return params['x']", trials=1)
    assert evaluated == 1 and "keep_trials=True (--keep-trials)" in said
    evaluated, said = run("print(1); return params['x']", keep_trials=True)
    assert evaluated == 0 and "are kept" in said
    assert run("print(1); return params['x']") == (0, "")
    assert run("print(2); return params['x']", keep_trials=True)[0] == 0
    assert run("return 2 * params['x']")[0] == 6


def test_keep_trials_takes_the_latest_version_and_follows_a_moved_project():
    launch("a/tune.py", "return 1", cache="a/cache")
    launch("a/tune.py", "return 2", cache="a/cache")
    shutil.move("a", "b")
    assert launch("b/tune.py", "print(); return 2", cache="b/cache", keep_trials=True)[0] == 0
    assert gasom.read("b/cache").best.value == 2


def test_two_scripts_with_a_function_of_one_name_are_no_edits_of_each_other():
    launch("one.py", "return 1")
    assert launch("two.py", "return 2") == (6, "")
    evaluated, said = launch("three.py", "return 3", keep_trials=True)
    assert evaluated == 6 and "no earlier version" in said


def saving(params, folder):
    assert not any(folder.iterdir())
    (folder / "model").write_text(str(params["x"]))
    return distance(params)


def test_each_trial_has_a_folder_and_all_but_the_best_can_go(command):
    first, resumed, other = search(saving), search(saving, trials=8), search(saving, seed=1)
    assert [t.folder for t in resumed.trials[:6]] == [t.folder for t in first.trials]
    assert len({trial.folder for trial in resumed.trials + other.trials}) == 14
    for trial in resumed.trials + gasom.read("cache").trials:
        assert float((trial.folder / "model").read_text()) == trial.params["x"]

    resumed.delete_folders(keep=2)
    assert {t for t in range(8) if resumed.trials[t].folder.exists()} == {
        trial.number - 1 for trial in resumed.ranked[:2]
    }
    assert "of 6 trials" in command("cache", "trim").out
    assert set(Path("cache/gasom-trials").absolute().glob("*/*")) == {
        resumed.best.folder,
        other.best.folder,
    }
    again = search(saving, trials=8)
    assert again.counts["evaluated"] == 0
    assert [trial for trial in again.trials if trial.folder] == [resumed.best]


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_outage_stops_the_search_and_the_next_launch_tries_again(asynchronous, monkeypatch):
    def loss(params):
        if hasattr(os, "share_is_down"):
            raise OSError("the share is not mounted")
        return distance(params)

    def break_down(progress):
        if progress.evaluated == 10:
            monkeypatch.setattr(os, "share_is_down", True, raising=False)

    settings = {"trials": 60, "population": 5, "asynchronous": asynchronous}
    with pytest.raises(gasom.GasomError, match=r"(?s)not mounted.*The best so far is") as outage:
        search(loss, progress=break_down, **settings)
    assert len(outage.value.result.ranked) == 10
    assert len(outage.value.result.trials) <= 20
    monkeypatch.delattr(os, "share_is_down")
    again = search(loss, **settings)
    assert again.counts == {"evaluated": 50, "cached": 10, "failed": 0}


def test_a_run_of_parameters_that_fail_is_no_outage():
    starts = [{"x": n / 40} for n in range(40)]
    result = search(lambda p: 1 / (p["x"] < 0.5), start_from=starts, trials=40)
    assert (result.stopped, result.counts["failed"]) == ("finished", 20)
    assert "retry_failed=True" in result.notices[0]


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_killed_trial_runs_again_and_a_failed_one_does_not():
    def loss(params):
        if params["n"] == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return 1 / (params["n"] - 1)

    first, again = (search(loss, {"n": gasom.Int(1, 3)}, workers=1) for _ in range(2))
    assert "The next launch runs 1 of them again" in first.notices[0]
    assert [trial.params["n"] for trial in again.trials if not trial.cached] == [3]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_changed_file_gives_new_values_and_destroys_no_work(asynchronous, command):
    def loss(params):
        return params["x"] + float(Path("offset.txt").read_text())

    def run(offset, **settings):
        Path("offset.txt").write_text(str(offset))
        result = search(loss, asynchronous=asynchronous, **settings)
        assert {int(trial.value) for trial in result.trials + gasom.read("cache").trials} == {
            offset
        }
        return result.counts["evaluated"], " ".join(result.notices)

    assert run(10) == (6, "")
    evaluated, said = run(20)
    assert evaluated == 6 and "offset.txt" in said
    assert sorted(int(row["best"]) for row in listed(command)) == [10, 20]
    assert run(10) == (0, "")
    assert run(30, keep_trials=True)[0] == 6
