import csv
import math
from pathlib import Path

import numpy as np
import pytest

import gasom
from gasom.engine.pruning.pruner import FoldPruner, Pruner
from gasom.engine.pruning.thresholds import Curve, Thresholds
from gasom.engine.space import Space

SPACE = {"x": gasom.Float(-5, 5), "y": gasom.Float(-5, 5)}
EPOCHS = 12
ORIGIN = (0.0, 0.0)


def final(params):
    return (params["x"] - 1) ** 2 + abs(params["y"])


def train(params, report):
    for epoch in range(1, EPOCHS + 1):
        try:
            report(final(params) + EPOCHS - epoch)
        except Exception:
            raise AssertionError("pruning must pass through here") from None
    return final(params)


def search(function=train, **settings):
    return gasom.minimize(function, SPACE, **{"trials": 30, "workers": 0} | settings)


def test_thresholds_and_estimates_by_hand():
    pruner = Pruner(1, Space(SPACE))
    for start in (40, 10, 30, 20):
        assert bool(pruner.thresholds(ORIGIN).checkpoints) == (start in (30, 20))
        pruner.learn(ORIGIN, Curve([start - step for step in range(5)]), start - 4)
    thresholds = pruner.thresholds(ORIGIN)
    assert (thresholds.checkpoints[0], thresholds.losses[0]) == (1, 20)
    assert 5 not in thresholds.checkpoints  # by then the work is done
    stops = [thresholds.first_stop(Curve([first])) for first in (20, 21, math.nan)]
    assert stops == [None, 1, 1]
    assert [pruner.estimate(ORIGIN, Curve([first])) for first in (35, 50)] == [31, 46]


def test_a_falling_curve_is_projected_part_of_the_way_to_where_it_ends():
    falling = [10 - math.log(step) for step in range(1, 33)]
    now, end = falling[7], falling[-1]
    assert end < Curve(falling).projected_loss(8, 32, sign=1) < now
    thresholds = Thresholds(checkpoints=(8,), losses=(now - 0.1,), length=32)
    assert thresholds.first_stop(Curve(falling)) is None
    assert thresholds.first_stop(Curve([now] * 32)) == 8


@pytest.mark.slow
def test_hopeless_trials_end_early_and_are_neither_failed_nor_best(caplog):
    result = search()
    pruned = [trial for trial in result.trials if trial.pruned]
    assert result.counts == {"evaluated": 30, "cached": 0, "failed": 0, "pruned": len(pruned)}
    assert len(pruned) >= 5
    assert all(t.value is None and t.error is None and len(t.curve) < EPOCHS for t in pruned)
    assert result.best.value == min(final(trial.params) for trial in result.trials)
    assert not caplog.text

    gasom.save(result, "run")
    rows = list(csv.DictReader(Path("run/trials.csv").read_text().splitlines()))
    assert [int(r["trial"]) for r in rows if r["state"] == "pruned"] == [t.number for t in pruned]
    assert f"{len(pruned)} were pruned" in Path("run/report.html").read_text()
    assert gasom.read("run").trials == result.trials


def test_maximising_prunes_the_same_trials():
    def negated(params, report):
        return -train(params, lambda value: report(-value))

    highest = gasom.maximize(negated, SPACE, trials=30, workers=0)
    assert [(t.params, t.pruned) for t in highest.trials] == [
        (t.params, t.pruned) for t in search().trials
    ]


@pytest.mark.parametrize("strategy", ["guided", "ga", "taef"])
@pytest.mark.slow
def test_what_the_cache_holds_changes_no_trial(strategy):
    def both_ways(first):
        settings = {"strategy": strategy, "population": 5, "cache": f"{strategy}-{first}"}
        return {prune: search(prune=prune, **settings) for prune in (first, not first)}

    one, other = both_ways(True), both_ways(False)
    assert one[True].counts["pruned"] > 0 == one[False].counts["pruned"]
    assert all(trial.value == final(trial.params) for trial in one[False].trials)
    assert one[True].trials == other[True].trials
    assert one[False].trials == other[False].trials
    again = search(strategy=strategy, population=5, prune=True, cache=f"{strategy}-True")
    assert (again.trials, again.counts["evaluated"]) == (one[True].trials, 0)


@pytest.mark.slow
def test_workers_and_interruptions_change_no_trial():
    def stop_midway(progress):
        if progress.evaluated == 17:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(progress=stop_midway)
    resumed = search(workers=2)
    assert resumed.counts["cached"] == 17
    assert resumed.trials == search(cache=None).trials


def test_a_function_that_swallows_the_stop_is_pruned_all_the_same():
    def stubborn(params, report):
        try:
            return train(params, report)
        except BaseException:
            return -1

    assert search(stubborn).trials == search().trials


@pytest.mark.parametrize(
    "function, settings",
    [
        (train, {"strategy": "ga"}),
        (train, {"prune": False}),
        (lambda params, report: (train(params, report), params["x"]), {"prune": True}),
        (lambda params, report=None: train(params, report or (lambda _: None)), {}),
    ],
)
def test_where_nothing_is_pruned(function, settings):
    assert all(trial.values for trial in search(function, **settings).trials)


