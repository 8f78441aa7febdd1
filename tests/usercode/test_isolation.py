"""On a worker, each trial gives what a direct call gives in a fresh process."""

import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gasom

HEAD = """
import collections, dataclasses, functools, io, itertools, os, random
import numpy as np, pandas as pd
def load(n=3):
    with open("loads", "a") as log: log.write("x")
    return list(range(n))
"""

LEAKS = {
    "a list": "seen = [1]\ndef f(): seen.append(1); return len(seen)",
    "a number": "n = 0\ndef f():\n global n; n += 1; return n",
    "a new global": "def f():\n global n\n try: n += 1\n except NameError: n = 1\n return n",
    "an empty list in a closure": "f = (lambda seen: lambda: seen.append(1) or len(seen))([])",
    "a default": "def f(seen=[]): seen.append(1); return len(seen)",
    "a function's attribute": "def f(): f.n = getattr(f, 'n', 0) + 1; return f.n",
    "a class's attribute": "class C: pass\ndef f(): C.n = getattr(C, 'n', 0) + 1; return C.n",
    "a renamed key": "d = {1: 0}\ndef f(): k = max(d); d[k + 1] = d.pop(k); return k",
    "a number's type": "d = [1]\ndef f(): was = str(d); d[0] = 1.0; return was",
    "a large list": "rows = [[n] for n in range(999)]\ndef f(): rows[7][0] += 1; return rows[7][0]",
    "a shuffled list": "a = list(range(999))\ndef f(): a.reverse(); return a[0]",
    "a large dict's order": """
d = dict.fromkeys(range(999))
def f(): k = next(iter(d)); d[k] = d.pop(k); return k""",
    "a deque": "d = collections.deque([1, 2, 3])\ndef f(): return d.pop()",
    "a generator": "rng = np.random.default_rng(0)\ndef f(): return rng.random()",
    "Python's generator": "rng = random.Random(0)\ndef f(): return rng.random()",
    "a stream": "text = io.StringIO('abc')\ndef f(): return text.read(1)",
    "a small array": "a = np.zeros(3)\ndef f(): a[1] += 1; return a.sum()",
    "a shared array": "a = np.zeros(200_000)\ndef f(): a[99_999] += 1; return a.sum()",
    "an array of objects": "a = np.array([{}, 1])\ndef f(): a[0][len(a[0])] = 1; return len(a[0])",
    "a new column": "t = pd.DataFrame({'a': [1]})\ndef f(): t[t.size] = 1; return t.size",
    "a cell of text": """
t = pd.DataFrame({'a': ['x', 'y']})
def f(): t.loc[1, 'a'] += 'z'; return t.a[1]""",
    "an ordered dict": """
import collections
d = collections.OrderedDict(a=1, b=collections.OrderedDict())
def f(): was = repr(d); d['b'][len(d['b'])] = 1; d.move_to_end('a'); return was""",
    "the working folder": "def f(): os.chdir('..'); return os.getcwd()",
    "a setting": "def f(): return np.seterr(under='warn')['under']",
    "a variable": "def f(): os.environ['N'] = os.getenv('N', '') + 'x'; return os.environ['N']",
    "a callable": """
class F:
    def __init__(self): self.best = None
    def __call__(self): was, self.best = self.best, 1; return was
f = F()""",
    "a module that the trial imports": "def f():\n import helper; return helper.pool.pop()",
    "a module that needs importing": """
import threading
lock, seen = threading.Lock(), [1]
def f():
    with lock: seen.append(1); return len(seen)""",
}

# Each also changes `seen`, so the worker loads the function again after every trial.
LAZY = {
    "None": "data = None\ndef get():\n global data\n if data is None: data = load()\n return data",
    "a dict": "memo = {}\ndef get():\n if 1 not in memo: memo[1] = load()\n return memo[1]",
    "a cache": "@functools.cache\ndef get(): return load()",
    "in a class": "class C:\n @functools.cache\n def rows(self=0): return load()\nget = C.rows",
    "a module's top level": "def get():\n import helper; return helper.rows",
    "the user's class": """
@dataclasses.dataclass
class Rows: items: list
@functools.lru_cache(2)
def rows(): return Rows(load())
def get(): return rows().items * isinstance(rows(), Rows)""",
}

HELPER = "from project import load\npool = [1, 2, 3]\nrows = load()"


@pytest.mark.parametrize("name", LEAKS)
@np.errstate(under="ignore")
@mock.patch.dict(os.environ)
def test_no_trial_sees_what_another_left(define, on_a_worker, name):
    trial = on_a_worker(define(HEAD + LEAKS[name], helper="pool = [1, 2, 3]").f)
    values = [trial() for _ in range(3)]
    direct = define(HEAD + LEAKS[name]).f
    assert values == [direct()] * 3
    assert direct() != values[0]


