from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gasom.engine.pools.inline import thread_limit


@pytest.fixture(autouse=True)
def _one_thread():
    with thread_limit(1):
        yield


@pytest.fixture(scope="session")
def town():
    """Make hourly load that follows the temperature, and weather that reaches two days further."""

    def make(days=120, seed=0, start="2023-01-02"):
        rng = np.random.default_rng(seed)
        stamps = pd.date_range(start, periods=(days + 2) * 24, freq="h", name="time")
        hours = np.arange(len(stamps))

        def wandering(size, every):
            knots = hours[::every]
            return np.interp(hours, knots, rng.normal(0, size, len(knots)))

        temperature = 8 + 3 * np.sin((hours - 9) * np.pi / 12) + wandering(4, 30) + wandering(1, 3)
        forecast = temperature + wandering(1.5, 18)
        load = 1000 + 150 * np.sin((hours - 8) * np.pi / 12) - 100 * (stamps.day_of_week >= 5)
        load += 20 * np.maximum(16 - temperature, 0) + rng.normal(0, 5, len(stamps))
        weather = {"temperature": temperature, "temperature_forecast": forecast}
        return SimpleNamespace(
            load=pd.Series(load, stamps, name="load").iloc[: days * 24].round(1),
            weather=pd.DataFrame(weather, stamps).round(2),
        )

    return make


@pytest.fixture(scope="session")
def ridge():
    """The keywords of a search with one trial."""
    params = {"window": 2, "harmonics": 0, "interactions": False, "anchor": "last-reading"}
    params |= {"penalty": 1.0, "half_life": 1500.0}
    return {"model": "ridge", "params": params, "workers": 0, "cache": None, "refit": 0, "folds": 1}
