"""A stored trial is reused only while what it read is unchanged."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from enum import Enum
from pathlib import Path

import numpy as np
import pytest

import gasom
from gasom.cache import Cache
from gasom.usercode.inputs import checking, contents, recording
from gasom.usercode.inputs.named import Mentioned, NamedPaths, strings_in
from gasom.usercode.inputs.results import saved_results

pytestmark = pytest.mark.slow  # each test launches several searches, and some start programs

HEAD = """
import argparse, functools, glob, multiprocessing, os, pathlib, runpy, sqlite3, subprocess, sys
import tempfile
import numpy as np
def computed(): return "".join(reversed("txt.a/atad"))  # data/a.txt, which no string names
def natively(path):  # as native code reads, with no audit event
    from gasom.usercode.inputs.hooks import unobserved
    with unobserved(): return float(pathlib.Path(path).read_text())
def save_natively(path, text):
    from gasom.usercode.inputs.hooks import unobserved
    with unobserved(): pathlib.Path(path).write_text(text)
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.fixture
def search(define):
    """Launch a project afresh. Return the values, how many were computed, and any reason why."""
    write("data/a.txt", "1")

    def run(source, trials=2, space=None, **how):
        function = define(HEAD + source).f if isinstance(source, str) else source
        space = space or {"n": gasom.Int(1, 99)}
        how = {"strategy": "random", "workers": 0} | how
        result = gasom.minimize(function, space, trials=trials, **how)
        why = [n.partition("reused: ")[2] for n in result.notices if n.kind == "trials_not_reused"]
        return {t.value for t in result.trials}, result.counts["evaluated"], "".join(why)

    return run


READS_A_FILE = {
    "open": "def f(p): return float(open(computed()).read())",
    "a library": "def f(p): return float(np.loadtxt(computed()))",
    "lazily": "@functools.cache\ndef rows(): return np.loadtxt(computed())\nf = lambda p: +rows()",
    "for writing too": "def f(p): return float(open(computed(), 'r+').read())",
    "in a fork": """
def child(queue): queue.put(float(open(computed()).read()))
def f(p):
    context = multiprocessing.get_context("fork")
    queue = context.SimpleQueue()
    (process := context.Process(target=child, args=[queue])).start()
    process.join()
    return queue.get()""",
    "by a program": "def f(p): return float(subprocess.check_output(['cat', computed()]))",
    "into the cache": "def f(p, cache): return +cache.array(0, lambda: np.loadtxt(computed()))",
    "named": "def f(p): return natively('data/a.txt')",
    "named, into the cache": "f = lambda p, cache: +cache.array(0, lambda: natively('data/a.txt'))",
    "in a named folder": "AT = pathlib.Path('data')\nf = lambda p: natively(AT / computed()[5:])",
    "by a named pattern": "ALL = 'data/*.txt'\nf = lambda p: natively(ALL.replace('*', chr(97)))",
    "beside the script": """
HERE = pathlib.Path(__file__).parent
def f(p): return natively(HERE / "data" / "a.txt")""",
    "by a template": "def f(p): return natively('data/{}.txt'.format(chr(97)))",
    "named by a variable": "def f(p): return natively(os.environ['ROWS'])",
    "named by an argument": "def f(p): return natively(sys.argv[1][7:])",
    "named by a config": "def f(p): return natively(open('c.yaml').read().split()[1])",
    "named in an array": "paths = np.array([computed()])\ndef f(p): return natively(paths[0])",
    "looked for first": "def f(p): return os.path.exists(computed()) and natively(computed())",
}


@pytest.mark.parametrize("way", READS_A_FILE)
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_file_counts_by_its_content(search, monkeypatch, way):
    monkeypatch.setenv("ROWS", "data/a.txt")
    monkeypatch.setattr(sys, "argv", ["tune.py", "--rows=data/a.txt"])
    write("c.yaml", "rows: data/a.txt")
    if way in ("in a fork", "by a program") and sys.platform == "win32":
        pytest.skip("it needs fork and cat")
    source = READS_A_FILE[way]
    assert search(source) == ({1}, 2, "")
    write("data/a.txt", "1")
    assert search(source) == ({1}, 0, "")
    write("data/a.txt", "2")
    assert search(source) == ({2}, 2, f"the file {Path('data/a.txt')} changed.")


