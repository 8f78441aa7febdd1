"""`gasom.Study`: asking and telling from outside."""

import math
import os
import pickle
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import combinations

import diskcache
import numpy as np
import pandas as pd
import pytest

import gasom

SPACE = {"x": gasom.Float(0, 1), "y": gasom.Float(0, 1)}


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def lab(**settings):
    return gasom.Study(SPACE, name="lab", **settings)


@pytest.mark.slow
def test_a_study_that_is_opened_anew_for_each_step_still_learns():
    lab(trials=20)
    for number in range(1, 21):
        trial = gasom.Study(name="lab").ask()
        assert (trial.number, trial.state) == (number, "open")
        gasom.Study(name="lab").tell(number, {"value": bowl(trial.params), "n": number})
    result = lab().result
    assert result.best.value < 1e-3  # 20 random trials reach that one time in 16
    assert (result.stopped, result.best.details) == ("finished", {"n": result.best.number})
    assert gasom.read("cache").trials == result.trials
    with pytest.raises(gasom.GasomError, match="20 trials are given out"):
        lab().ask()
    assert [trial.number for trial in lab(trials=22)] == [21, 22]


@pytest.mark.slow
def test_candidates_keep_away_from_those_that_others_hold():
    def spread(name, holds):
        study = gasom.Study(SPACE, name=name)
        for _ in range(6):
            study.tell(trial := study.ask(), bowl(trial.params))
        asked = []
        for _ in range(4):
            asked.append(gasom.Study(name=name).ask())
            if not holds:
                study.abandon(asked[-1])
        return np.mean(
            [math.dist(*(t.params.values() for t in two)) for two in combinations(asked, 2)]
        )

    assert spread("held", holds=True) > 2 * spread("given up", holds=False)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["guided", "ga", "taef", "random"])
