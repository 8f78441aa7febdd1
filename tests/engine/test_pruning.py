import csv
import math
from pathlib import Path

import pytest

import gasom
from gasom.engine.pruning.pruner import Pruner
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


def test_misuse_is_explained(caplog):
    with pytest.raises(gasom.GasomError, match="takes one number"):
        search(lambda params, report: report(1.0, epoch=0))
    search(final, prune=True, trials=1)
    assert "reports nothing" in caplog.text


def test_reports_that_go_the_wrong_way_prune_nothing(caplog):
    result = gasom.maximize(lambda p, report: -train(p, report), SPACE, trials=20, workers=0)
    assert result.counts["pruned"] == 0
    assert caplog.text.count("as high as possible") == 1