@pytest.mark.parametrize(
    "calls, message",
    [
        ([("1",)], "takes one number"),
        ([(1, 1, 1)], "takes one number"),
        ([(1, -1)], "a number from 0"),
        ([(1, 5), (1, 5)], "must rise"),
        ([(1, 5), (1,)], "in every call"),
    ],
)
def test_a_wrong_report_is_explained(calls, message):
    def function(params, report):
        for arguments in calls:
            report(*arguments)

    with pytest.raises(gasom.GasomError, match=message):
        search(function)


def test_pruning_without_reports_is_pointed_out(caplog):
    search(final, prune=True, trials=1)
    assert "reports nothing" in caplog.text


def test_reports_that_go_the_wrong_way_prune_nothing(caplog):
    result = gasom.maximize(lambda p, report: -train(p, report), SPACE, trials=20, workers=0)
    assert result.counts["pruned"] == 0
    assert caplog.text.count("as high as possible") == 1


def test_no_trial_is_pruned_during_the_warm_up():
    def shortest(**settings):
        return min(len(trial.curve) for trial in search(trials=15, **settings).trials)

    assert (shortest(), shortest(warm_up=8), shortest(warm_up=EPOCHS)) == (1, 8, EPOCHS)


def test_steps_align_trials_that_report_at_different_intervals():
    def uneven(params, report):
        every = 10 if params["y"] > 0 else 1
        for step in range(every, 101, every):
            report(final(params) + 50 / step, step=step)
        return final(params)

    result = search(uneven, trials=20, warm_up=15)
    pruned = [trial for trial in result.trials if trial.pruned]
    assert {trial.steps[0] for trial in pruned} == {1, 10}
    assert all(15 <= trial.steps[-1] <= 60 for trial in pruned)
    assert result.best.value == min(final(trial.params) for trial in result.trials)


@pytest.mark.parametrize("noise, low, high", [(0, 0.5, 1), (1000, 0, 0.15)])
def test_pruning_lasts_only_while_early_ranks_predict(noise, low, high):
    def function(params, report, seed):
        offset = noise * np.random.default_rng(seed).random()
        for epoch in range(1, EPOCHS + 1):
            report(final(params) + (1 + offset) * (EPOCHS - epoch))
        return final(params)

    later = search(function, trials=80, strategy="random", prune=True).trials[30:]
    assert low <= np.mean([trial.pruned for trial in later]) <= high


def test_slow_starters_that_win_are_never_pruned():
    def crossing(params, report):
        for epoch in range(1, EPOCHS + 1):
            report(final(params) + (100 - 5 * final(params) ** 0.5) * (EPOCHS - epoch))
        return final(params)

    assert search(crossing, trials=20).counts["pruned"] == 0


def test_a_trial_that_heads_for_the_leaders_end_goes_on():
    pruner = Pruner(1, Space(SPACE))
    for end in (1, 2, 3):  # so steep that they are projected far below their ends
        curve = [end + 100 * 0.7**step for step in range(40)]
        pruner.learn(ORIGIN, Curve(curve), curve[-1])
    thresholds = pruner.thresholds(ORIGIN)
    assert thresholds.first_stop(Curve([0.9] * 40)) is None
    assert thresholds.first_stop(Curve([5] * 40)) is not None


@pytest.mark.slow
def test_a_model_with_a_long_curve_is_not_judged_by_one_with_a_short_curve():
    def function(params, report):
        floor, steps, pace = (0, 200, 25) if params["model"] == "boosted" else (1, 10, 1)
        for step in range(steps):
            report(loss := floor + final(params) / 50 + 10 * math.exp(-step / pace))
        return loss

    space = SPACE | {"model": gasom.Choice(["boosted", "net"])}
    for seed in range(4):
        result = gasom.minimize(function, space, trials=30, seed=seed, workers=0, cache=None)
        assert result.best.params["model"] == "boosted"


@pytest.mark.slow
@pytest.mark.parametrize("length", [lambda rate: math.ceil(10 / rate), lambda rate: 200])
def test_a_parameter_that_sets_only_the_speed_is_unimportant(length):
    def function(params, report):
        for step in range(1, length(params["rate"]) + 1):
            report(loss := (params["depth"] - 0.4) ** 2 + math.exp(-params["rate"] * step))
        return loss

    space = {"rate": gasom.Float(0.05, 0.5, log=True), "depth": gasom.Float(0, 1)}
    for seed in range(3):
        result = gasom.minimize(function, space, trials=30, seed=seed, workers=0, cache=None)
        assert result.importances["rate"] < 0.2


@pytest.mark.parametrize("kind, checkpoints", [(Pruner, ()), (FoldPruner, (1, 2, 3))])
def test_means_over_folds_need_no_evidence_and_no_trial_of_each_option(kind, checkpoints):
    pruner = kind(1, Space({"model": gasom.Choice(["a", "b", "c"])}))
    pruner.learn((0,), Curve([1, 1, 1, 5, 9]), 9)
    pruner.learn((1,), Curve([2, 2, 2, 2, 2]), 2)
    assert pruner.thresholds((2,)).checkpoints == checkpoints
