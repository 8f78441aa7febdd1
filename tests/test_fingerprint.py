import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

from gasom.engine.usercode.plugins import load_plugin
from gasom.fingerprint import Unidentifiable, fingerprint

SOURCE = """
import dataclasses, enum, functools, logging, re
import numpy as np

SCALE = 2
NAMES = {"a", "b", "c"}
UNRELATED = 1
log = logging.getLogger("mine")
pattern = re.compile("x+")

class Kind(enum.Enum):
    ONE = 11

@dataclasses.dataclass
class Model:
    offset: int = 3
    @property
    def bias(self):
        return 4

@functools.lru_cache
def remembered():
    return 5

def helper(x, power=6):
    return helper(x - 1) if x > 9 else x**power + 7

def loss(params):
    log.debug(pattern)
    terms = [helper(x) * SCALE for x in params]
    return np.sum(terms) + Model().bias + remembered() + len(NAMES) + Kind.ONE.value
"""


def of(source, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    return fingerprint(load_plugin(f"{tmp_path}/mine.py:loss"))


@pytest.mark.parametrize(
    "old, new",
    [
        ("np.sum", "np.max"),
        ("SCALE = 2", "SCALE = 2.0"),
        ('"c"', '"d"'),
        ("int = 3", "int = 0"),
        ("return 4", "return 0"),
        ("return 5", "return 0"),
        ("power=6", "power=0"),
        ("+ 7", "- 7"),
        ("ONE = 11", "ONE = 12"),
        ("x+", "y+"),
    ],
)
def test_an_edit_of_anything_that_the_function_reaches_shows(tmp_path, old, new):
    assert of(SOURCE, tmp_path) != of(SOURCE.replace(old, new), tmp_path)


def test_comments_and_unrelated_edits_do_not_show(tmp_path):
    edited = "# a comment\n" + SOURCE.replace("UNRELATED = 1", "UNRELATED = 2")
    assert of(SOURCE, tmp_path) == of(edited, tmp_path)


def test_a_helper_that_is_looked_up_by_name_counts(tmp_path):
    source = "def a(): return 1\ndef loss(p): return globals()[p['name']]()"
    assert of(source, tmp_path) != of(source.replace("1", "2"), tmp_path)


def in_new_process(hash_seed):
    code = "import mine, gasom.fingerprint as f; print(f.fingerprint(mine.loss))"
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment)


def test_it_is_the_same_in_every_process(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    assert in_new_process("1") == in_new_process("2")


@pytest.mark.parametrize(
    "source",
    [
        "import other\ndef loss(p): return other.f()",
        "from other import f\ndef loss(p): return f()",
        "def loss(p):\n import other\n return other.f()",
    ],
)
def test_an_edit_in_a_neighbouring_module_shows(tmp_path, source):
    (tmp_path / "mine.py").write_text(source)
    found = set()
    for value in (1, 2):
        (tmp_path / "other.py").write_text(f"def f(): return {value}")
        found.add(in_new_process("1"))
    assert len(found) == 2


@pytest.mark.parametrize(
    "make",
    [
        lambda n: n,
        lambda n: np.r_[np.zeros(5000), n, np.zeros(5000)],
        lambda n: pd.DataFrame({"text": ["a", "b"], "x": [0.5, n]}),
        lambda n: partial(round, ndigits=n),
        lambda n: np.random.default_rng(n),
        lambda n: {"deep": [{(1, n)}]},
    ],
)
def test_captured_values_count_by_content(make):
    def closure(value):
        return lambda params: value

    assert fingerprint(closure(make(1))) == fingerprint(closure(make(1)))
    assert fingerprint(closure(make(1))) != fingerprint(closure(make(2)))


def test_state_that_cannot_be_read_is_refused():
    lock = threading.Lock()
    with pytest.raises(Unidentifiable, match="lock"):
        fingerprint(lambda params: lock)
