import json

import numpy as np
import pytest

import gasom

NARROW = {"x": gasom.Float(0, 2), "y": gasom.Float(-5, 5), "f": gasom.Choice([abs, np.square])}
WIDE = NARROW | {"x": gasom.Float(-5, 5), "n": gasom.Int(0, 1)}


def loss(params):
    return 1 + abs(params["x"] - 1) + params["f"](params["y"] + 2)


def search(function, space, **settings):
    return gasom.minimize(function, space, workers=0, cache=None, **settings)


@pytest.fixture(scope="module")
def earlier():
    return search(loss, NARROW, trials=40, strategy="random")


def test_the_best_come_first_from_a_result_or_its_folder(earlier):
    gasom.save(earlier, "run")
    first, *others = (
        search(loss, WIDE, trials=8, start_from=start)
        for start in (earlier, "run", gasom.read("run"))
    )
    for new, old in zip(first.trials[:3], earlier.ranked, strict=False):
        assert new.params.items() >= old.params.items()
    assert all(other.trials == first.trials for other in others)


@pytest.mark.slow
def test_the_other_trials_guide_a_search_on_another_scale(earlier):
    def typical(start):
        runs = (
            search(
                lambda p: 100 * loss(p),
                NARROW | {"z": gasom.Float(0, 1)},
                trials=10,
                seed=seed,
                start_from=start,
            )
            for seed in range(4)
        )
        return np.mean([trial.value for run in runs for trial in run.trials[3:]])

    assert typical(earlier) < 0.8 * typical([trial.params for trial in earlier.ranked[:3]])


def test_trials_outside_the_space_start_at_its_edge(earlier):
    moved = NARROW | {"x": gasom.Int(4, 8, step=2)}
    assert search(loss, moved, trials=1, start_from=earlier).best.params["x"] == 4
    with pytest.raises(gasom.InputError, match="none of them"):
        search(loss, {"z": gasom.Int(0, 1)}, start_from=earlier)


@pytest.mark.slow
def test_from_the_command_line(command, tmp_path):
    (tmp_path / "fit.py").write_text(
        "import gasom\n"
        "def odd(p): return p['n'] % 2\n"
        "@gasom.fitness({'n': gasom.Int(1, 99)})\n"
        "def loss(p): return p['n']\n"
    )
    flags = "search", "--fitness", "fit.py:loss", "--workers", 0, "--json"
    narrowing = "--param", "n=20:50:3", "--feasible", "fit.py:odd"
    assert json.loads(command(*flags, *narrowing, "--out", "a").out)["best"]["value"] == 23
    again = json.loads(command(*flags, "--start-from", "a", "--target", 23).out)
    assert (again["best"]["trial"], again["stopped"]) == (1, "target")
    assert "or name a run folder" in command(*flags, "--start-from", "nowhere").err
    assert "try --trials" in command(*flags, "--n-trials", 3).err
