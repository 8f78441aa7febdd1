"""Ordinary slips at the command line, and what the terminal shows."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

QUICK = ("--population", 4, "--generations", 1, "--workers", 0)
FITNESS = """
import gasom

@gasom.fitness({"x": gasom.Float(0, 1)})
def loss(params):
    %s
    return params["x"]
"""


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("search --model best", "Choose from: som-nnsf"),
        ("search --model plain.py:f", "subclass of gasom.Forecaster"),
        ("search --metric worst", "Choose from: mape"),
        ("search --population many", "--help"),
        ("search --param depth=1", "Choose from: rows"),
        ("search --param rows=0", "rows"),
        ("search --horizon step", "Use --horizon day or week"),
        ("search --level 0.8", "such as 80"),
        ("search --dataset load.csv --end 2021-01-20", "Too little data"),
        ("search --out load.csv/run", "--out"),
        ("search --model ridge --backend reference", "reference|--backend"),
        ("search --fitness absent.py:f", "no file absent.py"),
        ("search --fitness plain.py:g", "It defines: f"),
        ("search --fitness plain.py:f", "@gasom.fitness"),
        ("search --fitness broken.py:f", "line 1"),
        ("search --fitness plain.py:f --dataset nyiso", "--dataset is for forecasters"),
        ("compare --models ann,ann", "named twice"),
        ("forecast nowhere", "result.json"),
        ("search --datset x", "(try --dataset). See `gasom search --help`"),
        ("search load.csv", "(try --dataset)"),
        ("search --output=x", "(try --out)"),
        ("forecast run --out x", "(try --output). See `gasom forecast --help`"),
        ("search --target -1e-3x", "invalid float value: '-1e-3x'"),
        ("search --param window=1-3", "a range is LO:HI"),
        ("forecast load.csv", "load.csv is not a run folder"),
        ("forecast compared", "Name one: compared/ridge"),
        ("forecast run --output t.xlsx", "Name it t.csv"),
    ],
)
def test_bad_input_gets_one_message(command, series, arguments, message):
    series(200).to_csv("load.csv")
    Path("compared/ridge").mkdir(parents=True)
    Path("compared/ridge/result.json").touch()
    Path("plain.py").write_text("def f(params): return 0")
    Path("broken.py").write_text("def f(:")
    done = command(*arguments.split())
    assert (done.status, done.out) == (2, "")
    assert any(part in done.err for part in message.split("|"))
    assert done.err.count("\n") == 1


@pytest.mark.slow
def test_replacing_a_run_of_other_data_is_announced(command, series):
    for name in "ab":
        series().to_csv(f"{name}.csv")
    search = ("search", "--model", "ridge", *QUICK, "--out", "run", "--dataset")
    said = ["replaces" in command(*search, f"{name}.csv").err for name in "aab"]
    assert said == [False, False, True]


@pytest.mark.parametrize(
    "other",
    ["search --fitness mine.py:loss --out runs/ridge", "compare --models ridge --out runs"],
)
@pytest.mark.slow
def test_every_command_announces_that_it_replaces_a_forecaster(command, series, other):
    series().to_csv("a.csv")
    Path("mine.py").write_text(FITNESS % "pass")
    command("search", "--dataset", "a.csv", "--model", "ridge", *QUICK, "--out", "runs/ridge")
    assert "replaces the run of 'ridge'" in command(*other.split(), *QUICK).err


def test_a_trial_s_traceback_shows_the_user_s_file_and_line(command):
    Path("mine.py").write_text(FITNESS % 'params["y"]')
    done = command("search", "--fitness", "mine.py:loss", *QUICK)
    assert 'mine.py", line 6, in loss\n    params["y"]' in done.err


@pytest.mark.slow
def test_on_a_terminal_a_trial_s_lines_replace_the_progress_bar():
    Path("mine.py").write_text(FITNESS % 'print("working", "hard")')
    screen, terminal = os.openpty()
    line = [sys.executable, "-m", "gasom.search", "--fitness", "mine.py:loss", *map(str, QUICK)]
    line += ["--workers", "1"]
    shown = b""
    with subprocess.Popen(line, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:
            while chunk := reader.read(4096):
                shown += chunk
    assert shown.count(b"\r\x1b[2Kworking hard\r\n") == 4


@pytest.mark.parametrize(("presses", "imported"), [(1, True), (2, False)])
@pytest.mark.slow
def test_ctrl_c_lets_an_import_finish_unless_it_is_repeated(launch, presses, imported):
    press = "signal.raise_signal(signal.SIGINT)\n"
    Path("library.py").write_text(f"import signal\n{press * presses}open('imported', 'w').close()")
    Path("mine.py").write_text("import library\nopen('went-on', 'w').close()")
    process = launch("gasom.search", "--fitness", "mine.py:loss")
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert Path("imported").exists() == imported
    assert not Path("went-on").exists()


@pytest.mark.parametrize(
    "library",
    [
        "ctypes.CFUNCTYPE(None)(press)()",
        "try: press()\n        except KeyboardInterrupt: raise ValueError from None",
    ],
    ids=["swallowed", "renamed"],
)
@pytest.mark.slow
def test_a_library_cannot_hide_ctrl_c(launch, library):
    Path("mine.py").write_text(f"""
import ctypes, signal, gasom
def press(): signal.raise_signal(signal.SIGINT)
class Model(gasom.Forecaster):
    space = {{"n": gasom.Int(1, 2)}}
    @classmethod
    def prepare(cls, backend, space):
        {library}
        open("went-on", "w").close()
    def fit(self, history): return self
    def predict(self, origins): return origins.last_days(1)[:, 0]
""")
    process = launch("gasom.search", "--model", "mine.py:Model")
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert not Path("went-on").exists()
