import json
import math
from pathlib import Path

import pytest

import gasom
from gasom.engine.stored_result import stored_search, trials_csv
from gasom.engine.summary import summarise_search
from gasom.runs.folder import write_folder
from gasom.runs.search import search_json


@pytest.fixture
def folder():
    def loss(params, report):
        report(math.nan)
        return {"value": params["x"], "gap": [math.inf, "inf"]}

    result = gasom.minimize(loss, {"x": gasom.Float(0, 1)}, trials=2, workers=0, cache=None)
    files = {"search.json": search_json(stored_search(result)), "trials.csv": trials_csv(result)}
    write_folder(Path("run"), files, summarise_search(result, None))
    return Path("run")


def test_numbers_that_are_not_finite_are_stored_in_strict_json_and_come_back(folder):
    for name in ("search.json", "result.json"):
        json.loads((folder / name).read_text(), parse_constant=pytest.fail)
    best = gasom.read(folder).best
    assert math.isnan(best.curve[0])
    assert best.details == {"gap": [math.inf, "inf"]}


def test_keys_of_a_later_release_are_passed_over(folder):
    stored = json.loads((folder / "search.json").read_text())
    stored["trials"][0]["colour"] = stored["space"]["x"]["colour"] = "red"
    (folder / "search.json").write_text(json.dumps(stored))
    assert len(gasom.read(folder).trials) == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("search.json", '"seed"', '"sead"', r"\['trials'\]\[0\] has no 'seed'"),
        ("search.json", '"pruned": false', '"pruned": "no"', r"\['pruned'\] is no bool"),
        ("result.json", '"maximize": false', '"maximize": null', r"\['maximize'\] is no bool"),
    ],
)
def test_a_damaged_file_is_refused_with_the_key_at_fault(folder, file, old, new, words):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(gasom.InputError, match=f"{file} is damaged.*{words}"):
        gasom.read(folder)
