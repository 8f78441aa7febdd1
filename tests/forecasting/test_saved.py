"""A forecaster's result.json against its schema."""

import json
from pathlib import Path

import pytest

import gasom
from gasom.forecasting.saved import summarise_run
from gasom.runs.forecaster import DataSummary, ForecasterSummary
from gasom.runs.schema import checked

STORED = Path(__file__).parents[1] / "stored"


def test_every_key_that_is_written_is_in_the_schema(series):
    summary = summarise_run(gasom.tune(series(45), "profile", trials=1, workers=0, cache=None))
    checked(summary, ForecasterSummary)
    assert summary.keys() <= ForecasterSummary.__annotations__.keys()
    assert summary["data"].keys() == DataSummary.__annotations__.keys()


@pytest.mark.parametrize("run", ["0.1", "0.2/blend", "0.2/lead"])
def test_the_runs_of_earlier_releases_fit_the_schema(run):
    assert checked(json.loads((STORED / run / "result.json").read_text()), ForecasterSummary)
