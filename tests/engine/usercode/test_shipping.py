"""Honest functions that are awkward to send to a worker."""

import subprocess
import sys
from pathlib import Path

import pytest

import gasom
from gasom.engine.usercode.plugins import load_plugin

SPACE = {"n": gasom.Int(2, 4)}


def run_script(text, *arguments):
    Path("script.py").write_text(text)
    return subprocess.check_output([sys.executable, "script.py", *arguments], text=True).split()


def test_a_script_with_a_cached_helper_and_a_module_that_it_configures():
    Path("config.py").write_text("SCALE = 1")
    script = """
import functools, sys, config, gasom
from numpy.random import normal

@functools.lru_cache
def triangle(n):
    return n + triangle(n - 1) if n else 0

def scaled(settings, value):
    return settings.SCALE * value + normal(0, 1e-6)

config.SCALE = int(sys.argv[1])
result = gasom.minimize(lambda p: scaled(config, triangle(p["n"])), {"n": gasom.Int(2, 4)})
print(round(result.best.value), result.counts["cached"])
"""
    assert [run_script(script, scale) for scale in "155"] == [["3", "0"], ["15", "0"], ["15", "3"]]


def test_functions_of_the_global_generators_are_seeded_for_each_trial():
    from random import gauss

    from numpy.random import normal

    def noise(params, seed):
        import random

        import numpy as np

        expected = np.random.RandomState(seed).normal() + random.Random(seed).gauss(0, 1)
        return abs(normal() + gauss(0, 1) - expected)

    assert {trial.value for trial in gasom.minimize(noise, SPACE, workers=1).trials} == {0}


@pytest.mark.parametrize(
    "name, body",
    [
        ("by_name", "return globals()['square'](p['n'])"),
        ("pooled", "with multiprocessing.Pool(1) as pool: return pool.map(square, [p['n']])[0]"),
    ],
)
def test_code_that_needs_its_own_module_is_imported(name, body):
    source = f"import multiprocessing\ndef square(n): return n * n\ndef loss(p):\n {body}"
    Path(f"{name}.py").write_text(source)
    result = gasom.minimize(load_plugin(f"{name}.py:loss"), SPACE, workers=1)
    assert sorted(trial.value for trial in result.trials) == [4, 9, 16]


def test_an_import_that_gives_other_values_is_refused():
    Path("configured.py").write_text("SCALE = 1\ndef loss(p): return eval('SCALE')")
    loss = load_plugin("configured.py:loss")
    loss.__globals__["SCALE"] = 2
    with pytest.raises(gasom.GasomError, match="other code or values"):
        gasom.minimize(loss, SPACE, workers=1)