def test_two_handles_give_out_each_candidate_once(strategy):
    space = {"n": gasom.Int(1, 9)}
    handles = [gasom.Study(space, name="a", strategy=strategy, population=3) for _ in range(2)]
    for step in range(9):
        trial = handles[step % 2].ask()
        handles[step // 2 % 2].tell(trial, trial.params["n"])
    assert sorted(trial.value for trial in handles[0].result.trials) == list(range(1, 10))
    assert list(handles[1]) == []


def test_open_trials_can_be_listed_handed_out_again_and_given_up():
    study = lab()
    one, two, three = (study.ask() for _ in range(3))
    study.report(one, 0.5)
    assert lab().open_trials == [one, two, three]
    assert lab().open_trials[0].curve == (0.5,)
    assert [lab().ask(stale_after=0), lab().ask(stale_after=0)] == [one, two]
    assert lab().ask(stale_after=3600).number == 4
    assert lab().ask_again(3) == three
    assert lab().abandon(2).error == "was given up"
    assert study.tell(one, 1).curve == ()
    assert [trial.number for trial in study.open_trials] == [3, 4]
    assert [(t.number, t.state) for t in lab().result.trials] == [(1, "finished"), (2, "failed")]


def test_failures_and_results_from_elsewhere():
    study = lab(cost="seconds")
    for outcome in {"value": math.nan}, {"value": None}, {"value": KeyError(3)}, {"error": "spilt"}:
        study.tell(study.ask(), **outcome)
    assert [trial.error for trial in study.result.trials][2:] == ["KeyError: 3", "spilt"]
    for x in np.linspace(0, 1, 6):
        study.add({"x": x, "y": 0.6}, bowl({"x": x, "y": 0.6}))
    assert (lab().result.counts["failed"], lab().result.best.params["x"]) == (4, 0.2)
    assert study.ask().number == 11


def test_an_added_row_of_a_table_can_end_the_listed_study():
    lab(target=0.1).add(pd.Series({"x": 0.3, "y": 0.6}), 0)
    assert gasom.read("cache").stopped == "target"


def test_directions_and_constraints_are_remembered():
    study = lab(directions=["max", "min"], constraints={"size": (None, 1)})
    for x, values, size in (0.1, [1, 1], 0), (0.2, [2, 3], 1), (0.3, [9, 0], 2), (0.4, [1, 2], 0):
        study.add({"x": x, "y": 0}, {"value": values, "size": size})
    for result in gasom.Study(name="lab").result, gasom.read("cache"):
        assert [trial.number for trial in result.front] == [2, 1]
    with pytest.raises(gasom.InputError, match=r"Nothing was stored.*'size'"):
        study.tell(study.ask(), [1, 2])


@pytest.mark.slow
def test_pruning_works_across_handles():
    handles = [lab(strategy="random", prune=True, trials=30) for _ in range(2)]
    for trial in handles[0]:
        loss = bowl(trial.params)
        if not any(handles[epoch % 2].report(trial, loss + 1 / epoch) for epoch in range(1, 9)):
            handles[1].tell(trial, loss)
    trials = lab().result.trials
    pruned = [trial for trial in trials if trial.pruned]
    assert len(pruned) > 5
    assert all(0 < len(trial.curve) < 8 for trial in pruned)
    assert not min(trials, key=lambda trial: bowl(trial.params)).pruned


@pytest.mark.parametrize(
    "mistake, message",
    [
        (lambda s: s.tell(1, 5), r"Trial 1 .* was told already \(0.5\)"),
        (lambda s: s.tell(7, 5), "no trial 7. Its open trials are: 2"),
        (lambda s: s.tell("2", 5), "by its number"),
        (lambda s: s.tell(2), "either the trial's value"),
        (lambda s: s.tell(2, "high"), "not a finite number"),
        (lambda s: s.tell(2, [1, 2]), "2 values, where other trials return 1"),
        (lambda s: s.tell(2, {"loss": 1}), 'no "value"'),
        (lambda s: s.tell(gasom.Study(SPACE, seed=1).ask(), 1), "another study"),
        (lambda s: s.add({"x": 0.5}, 1), "Add y"),
        (lambda s: s.add({"x": 2, "y": 0}, 1), "x does not fit"),
        (lambda s: s.add(s.open_trials[0].params, 1), "Trial 2 has these parameters"),
        (lambda s: gasom.Study({"x": gasom.Float(0, 2)}, name="lab"), r"another space: x is Fl"),
        (lambda s: lab(directions="max"), "maximize=False, not True"),
        (lambda s: lab(workers=2), "no keyword 'workers'"),
        (lambda s: lab(direction="maximize"), "Use maximize=True"),
        (lambda s: lab(constraints=[("a", (0, None)), ("a", (None, 1))]), "constrained twice"),
        (lambda s: gasom.Study("lab"), r"Study\(name='lab'\)"),
        (lambda s: gasom.Study(name="lap"), "no study 'lap'. It has: lab"),
    ],
)
def test_a_mistake_is_named_and_loses_nothing(mistake, message):
    study = lab()
    study.tell(study.ask(), 0.5)
    study.ask()
    with pytest.raises(gasom.InputError, match=message):
        mistake(study)
    study.tell(2, 0.25)
    assert [trial.value for trial in lab().result.trials] == [0.5, 0.25]


def test_objects_as_options_and_another_order_are_the_same_space():
    marker = object()
    study = gasom.Study({"o": gasom.Choice([marker]), "x": SPACE["x"]}, name="lab")
    assert study.ask().params["o"] is marker
    gasom.Study(name="lab").tell(1, 3)
    assert gasom.Study({"x": SPACE["x"], "o": gasom.Choice([object()])}, name="lab").result.ranked
    assert study.result.best.value == 3


def test_starting_points_are_remembered_and_a_feasible_test_is_required():
    lab(start_from=[{"x": 0.75, "y": 0.5}], feasible=lambda params: params["x"] > 0.5)
    with pytest.raises(gasom.InputError, match="`feasible` test"):
        lab().ask()
    assert lab(feasible=lambda params: params["x"] > 0.5).ask().params == {"x": 0.75, "y": 0.5}


def test_a_value_that_cannot_be_written_is_an_error_and_can_be_told_again(monkeypatch):
    def set_but_for_the_journal(self, key, value, original=diskcache.Cache.set):
        if b'"told"' in value:
            raise sqlite3.OperationalError("database or disk is full")
        return original(self, key, value)

    study = lab()
    trial = study.ask()
    with monkeypatch.context() as patch, pytest.raises(gasom.GasomError, match="disk is full"):
        patch.setattr(diskcache.Cache, "set", set_but_for_the_journal)
        study.tell(trial, 1)
    study.tell(trial, 2)
    assert lab().result.best.value == 2


def test_a_trial_whose_stored_value_is_damaged_is_open_again():
    lab().tell(lab().ask(), 1)
    with closing(sqlite3.connect("cache/gasom-store/cache.db")) as database, database:
        database.execute("UPDATE Cache SET value = x'00' WHERE key LIKE 'trial:%'")
    lab().tell(1, 2)
    assert lab().result.best.value == 2


@pytest.mark.slow
@pytest.mark.parametrize("cache", [None, "cache"])
def test_threads_share_one_handle(cache):
    study = lab(strategy="random", trials=24, cache=cache)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda _: [study.tell(t, t.params["x"]) for t in study], range(3)))
    assert [t.value for t in study.result.trials] == [t.params["x"] for t in study.result.trials]
    assert len(study.result.trials) == 24


WORKER = """
import pickle, sys
study = pickle.load(open("study.pickle", "rb"))
for trial in study:
    study.tell(trial, trial.params["x"])
    print(trial.number, trial.params["x"], flush=True)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_processes_share_a_study_and_no_told_value_is_lost_to_a_kill(tmp_path):
    study = lab(strategy="ga")
    (tmp_path / "study.pickle").write_bytes(pickle.dumps(study))
    command = [sys.executable, "-c", WORKER]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    try:
        lines = [worker.stdout.readline() for worker in workers for _ in range(10)]
    finally:
        for worker in workers:
            worker.send_signal(signal.SIGKILL)
    lines += [line for worker in workers for line in worker.communicate()[0].splitlines()]
    told = [(int(number), float(value)) for number, value in map(str.split, lines)]
    trials = study.result.trials + study.open_trials
    assert len(set(told)) == len(told)
    assert set(told) <= {(trial.number, trial.value) for trial in trials}
    assert len({str(trial.params) for trial in trials}) == len(trials) == study.ask().number - 1


def test_saving_a_study_names_its_result():
    with pytest.raises(gasom.InputError, match=r"pass study\.result"):
        gasom.save(lab(), "run")
