import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

SMALL = ("--dataset", "load.csv", "--population", 6, "--generations", 6, "--folds", 2)
HERE = ("--workers", 0)


@pytest.fixture(autouse=True)
def _load_file(series):
    series(90).to_csv("load.csv")


def test_no_workers_two_workers_and_a_killed_run_agree(command, launch):
    killed = launch("gasom.search", *SMALL, "--cache", "c", "--out", "killed")
    assert any(line.startswith("generation 1/6") for line in killed.stderr)
    killed.kill()
    killed.wait()
    resumed = command("search", *SMALL, "--workers", 1, "--cache", "c", "--out", "killed", "--json")
    assert 6 <= json.loads(resumed.out)["trials"]["cached"] < 36

    for workers in "02":
        command("search", *SMALL, "--workers", workers, "--cache", f"c{workers}", "--out", workers)
    for name in ("trials.csv", "backtest.csv"):
        assert len({Path(folder, name).read_text() for folder in ("0", "2", "killed")}) == 1


def test_from_a_file_to_tomorrow_s_forecast(command):
    search = ("search", *SMALL, "--model", "ridge", "--param", "window=1:3", "--generations", 1)
    first, again = command(*search, *HERE), command(*search, "--workers", 1)
    assert "6 computed, 0 reused" in first.out
    assert "0 computed, 6 reused" in again.out
    assert "same time last week" in first.out
    assert "generation 1/1" in first.err
    [folder] = Path("runs").iterdir()
    assert pd.read_csv(folder / "trials.csv")["window"].max() <= 3

    printed = command("forecast", folder).out
    assert command("forecast", folder, "--output", "tomorrow.csv").status == 0
    assert printed == Path("tomorrow.csv").read_text()
    assert printed.startswith("timestamp,forecast,lower,upper\n2021-04-04T00:00:00,")


def test_compare_writes_one_table_and_page_and_resumes(command):
    compare = ("compare", *SMALL, *HERE, "--models=ridge,ann", "--generations=1", "--out=out")
    assert "p against best" in command(*compare).out
    again = command(*compare, "--json")
    assert again.err.count("0 trials computed, 6 reused") == 2
    table = pd.read_csv("out/comparison.csv", index_col="model")
    assert [row["model"] for row in json.loads(again.out)["models"]] == list(table.index)
    ann = json.loads(Path("out/ann/result.json").read_text())
    assert table.loc["ann", "rmse"] == pytest.approx(ann["test"]["rmse"])
    assert "Wilcoxon" in Path("out/report.html").read_text()


def test_an_edited_helper_gets_no_old_results(command):
    source = """
import gasom
print("loading")
def helper(): return 1
@gasom.fitness({"n": gasom.Int(1, 3)}, maximize=True)
def score(params): return params["n"] * helper()
"""
    best = []
    for factor in "12":
        Path("fit.py").write_text(source.replace("return 1", f"return {factor}"))
        best.append(
            json.loads(command("search", "--fitness", "fit.py:score", *HERE, "--json").out)["best"]
        )
    assert [found["value"] for found in best] == [3, 6]


def test_help_imports_no_heavy_library():
    line = [sys.executable, "-X", "importtime", "-m", "gasom.search", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "--dataset" in done.stdout
    assert "numpy" not in done.stderr


def test_a_short_history_is_not_shown_as_a_search(command, series):
    series(15).to_csv("new.csv")
    done = command("search", "--dataset", "new.csv", "--model", "auto", "--workers", 0)
    assert "too short to validate a search, so the forecast is that of new-meter" in done.out
    assert "Best:" not in done.out