@pytest.mark.parametrize("name", LAZY)
def test_lazy_data_load_once_while_all_else_is_put_back(define, on_a_worker, name):
    use = "\nseen = [0]\ndef f(): seen.append(1); return sum(get()) + len(seen)"
    trial = on_a_worker(define(HEAD + LAZY[name] + use, helper=HELPER).f)
    assert [trial() for _ in range(3)] == [5] * 3
    assert Path("loads").read_text() == "x"


@pytest.mark.parametrize(
    "source",
    [
        # It holds what changes, as an optimiser holds its model.
        """
model, stepper = [0], None
def f():
    global stepper
    stepper = stepper or functools.partial(model.append, 1)
    stepper()
    return len(model)""",
        # Its loading changes something else.
        """
scale, data = {"by": 0}, None
def fit(): scale["by"] = 2
def f():
    global data
    if data is None:
        data = [1]
        fit()
    return data[0] * scale["by"]""",
        # It is a view of an array that changes.
        """
table = np.ones(200_000)
@functools.cache
def head(): return table[:9]
def f(): head()[0] += 1; return table[0]""",
    ],
    ids=["holds", "changes", "views"],
)
def test_lazy_data_that_are_tied_to_a_change_load_again(define, on_a_worker, source):
    trial = on_a_worker(define(HEAD + source).f)
    assert [trial() for _ in range(3)] == [2] * 3


@pytest.mark.parametrize("loading", ["import helper", "functools.cache"])
@mock.patch.dict(os.environ)
def test_what_is_set_by_code_that_runs_once_stays(define, on_a_worker, loading):
    setting = "os.environ['N'] = 'x'"
    start = "def start(): import helper"
    if "cache" in loading:
        start = f"@functools.cache\ndef start(): {setting}"
    source = f"{HEAD}{start}\ndef f(): start(); return os.getenv('N')"
    trial = on_a_worker(define(source, helper=f"import os; {setting}").f)
    assert [trial() for _ in range(3)] == ["x"] * 3


@pytest.mark.parametrize("local", [True, False])
def test_a_trial_that_only_reads_is_not_followed_by_a_load(define, on_a_worker, local):
    source = """
import logging, pathlib, re
times = pd.date_range("2020", periods=999, freq="h", tz="UTC")
table = pd.DataFrame({"x": 1.5, "s": "text", "o": pd.Series([None] * 999, times, object)}, times)
table["c"] = table["s"].astype("category")
things = [np.ones(200_000), float("nan"), re.compile("a"), pathlib.Path("a"), {1, 2}, [0.5] * 999]
log, memo = logging.getLogger("mine"), {}
def f():
    log.debug(things)
    memo[len(memo)] = table.groupby("c").x.sum(), table.loc["2020-01-02"], table.index.day
    return table.values.shape, table.index.is_unique, table.describe().shape
"""
    trial = on_a_worker(define(HEAD + source).f, local)
    assert len({trial() for _ in range(3)}) == 1
    assert trial.loads() == 1


@pytest.mark.slow
def test_an_estimator_is_put_back_on_a_worker_and_warned_of_without_one(define):
    project = define("""
        from sklearn.linear_model import SGDRegressor
        model = SGDRegressor(shuffle=False).partial_fit([[1.0]], [1.0])
        def f(params): return model.partial_fit([[1.0]], [1.0]).predict([[1.0]])[0]
    """)
    how = {"space": {"n": gasom.Int(1, 3)}, "strategy": "random", "cache": None}
    there, here = (gasom.minimize(project.f, workers=workers, **how) for workers in (1, 0))
    assert [trial.value for trial in there.trials] == [here.trials[0].value] * 3
    assert here.trials[1].value != here.trials[0].value
    warned = [[n for n in one.notices if n.kind == "model_changed"] for one in (there, here)]
    assert warned[0] == [] and len(warned[1]) == 1 and "SGDRegressor" in warned[1][0]


@pytest.mark.slow
def test_a_polars_table_is_put_back_only_after_an_edit(define, on_a_worker):
    pytest.importorskip("polars")
    source = """
        import polars as pl
        table = pl.DataFrame({"x": [1.0, float("nan")], "s": ["a", None]})
        def f(edit):
            was = table["x"][0]
            if edit: table[0, "x"] = 9.0
            return was
    """
    trial = on_a_worker(define(source).f)
    assert [trial(edit) for edit in (False, False, True, False)] == [1.0] * 4
    assert trial.loads() == 2