@pytest.mark.parametrize(
    "path",
    [
        "pathlib.Path(__file__).parent / 'set1' / 'a.txt'",
        "pathlib.Path.home() / 'set1' / 'a.txt'",
        "f'../set{len([p])}/a.txt'",
    ],
)
def test_a_named_file_is_found_outside_the_working_folder(search, define, monkeypatch, path):
    function = define(f"{HEAD}def f(p): return natively({path})").f
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(Path.cwd()))
    monkeypatch.chdir("data")
    for number in 1, 2:
        write("../set1/a.txt", str(number))
        assert search(function)[0] == {number}


def test_a_cache_that_was_filled_before_the_search_hides_no_input(search, monkeypatch):
    source = """
@functools.cache
def goal(): return int(os.environ["GOAL"]) + int(sys.argv[1])
goal()
def f(p): return goal()"""
    for variable, argument, computed in (1, 1, 2), (1, 1, 0), (2, 1, 2), (2, 2, 2):
        monkeypatch.setenv("GOAL", str(variable))
        monkeypatch.setattr(sys, "argv", ["tune.py", str(argument)])
        assert search(source)[:2] == ({variable + argument}, computed)


def test_the_earlier_trials_come_back_with_the_earlier_content(search):
    for text, computed in ("1", 2), ("2", 2), ("1", 0), ("2", 0):
        write("data/a.txt", text)
        assert search(READS_A_FILE["open"])[:2] == ({float(text)}, computed)


def test_a_later_launch_inherits_the_inputs_of_a_stored_array(search):
    source = READS_A_FILE["into the cache"]
    search(source, trials=1)
    assert search(source, trials=2)[1] == 1  # which reads no file itself
    write("data/a.txt", "2")
    assert search(source, trials=2)[:2] == ({2}, 2)


def test_a_second_search_inherits_the_inputs_of_a_filled_functools_cache(search, define):
    function = define(HEAD + READS_A_FILE["lazily"]).f
    search(function, trials=1)
    assert search(function, trials=2)[1] == 1
    write("data/a.txt", "2")
    assert search(READS_A_FILE["lazily"])[:2] == ({2}, 2)


def test_a_path_among_the_options_counts(search):
    source, space = "f = lambda p: natively(p['file'])", {"file": gasom.Choice(["data/a.txt"])}
    search(source, space=space)
    write("data/a.txt", "2")
    assert search(source, space=space)[:2] == ({2}, 1)


def test_a_database_counts(search):
    def store(number):
        with closing(sqlite3.connect("rows.db")) as database:
            database.execute(f"pragma user_version = {number}")

    query = "sqlite3.connect('bd.swor'[::-1]).execute('pragma user_version').fetchone()[0]"
    store(1)
    assert [search(f"f = lambda p: {query}")[1] for _ in range(2)] == [2, 0]
    store(2)
    assert search(f"f = lambda p: {query}") == ({2}, 2, "the file rows.db changed.")


@pytest.mark.parametrize(
    "listing",
    [
        "os.listdir(computed()[:4])",
        "glob.glob(computed()[:5] + '*')",
        "list(pathlib.Path(computed()[:4]).rglob('*.txt'))",
        "next(os.walk(computed()[:4]))[2]",
        "[1] + [1] * os.path.exists(computed().replace('a.', 'b.'))",
    ],
)
def test_a_new_file_counts_where_the_trial_looked(search, listing):
    source = f"def f(p): return len({listing})"
    assert [search(source)[1] for _ in range(2)] == [2, 0]
    write("data/b.txt", "1")
    values, computed, why = search(source)
    assert (values, computed) == ({2}, 2) and "b.txt" in why


def test_an_empty_file_is_a_signal_and_no_input(search):
    source = "def f(p): return os.path.exists('pause') * 0"
    Path("pause").touch()
    search(source)
    Path("pause").unlink()
    assert search(source)[1] == 0


