import io
import sys
from types import SimpleNamespace

import pytest

import gasom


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
