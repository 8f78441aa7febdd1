import pandas as pd
import pytest


@pytest.fixture(scope="session")
def quick():
    return {"trials": 4, "folds": 2, "refit": 0, "workers": 0}


@pytest.fixture(scope="session")
def meters(series):
    """Three series that differ in span, and one has a gap."""
    return {
        "north": series(70, seed=1),
        "south": series(60, seed=2, start="2021-01-14") / 50,
        "west": series(70, seed=3).drop(pd.date_range("2021-01-20", periods=2, freq="h")),
    }


@pytest.fixture(scope="session")
def long():
    def stack(loads):
        table = pd.concat(loads, names=["unique_id", "ds"])
        return table.rename("y").reset_index()

    return stack