def test_the_end_of_a_computed_path_names_no_folder_at_the_top_of_the_disk():
    code = compile('f"{root}/var", root + "/opt", "/".join(parts), open("/srv")', "", "eval")
    assert strings_in([code]) == {"var", "opt", "/", "/srv"}
    assert NamedPaths({"/", "var"}, (), lambda _: False).find() == set()


def test_an_enum_names_its_value_and_a_path_that_is_not_local_nothing():
    class Remote(os.PathLike):
        def __fspath__(self):
            raise NotImplementedError

    assert strings_in([Remote(), Path("a"), Enum("Set", {"TEST": "b"}, type=str).TEST]) == {
        "a",
        "b",
    }


def test_a_pattern_does_not_make_its_whole_folder_count(search):
    source = "def f(p): return len(glob.glob('*.csv') + list(pathlib.Path().glob('*.tsv')))"
    search(source)
    write("notes.md", "unrelated")
    assert search(source)[1] == 0


def test_a_trial_that_failed_for_want_of_a_file_runs_again_once_it_is_there(search):
    source = "def f(p): return natively(f'{p[\"name\"]}.dat')"
    space = {"name": gasom.Choice(["one", "two"])}
    write("one.dat", "1")
    assert search(source, space=space)[0] == {1, None}
    for number in 2, 3:
        write("two.dat", str(number))
        assert search(source, space=space)[0] == {1, number}


@pytest.mark.parametrize(
    "call",
    [
        "subprocess.check_output([sys.executable, '-BS', 'train.py'])",
        "os.popen(f'{sys.executable} -BS -m train').read()",
        "runpy.run_path('train.py')['K']",
        "__import__('pydoc').importfile('train.py').K",
    ],
)
def test_a_script_counts_with_what_it_imports(search, call):
    source = f"def f(p): return float({call})"
    write("train.py", "from model import K\nprint(K)")
    write("model.py", "K = 1")
    assert [search(source, trials=1)[1] for _ in range(2)] == [1, 0]
    write("model.py", "K = 2.0")  # of another size, or Python may take its compiled copy
    values, _, why = search(source, trials=1)
    assert values == {2} and "model.py changed" in why


def test_keep_trials_adopts_an_edit_of_a_script_until_the_next(search):
    source = "def f(p): return runpy.run_path('train.py')['K']"
    write("train.py", "K = 1")
    search(source)
    write("train.py", "K = 1; print()")
    assert [search(source, keep_trials=keep)[1] for keep in (True, False)] == [0, 0]
    write("train.py", "K = 2")
    assert search(source)[0] == {2}


WRITES = {
    "a log": "def f(p): print(p, file=open('log.txt', 'a')); return 1",
    "a file that it reads too": """
def f(p):
    count = pathlib.Path("count.txt")
    count.write_text(count.read_text() + "x" if count.exists() else "x")
    return 1""",
    "a folder": """
def f(p):
    os.makedirs(folder := os.path.join("old", str(p["n"])))
    open(os.path.join(folder, "events"), "w").close()
    return len(os.listdir("old")) * 0 + 1""",
    "temporary files": """
def f(p):
    with tempfile.TemporaryDirectory() as folder:
        save_natively(f"{folder}/a", "1")
        return float(open(f"{folder}/a").read())""",
    "its own folder": "def f(p, folder): (folder / 'a').touch(); return len(os.listdir(folder))",
    "a new checkpoint": "def f(p): save_natively('new.pt', str(p)); return 1",
    "an old checkpoint": "def f(p): save_natively('old.pt', str(p)); return 1",
    "a checkpoint that it reads back": """
def f(p):
    save_natively("old.pt", str(p))
    return len(open("old.pt").read()) * 0 + 1""",
    "checkpoints in a folder": "def f(p): save_natively(f'old/{p[\"n\"]}', ''); return 1",
    "a database that stays open": """
@functools.cache
def runs(): return sqlite3.connect("runs.db", isolation_level=None)
def f(p): runs().execute(f"create table t{p['n']}(a)"); return 1""",
    "a traceback": "def f(p):\n import traceback; traceback.format_stack(); return 1",
    "a listing of its project": "def f(p): return len(os.listdir()) * 0 + 1",
}


