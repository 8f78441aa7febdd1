import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gasom

SPACE = {
    "kind": gasom.Choice(["007", None, (8, 8)]),
    "n": gasom.Int(2, 6, step=2, when={"kind": "007"}),
}


def search(function, space=SPACE, **settings):
    return gasom.minimize(function, space, workers=0, **settings)


def detailed(params):
    details = {"folds": np.array([0.5, 1.5]), "n": "=SUM(1)", "epochs": np.int64(3), "state": "x"}
    return {"value": params.get("n", 9) / (params["kind"] is not None), **details}


@pytest.mark.slow
def test_details_are_the_same_from_a_trial_the_cache_and_a_folder():
    fresh, cached = search(detailed), search(detailed)
    gasom.save(cached, "run")
    for result in fresh, cached, gasom.read("run"):
        assert result.best.details == {
            "folds": [0.5, 1.5],
            "n": "=SUM(1)",
            "epochs": 3,
            "state": "x",
        }
    written = pd.read_csv("run/trials.csv").iloc[fresh.best.number - 1]
    assert (written["n"], written["detail_n"], written["epochs"]) == (2, "'=SUM(1)", 3)


@pytest.mark.parametrize(
    "returned, message",
    [
        ({"value": 1, "model": object()}, r"details\['model'\], which cannot be stored"),
        ({"value": 1, "by_fold": {1: 2}}, "dicts with text keys"),
        ({"value": 1, "big": "x" * 2 * 10**6}, "1 MB"),
        ({"loss": 1}, 'no "value"'),
    ],
)
def test_what_cannot_be_stored_is_named(returned, message):
    ended = []
    with pytest.raises(gasom.GasomError, match=message):
        search(lambda params: returned, progress=ended.append)
    assert len(ended) == 1 or "value" not in returned


def test_the_table_has_a_row_for_each_trial():
    table = search(detailed).table
    assert list(table)[:6] == ["trial", "generation", "kind", "n", "value", "error"]
    assert sorted(table["value"].dropna()) == [2, 4, 6, 9]
    assert table["state"].value_counts().to_dict() == {"finished": 4, "failed": 1}
    assert table["n"].isna().sum() == 2
    assert (8, 8) in table["kind"].tolist()


def test_a_result_prints_briefly_and_markup_stays_text():
    result = search(
        lambda p: p["x"], {"x": gasom.Int(1, 50), "<b>": gasom.Choice(["<i>\n"])}, strategy="random"
    )
    assert repr(result).splitlines()[1:] == [
        f"best: trial {result.best.number}, value 1",
        "  x=1, <b>=<i>\\n",
    ]
    page = result._repr_html_()
    assert page.count("<tr>") == 6
    assert "<b>" not in page
    assert "<i>" not in page


@pytest.mark.slow
def test_a_folder_with_objects_reads_as_descriptions():
    space = {"f": gasom.Choice([lambda: 1, lambda: 2, max]), "x": gasom.Float(0, 1, step=0.5)}
    gasom.save(search(lambda p: p["x"], space), "run")
    saved = gasom.read("run")
    assert saved.space["f"].options == ("<lambda>", "<lambda> (2)", "max")
    assert (saved.space["x"], len(saved.trials)) == (space["x"], 9)
    assert saved.importances["x"] > 0.95


def test_a_folder_that_cannot_be_read_is_explained():
    with pytest.raises(gasom.InputError, match="Cannot read"):
        gasom.read("nowhere")
    gasom.save(search(detailed), "runs/a")
    with pytest.raises(gasom.InputError, match="holds some"):
        gasom.read("runs")
    Path("runs/a/search.json").write_text(json.dumps({"space": {"x": 1}}))
    with pytest.raises(gasom.InputError, match="damaged"):
        gasom.read("runs/a")


UNIT = gasom.Float(0, 1)
WHEN = {"k": gasom.Choice(["on", "off"]), "a": gasom.Float(-1, 1, when={"k": "on"}), "b": UNIT}


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["random", "guided"])
@pytest.mark.parametrize(
    "function, space, effects",
    [
        # Each effect is the mean variance of the value while that parameter alone varies.
        (lambda p: 3 * p["a"] + p["b"], dict.fromkeys("abc", UNIT), [9, 1, 0]),
        (lambda p: (p["a"] - 0.5) * (p["b"] - 0.5), dict.fromkeys("abc", UNIT), [1, 1, 0]),
        (lambda p: p.get("a", 0) + p["b"], WHEN, [1 / 12, 1 / 6, 1 / 12]),
    ],
)
def test_importances_of_known_functions(function, space, effects, strategy):
    expected = dict(zip(space, np.divide(effects, sum(effects)), strict=True))
    found = search(function, space, strategy=strategy, trials=60).importances
    assert found == pytest.approx(expected, abs=0.06)
    assert list(found.values()) == sorted(found.values(), reverse=True)


def test_no_effect_gives_no_shares():
    assert search(lambda params: 1).importances == {"kind": 0, "n": 0}


@pytest.mark.slow
def test_arrays_and_tables_may_be_options():
    options = [np.ones(2), np.ones(3), 1, pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1, 2]})]
    gasom.save(search(lambda p: np.size(p["o"]), {"o": gasom.Choice(options)}), "run")
    assert len(gasom.read("run").trials) == 5
    assert [gasom.Choice(options).locate(value) for value in (1.0, np.ones(3))] == [2, 1]
