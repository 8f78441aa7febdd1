import io
import sys
from types import SimpleNamespace

import pytest

import gasom
from gasom.engine import progress


def search(**settings):
    return gasom.minimize(lambda p: p["n"] + 0.5, {"n": gasom.Int(1, 4)}, workers=0, **settings)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    "stream, settings, shown",
    [(Terminal, {}, True), (Terminal, {"progress": False}, False), (io.StringIO, {}, False)],
)
def test_a_bar_shows_on_a_terminal_alone(stream, settings, shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    search(trials=4, **settings)
    text = sys.stderr.getvalue()
    assert "trial 4/4  best 1.5" in text if shown else text == ""


def test_a_notebook_gets_one_output_that_is_updated(monkeypatch):
    outputs = []

    def display(bundle, raw, display_id):
        outputs.append(bundle)
        return SimpleNamespace(update=lambda bundle, raw: outputs[-1].update(bundle))

    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    search(trials=4)
    [output] = outputs
    assert '<progress value="4" max="4"></progress> trial 4/4  best 1.5' in output["text/html"]


def test_a_log_gets_a_line_for_each_of_the_first_generations_and_the_last(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_GENERATION_LINES", 3)
    settings = {"strategy": "random", "population": 2, "generations": 9, "workers": 0}
    gasom.minimize(lambda p: 7, {"x": gasom.Float(0, 1)}, progress=True, **settings)
    lines = capsys.readouterr().err.splitlines()
    assert [line.split("  ")[:2] for line in lines] == [
        [f"generation {number}/9", "best 7"] for number in (1, 2, 9)
    ]


def test_a_long_search_writes_a_line_each_minute_unasked(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now))
    with progress.watching(SimpleNamespace(progress=None, workers=1, time_limit=None)) as show:
        for now in range(0, 200, 25):
            show(SimpleNamespace(done=now, total=200, describe="after {} s".format))
    assert capsys.readouterr().err == "after 75 s\nafter 150 s\n"


def test_a_search_without_a_cap_shows_no_total(capsys):
    settings = {
        "trials": float("inf"),
        "time_limit": 90,
        "patience": 3,
        "population": 4,
        "strategy": "random",
    }
    gasom.minimize(lambda p: 7, {"x": gasom.Float(0, 1)}, progress=True, workers=0, **settings)
    assert capsys.readouterr().err.splitlines()[-1].startswith("trial 4  best 7  reused 0  1:")