@pytest.mark.parametrize("what", WRITES)
def test_what_the_search_writes_is_no_input(search, what):
    for name in "log.txt", "old.pt", "old/earlier":
        write(name, "from another day")
    source = WRITES[what]
    counts = [search(source + f"\n# launch {n}", trials)[1] for n, trials in enumerate([3, 5, 5])]
    assert counts == [3, 2, 0]


def test_where_the_script_saves_its_results_is_no_input(search):
    source = "OUT = 'results'\ndef f(p): return len(OUT)"
    for trials, computed in (2, 2), (3, 1), (3, 0):
        assert search(source, trials)[1] == computed
        write("results/best.txt", str(os.urandom(9)))


def test_results_that_the_script_saves_beside_its_data_are_no_input(search, monkeypatch):
    source = "BEST = 'best.json'\ndef f(p): return natively(os.path.join('data', chr(97) + '.txt'))"
    monkeypatch.setattr(sys.modules["__main__"], "__file__", "project.py", raising=False)

    def launch_and_save(name, text):
        found = search(source)
        write(name, text)
        os.utime(name, (2**32, 2**32))  # surely after the search
        saved_results.note()  # as at the process's end
        return found[:2]

    assert launch_and_save("data/best.json", "x") == ({1}, 2)
    assert launch_and_save("data/best.json", "y") == ({1}, 0)
    assert launch_and_save("data/a.txt", "2") == ({1}, 0)
    assert search(source)[:2] == ({2}, 2)


@pytest.mark.parametrize("unseen", [False, True])
def test_a_loggers_other_runs_are_no_input_unless_the_code_names_them(search, unseen):
    source = """
def f(p):
    for run in pathlib.Path("logs").iterdir(): (run / "state").read_text()
    run = f"logs/version_{len(os.listdir('logs'))}"
    with unobserved(UNSEEN): os.mkdir(run)
    open(f"{run}/state", "w").close()
    return natively("logs/version_0/weights")
from gasom.usercode.inputs.hooks import unobserved""".replace("UNSEEN", str(unseen))
    write("logs/version_0/weights", "1")
    for other in "0", "1":
        write(f"logs/version_{other}/state", "running")
    assert search(source)[:2] == ({1}, 2)
    for other in "1", "99":
        write(f"logs/version_{other}/state", "done")
    assert search(source)[1] == 0
    write("logs/version_0/weights", "2")
    assert search(source)[0] == {2}


def test_named_data_count_in_a_folder_that_also_holds_output(search):
    source = """
def f(p):
    open(os.path.join("data", "log"), "a").write("x")
    return natively(os.path.join("data", "a.txt"))"""
    assert [search(source)[1] for _ in range(2)] == [2, 0]
    write("data/a.txt", "2")
    assert search(source)[0] == {2}


def test_a_change_during_the_search_is_told_and_mended(search, caplog):
    def change(progress):
        if progress.evaluated == 1:
            write("data/a.txt", "22")
            os.utime("data/a.txt", (1, 1))

    assert search(READS_A_FILE["open"], 3, progress=change)[0] == {1, 22}
    assert "While the search ran" in caplog.text
    assert search(READS_A_FILE["open"], 3)[:2] == ({22}, 1)


@pytest.mark.parametrize(
    "reading",
    [
        "os.environ['GOAL']",
        "os.getenv(computed()[:0] + 'goal'.upper())",
        "dict(os.environ)['GOAL']",
        "os.path.expandvars('$GOAL')",
        "next(v for k, v in os.environ.items() if k.startswith('GOAL_'))",
        "os.popen('echo $GOAL').read()",
    ],
)
def test_a_variable_counts_but_is_not_stored(search, monkeypatch, reading):
    source = (
        f"def f(p): tempfile.tempdir = None; tempfile.gettempdir(); return len(({reading}).strip())"
    )
    monkeypatch.setattr("tempfile.tempdir", None)
    for job, goal, computed in ("1", "secret", 2), ("2", "secret", 0), ("2", "secrets", 2):
        for name, value in {"JOB_ID": job, "TMP": job, "GOAL": goal, "GOAL_1": goal}.items():
            monkeypatch.setenv(name, value)
        values, evaluated, why = search(source)
        assert (values, evaluated) == ({len(goal)}, computed)
    assert why.startswith("the environment variable GOAL")
    assert not any(b"secret" in path.read_bytes() for path in Path("cache").rglob("*.db*"))


