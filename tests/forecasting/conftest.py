import json
from pathlib import Path

import pytest

import gasom
from gasom.forecasting.saved import summarise_run


@pytest.fixture(scope="session")
def quick():
    """Settings for the smallest useful search."""
    return {"trials": 2, "folds": 2, "workers": 0, "cache": None}


@pytest.fixture(scope="session")
def run(series, quick):
    """ridge on 80 days, from 4 January to 24 March 2021."""
    return gasom.tune(series(80), "ridge", **quick)


@pytest.fixture(scope="session")
def save_model():
    """Write the one file of a run folder that a forecast needs, and spare the report."""

    def save(run, folder):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "result.json").write_text(json.dumps(summarise_run(run)))

    return save
