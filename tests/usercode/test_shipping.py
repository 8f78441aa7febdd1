"""Whole searches, in real workers, of honest functions that are awkward to send."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gasom
from gasom.usercode.plugins import load_plugin

pytestmark = pytest.mark.slow

SPACE = {"n": gasom.Int(2, 4)}


def run_script(text, **environment):
    Path("script.py").write_text(text)
    command = [sys.executable, "script.py"]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def test_functions_of_the_global_generators_are_seeded_for_each_trial():
    from random import gauss

    from numpy.random import normal

    def noise(params, seed):
        import random

        import numpy as np

        expected = np.random.RandomState(seed).normal() + random.Random(seed).gauss(0, 1)
        return abs(normal() + gauss(0, 1) - expected)

    assert {trial.value for trial in gasom.minimize(noise, SPACE, workers=1).trials} == {0}


def test_a_script_logs_as_it_has_set_up_and_may_start_processes():
    script = """
import logging, multiprocessing, gasom
logging.basicConfig(filename="log", level=logging.INFO, format="%(name)s says %(message)s")
def square(n): return n * n
def loss(p):
    logging.getLogger("mine").info(p["n"])
    with multiprocessing.Pool(1) as pool: return pool.map(square, [p["n"]])[0]
if __name__ == "__main__":
    print(gasom.minimize(loss, {"n": gasom.Int(3, 3)}, strategy="random", workers=1).best.value)
"""
    assert run_script(script) == 9
    assert "mine says 3" in Path("log").read_text().splitlines()


def test_a_set_has_one_order_at_every_launch_or_that_of_a_given_hash_seed():
    script = """
import json, subprocess, sys, os
from gasom.usercode.shipping import pack, worker_environment
NAMES = {f"name {n}" for n in range(99)}
NAMES -= {f"name {n}" for n in range(0, 99, 3)}
def order(): return list(NAMES)
worker = "import sys, gasom.usercode.shipping as s; print(s.unpack(sys.stdin.buffer.read()).job())"
data, environment = pack(order, order, local=False).data, os.environ | worker_environment()
there = subprocess.check_output([sys.executable, "-c", worker], input=data, env=environment)
print(json.dumps([there.decode().strip(), str(order())]))
"""
    first, second = (run_script(script, PYTHONHASHSEED="random") for _ in range(2))
    assert first[0] == second[0]
    in_worker, direct = run_script(script, PYTHONHASHSEED="7")
    assert in_worker == direct


def test_a_module_that_must_be_imported_is_refused_once_its_file_is_edited():
    source = "import threading\nLOCK = threading.Lock()\ndef loss(p):\n with LOCK: return 1"
    Path("locking.py").write_text(source)
    loss = load_plugin("locking.py:loss")
    Path("locking.py").write_text(source.replace("1", "2"))
    with pytest.raises(gasom.GasomError, match="other code or values for `loss`"):
        gasom.minimize(loss, SPACE, workers=1)


def test_a_notebook_resumes_and_its_tracebacks_show_its_source():
    pytest.importorskip("IPython")
    script = '''
import json, sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
def search():
    shell.run_cell("found = search_now()", store_history=True).raise_error()
    return shell.user_ns.pop("found")
shell.run_cell("""
import gasom
def search_now():
    return gasom.minimize(loss, {"n": gasom.Int(1, 2)}, strategy="random", workers=1)
def loss(p):
    return globals()["helper"](p["n"])
""")
shell.run_cell("def helper(n):\\n    return 6 / (n - 1)")
first = search()
shell.run_cell("def helper(n):\\n    return 6 / (n - 1)  # run again")
again = search()
shown = "".join(trial.traceback or "" for trial in first.trials)
print(json.dumps([first.best.value, again.counts["cached"], shown]))
'''
    value, cached, traceback = run_script(script, IPYTHONDIR=".")
    assert (value, cached) == (6, 2)
    assert "return 6 / (n - 1)" in traceback


@pytest.mark.parametrize(
    "opening",
    [
        "import IPython.core.completer",  # as in any notebook; it adds a filter that raises
        "warnings.simplefilter('error', RuntimeWarning)",
    ],
)
def test_what_a_search_imports_does_not_cost_the_next_its_trials(opening):
    if "IPython" in opening:
        pytest.importorskip("IPython")
    script = f"""
import warnings, gasom
{opening}
for _ in range(2):
    result = gasom.minimize(lambda p: p["x"], {{"x": gasom.Float(0, 1)}}, trials=7, workers=0)
print(result.counts["cached"])
"""
    assert run_script(script) == 7
