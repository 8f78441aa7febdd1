import io
import json
from pathlib import Path

import pytest

import gasom

SPACE = {
    "solver": {"kind": "Choice", "options": ["a", "b"]},
    "rate": {"kind": "float", "low": 0.001, "high": 1, "log": True, "when": {"solver": "a"}},
    "n": {"kind": "Int", "low": 1, "high": 9},
}


@pytest.fixture
def lines(command):
    def run(*arguments):
        done = command(*arguments)
        assert done.status == 0, done.err
        return [json.loads(line) for line in done.out.splitlines()]

    Path("space.json").write_text(json.dumps(SPACE))
    return run


def test_a_study_from_the_command_line(lines, command, monkeypatch):
    asked = lines("ask", "lab", "--space", "space.json", "--maximize", "--trials", 5, "--count", 4)
    assert [one["trial"] for one in asked] == [1, 2, 3, 4]
    assert all(("rate" in one["params"]) == (one["params"]["solver"] == "a") for one in asked)
    assert lines("tell", "lab", 1, "--report", "-1e-2", "--step", 5)[0]["state"] == "open"
    assert lines("tell", "lab", 1, "-1e-3")[0]["value"] == -0.001
    monkeypatch.setattr("sys.stdin", io.StringIO('{"value": 2, "note": "good"}'))
    assert lines("tell", "lab", 2, "-")[0]["best"]["details"] == {"note": "good"}
    assert lines("tell", "lab", 3, "--error", "spilt")[0]["state"] == "failed"
    assert [one["params"] for one in lines("ask", "lab", "--open")] == [asked[3]["params"]]
    assert lines("ask", "lab", "--again", 4)[0]["params"] == asked[3]["params"]
    lines("tell", "lab", 4, "--abandon")
    lines("tell", "lab", '{"solver": "a", "rate": 0.5, "n": 2}', 7)
    assert command("ask", "lab").status == 3
    result = gasom.Study(name="lab").result
    assert [trial.value for trial in result.trials] == [-0.001, 2, None, None, 7]
    assert (result.best.number, result.trials[0].steps) == (5, (5,))


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, message",
    [
        (["ask", "new"], "give its space"),
        (["ask", "new", "--space", "{'x': 1}"], "must be JSON"),
        (["ask", "new", "--space", '{"x": [0, 1]}'], 'needs the "kind"'),
        (["ask", "new", "--space", "absent.json"], "Cannot read the space"),
        (["tell", "lab", 1], "Give one of"),
        (["tell", "lab", 1, "high"], "VALUE must be JSON"),
        (["tell", "lab", 2, 0.5], "no trial 2"),
        (["tell", "lab", 1, 0.5, "--cache", "elsewhere"], "no study 'lab'"),
        (["cache", "clear"], "holds studies (lab)"),
    ],
)
def test_mistakes_are_named(lines, command, arguments, message):
    lines("ask", "lab", "--space", json.dumps(SPACE))
    done = command(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not Path("elsewhere").exists()
    assert len(lines("ask", "lab", "--open")) == 1
