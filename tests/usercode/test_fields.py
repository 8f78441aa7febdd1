"""Of a captured config, the fields that the code can read count, and no others."""

import argparse
from dataclasses import replace

import pytest

import gasom
from gasom.engine.objective import objective_of
from gasom.engine.optimize import search
from gasom.engine.settings import FunctionSettings
from gasom.usercode.identity import identify, what_changed

HEAD = """
import argparse, collections, copy, dataclasses, functools, json, types
class Bunch(dict): __getattr__ = dict.__getitem__
@dataclasses.dataclass(frozen=True)
class Frozen:
    goal: int
    trials: int
    @property
    def double(self): return 2 * self.goal
values = dict(goal={goal}, trials={trials})
args, frozen, bunch = argparse.Namespace(**values), Frozen(**values), Bunch(values)
nested = types.SimpleNamespace(inner=dict(values))
pair = collections.namedtuple("Pair", values)(**values)
def passes_on(g):
    @functools.wraps(g)
    def wrapper(*a, **k): return g(*a, **k)
    return wrapper
"""

READ_ONE = [
    "def f(p): return args.goal",
    "def f(p): return values['goal'] + values.get('absent', 0) + ('other' in values)",
    "def f(p): return frozen.double",
    "def f(p): return bunch.goal",
    "def f(p): return pair.goal",
    "def f(p): return nested.inner['goal']",
    "def f(p): return getattr(args, 'goal', 0) + getattr(args, 'absent', 0)",
    "def f(p, a=args): return a.goal",
    "f = (lambda a: lambda p: [a.goal for _ in 'a'][0])(args)",
    "def f(p):\n a = copy.deepcopy(args); a.x = p; print(args); return a.goal",
    "def f(p): print(f'{args}', json.dumps(vars(args)), flush=True); return args.goal",
    "import logging\nlog = logging.getLogger()\ndef f(p): log.info('%s', args); return args.goal",
    "def f(p): return dataclasses.replace(frozen).goal",
    "def f(p): return {**values, **p}['goal']",
    "def f(p): return argparse.Namespace(**{**vars(args), **p}).goal",
    "def g(x, *, c): return c.goal\ndef f(p): return g(1, c=args)",
    "@passes_on\ndef g(x, c): return c.goal\ndef f(p): return g(1, args) + g(1, c=args)",
    "def g(a, p): return a.goal\nf = functools.partial(g, args)",
    "def g(p, a): return a.goal\nf = functools.partial(g, a=args)",
    "class M:\n def __init__(s, a): s.a = a\n def go(s): return s.a.goal\n"
    "def f(p): return M(args).go()",
    "class M:\n def go(s, a): return a.goal\ndef f(p):\n m = M(); return m.go(args)",
    "class F:\n def __init__(s, a): s.a = a\n def go(s, p): return s.a.goal\nf = F(args).go",
    "class F:\n def __call__(s, p): return s.go()\n def go(s): return s.a.goal\n"
    "f = F(); f.a = args",
]

# Each reaches `trials` without naming it as a field.
READ_ALL = [
    "def f(p): return sum(vars(args).values())",
    "def f(p): return sum(args.__dict__.values())",
    "def f(p): return getattr(args, 'tri' + p['end'])",
    "def f(p): return values['tri' + p['end']]",
    "def f(p): return json.dumps(values)",
    "def f(p): return f'{args}'",
    "def f(p): return '{trials}'.format(**values)",
    "def f(p): return [args][0].trials",
    "import io\ndef f(p): print(args, file=(text := io.StringIO())); return text.getvalue()",
    "def f(p): print(text := f'{args}'); return text",
    "def f(p): return frozen == Frozen(1, 1)",
    "def f(p): return pair[1]",
    "def f(p): return eval('args.trials')",
    "def f(p):\n a = args; return locals()['a'].trials",
    "def f(p):\n a = {}; a |= values; return sum(a.values())",
    "def f(p):\n a = {}; a.update(values); return a['trials']",
    "def g(): return args\ndef f(p): return g().trials",
    "def g(*a): return a[0].trials\ndef f(p): return g(args)",
    "def g(a): return a.goal\ndef f(p):\n g = lambda a: a.trials; return g(args)",
    "def g(a):\n global b; b = a\ndef f(p): g(args); return b.trials",
    "class M:\n def __init__(s, a): s.a = a\ndef f(p): return vars(M(args))['a'].trials",
    "class M:\n def __init__(s, a): s.a = a\ndef f(p): return getattr(M(args), 'a').trials",
    "class M:\n def __init__(s, a): s.a = a\ndef f(p): return repr(M(args).a)",
    "class B:\n def go(s): return s.n\nclass C(B):\n def go(s): return super().go()\n"
    "c = C(); c.n = args.trials\ndef f(p): return c.go()",
]


def launch(define, body, goal=1, trials=1):
    f = define(HEAD.format(goal=goal, trials=trials) + body).f
    return identify(f, is_called=True), f({"end": "als"})


@pytest.mark.parametrize("body", READ_ONE)
def test_a_field_that_is_not_read_does_not_count(define, body):
    (first, value), (more, same), (other, different) = (
        launch(define, body, **edit) for edit in ({}, {"trials": 2}, {"goal": 2})
    )
    assert value == same != different
    assert first.digest == more.digest != other.digest


@pytest.mark.parametrize("body", READ_ALL)
def test_any_other_use_makes_every_field_count(define, body):
    (first, value), (more, different) = (launch(define, body, trials=n) for n in (1, 2))
    assert value != different
    assert first.digest != more.digest


@pytest.mark.parametrize(
    "reading, counts", [("options.args.goal", False), ("getattr(options, p).goal", True)]
)
def test_arguments_in_a_module_of_their_own(define, reading, counts):
    function = define(f"import options\ndef f(p): return {reading}", options="args = None").f
    digests = set()
    for trials in 1, 2:
        function.__globals__["options"].args = argparse.Namespace(goal=1, trials=trials)
        digests.add(identify(function).digest)
    assert len(digests) == 1 + counts


def test_the_message_names_the_field(define):
    first, other = (launch(define, READ_ONE[5], goal=n)[0] for n in (1, 2))
    assert what_changed(first.parts, other.parts) == "`nested.inner['goal']` in project.py changed"


def test_all_counts_once_the_file_no_longer_shows_the_code_that_runs(define, tmp_path):
    project = define(HEAD.format(goal=1, trials=1) + "def f(p): return args.trials")
    (tmp_path / "project.py").write_text(HEAD + "def f(p): return args.goal")
    before = identify(project.f).digest
    project.args.trials = 2
    assert identify(project.f).digest != before


def test_a_field_that_cannot_be_read_matters_only_if_the_code_uses_it(define):
    source = "import threading, types\nc = types.SimpleNamespace(lock=threading.Lock(), n=1)\n"
    assert identify(define(source + "def f(p): return c.n").f).digest
    assert identify(define(source + "def f(p): return c.lock.locked()").f).digest is None


def test_an_earlier_releases_trials_stay_in_reach_when_an_unread_field_changes(define):
    def objective(trials):
        return objective_of(define(HEAD.format(goal=1, trials=trials) + READ_ONE[0]).f, False)

    def computed(objective, trials):
        settings = FunctionSettings(strategy="random", trials=trials, workers=0)
        return search(objective, {"n": gasom.Int(1, 99)}, settings).counts["evaluated"]

    today = objective(2)
    as_released = replace(today, identity=today.former_identities[0], former_identities=())
    assert [computed(as_released, 2), computed(today, 2), computed(objective(3), 3)] == [2, 0, 1]