def test_an_argument_counts_only_if_it_is_read(search, monkeypatch):
    source = "def f(p): return float(sys.argv[1])"
    for arguments, computed in ("a.py 1 x", 2), ("b.py 1 y z", 0), ("b.py 2 y z", 2):
        monkeypatch.setattr(sys, "argv", given := arguments.split())
        assert search(source)[:2] == ({float(given[1])}, computed)
        assert sys.argv is given


def test_the_user_may_exempt_an_input(search, monkeypatch):
    source = "def f(p): return len(os.environ['JOB'] + open('data/a.txt').read())"
    monkeypatch.setenv("JOB", "1")
    search(source)
    write("data/a.txt", "2")
    monkeypatch.setenv("JOB", "2")
    monkeypatch.setenv("GASOM_IGNORE_INPUTS", f"data{os.pathsep}J*")
    assert search(source)[1] == 0


def test_a_project_moves_with_its_cache(search, define, tmp_path, monkeypatch):
    function = define(HEAD + READS_A_FILE["open"]).f
    search(function)
    for name in "cache", "data":
        shutil.copytree(name, f"copy/{name}")
    monkeypatch.chdir("copy")
    assert search(function)[1] == 0
    write("data/a.txt", "2")
    assert search(function)[0] == {2}


def test_a_file_is_read_once_and_not_again_while_its_stamp_stays(search, monkeypatch):
    read, real = [], contents._read
    monkeypatch.setattr(contents, "_read", lambda *given: read.append(given[0]) or real(*given))
    os.utime("data/a.txt", (1, 1))
    for trials in 3, 5:
        search("def f(p): return float(np.loadtxt('data/a.txt'))", trials)
    assert len(read) == 1
    write("data/a.txt", "2")
    os.utime("data/a.txt", (1, 1))  # the same size and time, as `cp -p` may leave it
    assert search("def f(p): return float(np.loadtxt('data/a.txt'))")[0] == {2}


def test_a_long_log_survives_a_dropped_report_but_not_many():
    recorder, reports = recording.Recorder(str(Path.cwd())), []
    for trial in range(7):
        with recorder.trial():
            for number in range(101):
                os.getenv(f"V{trial}_{number}")
        reports.append(recorder.report(None))
    with Cache("cache") as cache:
        checker = checking.InputChecker(cache, "f", Mentioned(), False)
        first, third, last = (checker.seal(reports[at], {}) for at in (0, 2, 6))
        assert checker.changed(first) is checker.changed(third) is None
        assert "lost" in checker.changed(last)


def test_workers_observe_native_readers_variables_and_arguments(search, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    import pyarrow

    source = """
def f(p):
    import pyarrow.parquet
    parser = argparse.ArgumentParser()
    parser.add_argument("--goal", type=int)
    rows = pyarrow.parquet.ParquetFile("rows.parquet").metadata.num_rows
    return rows + parser.parse_args().goal + len(os.environ["GOAL"])"""
    parquet.write_table(pyarrow.table({"x": np.ones(100)}), "rows.parquet")
    monkeypatch.setattr(sys, "argv", ["tune.py", "--goal=10"])
    monkeypatch.setenv("GOAL", "x")
    assert search(source, workers=1) == ({111}, 2, "")
    assert search(source)[1] == 0
    monkeypatch.setenv("GOAL", "xx")
    values, computed, why = search(source)
    assert (values, computed) == ({112}, 2) and "variable GOAL changed" in why
    monkeypatch.setenv("GOAL", "x")
    monkeypatch.setattr(sys, "argv", ["tune.py", "--goal=20"])
    assert search(source) == ({121}, 2, "the command line changed.")
    parquet.write_table(pyarrow.table({"x": np.ones(200)}), "rows.parquet")
    assert search(source)[0] == {221}
