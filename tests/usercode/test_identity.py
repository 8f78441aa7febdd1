import functools
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

from gasom import fingerprint
from gasom.fingerprint import Unidentifiable
from gasom.usercode import set_order
from gasom.usercode.identity import digest_of, identify, what_changed
from gasom.usercode.plugins import load_plugin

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
    return digest_of(load_plugin(f"{tmp_path}/mine.py:loss"))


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

    assert digest_of(closure(make(1))) == digest_of(closure(make(1)))
    assert digest_of(closure(make(1))) != digest_of(closure(make(2)))


def mesh(last):
    nodes = [[n] for n in [*range(11), last]]
    for node in nodes:
        node += nodes
    return nodes


def doubled(last):
    return functools.reduce(lambda inner, _: [inner, inner], range(60), [last])


def samples(last):
    words = [list(range(5000)), list(range(1, 5001))]
    return [words[n % 2] for n in [*range(5000), last]]


@pytest.mark.parametrize("build", [mesh, doubled, samples])
def test_objects_that_are_reached_countless_times_have_a_digest(monkeypatch, build):
    monkeypatch.setattr(fingerprint, "_MOST_REPEATED", 1000)
    assert digest_of(build(0)) == digest_of(build(0)) != digest_of(build(1))


def test_sharing_a_large_object_does_not_change_a_digest():
    rows = np.zeros(300_000)
    assert digest_of([rows] * 12) == digest_of([rows.copy() for _ in range(12)])


def test_state_that_cannot_be_read_is_refused():
    lock = threading.Lock()
    with pytest.raises(Unidentifiable, match="lock"):
        digest_of(lambda params: lock)


def identity_of(source, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    return identify(load_plugin(f"{tmp_path}/mine.py:loss"))


@pytest.mark.parametrize(
    "body, in_order",
    [
        ("return p['a'] + p.get('b', 0) + ('c' in p)", False),
        ("return sum(p[name] for name in 'ab')", False),
        ("q = {'b': 1} | dict(p); q.pop('c'); return dict(**q)", False),
        ("return by_name(1, p) + by_name(0, q=p)", False),
        ("return by_name(p, 1)", True),
        ("return max(*p.values())", True),
        ("q = p.copy(); return [q[name] for name in q]", True),
        ("return unknown(p)", True),
    ],
)
def test_whether_the_order_of_the_parameters_can_matter(tmp_path, body, in_order):
    source = f"def by_name(n, q): return q['a'] + list(n)\ndef loss(p): {body}"
    assert identity_of(source, tmp_path).reads_in_order is in_order


@pytest.mark.parametrize(
    "body, shows",
    [
        ("return sorted(NAMES), 'a' in NAMES, sum(len(name) for name in NAMES)", False),
        ("for name in NAMES: p += len(name)", False),
        ("for name in NAMES: p += name", True),
        ("return list(NAMES - {'a'})", True),
        ("return [p[name] for name in config['names']]", True),
    ],
)
def test_a_set_counts_by_its_order_only_where_that_shows(
    tmp_path, monkeypatch, caplog, body, shows
):
    source = f"NAMES = {{'a', 'b'}}\nconfig = {{'names': NAMES}}\ndef loss(p):\n {body}"
    found = []
    for seed in ("1", "2", None):
        monkeypatch.setattr(set_order, "hash_seed", lambda seed=seed: seed)
        found.append(identity_of(source, tmp_path))
    assert (found[0].digest != found[1].digest) is shows
    assert ("PYTHONHASHSEED" in what_changed(found[0].parts, found[1].parts)) is shows
    assert ("Use sorted()" in caplog.text) is shows


def test_a_file_in_a_package_may_import_its_neighbours_relatively(tmp_path):
    (tmp_path / "my_package").mkdir()
    (tmp_path / "my_package/__init__.py").write_text("")
    (tmp_path / "my_package/scale.py").write_text("K = 2")
    source = "def loss(p):\n from .scale import K\n return K"
    assert "scale.py" in identity_of(source, tmp_path / "my_package").parts
    assert load_plugin("my_package/mine.py:loss")({}) == 2


def test_an_import_that_cannot_be_followed_stores_nothing_and_says_so(tmp_path, caplog):
    source = "def loss(p):\n import sys\n sys.path.append(p['folder'])\n import far_away"
    assert identity_of(source, tmp_path).digest is None
    assert "far_away from a folder that it adds to sys.path" in caplog.text


def test_looking_at_a_time_series_does_not_change_its_digest():
    load = pd.Series(range(48), pd.date_range("2020", periods=48, freq="h")).resample("2h").mean()
    before = identify(lambda p: load).digest
    str(load), load.index.hour, load.loc["2020-01-02"]
    assert identify(lambda p: load).digest == before
