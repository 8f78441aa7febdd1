"""What faults in real load cost a ridge forecast, and how many real readings the repairs change.

python experiments/bad_readings.py DATA_FOLDER
"""

import argparse
import logging
import os
from collections.abc import Callable

import numpy as np
import pandas as pd

import gasom

SERIES = {"nyiso": {}, "aemo": {}, "rte": {}, "portugal": {}}
UNTOUCHED = SERIES | {"uci_household": {}, "wpd_substation": {"value": "net_mw"}}
YEARS = 2
SEARCH = {"population": 4, "generations": 1, "workers": 1, "cache": None}

Fault = Callable[[np.ndarray, int], None]


def scale(factor: float, hours: float = 0) -> Fault:
    def fault(load: np.ndarray, readings: int) -> None:
        load[-max(1, int(hours * readings / 24)) :] *= factor

    return fault


def stick(load: np.ndarray, readings: int) -> None:
    count = 30 * readings // 24
    load[-count:] = load[-count - 1]


FAULTS = {
    "last reading x10": scale(10),
    "last reading negative": scale(-1),
    "last reading doubled": scale(2),
    "last reading x0.7": scale(0.7),
    "last reading x0.5": scale(0.5),
    "last reading x0.1": scale(0.1),
    "30 stuck hours": stick,
    "last day x1000": scale(1000, 24),
    "last day x0.001": scale(0.001, 24),
    "last day x10": scale(10, 24),
}


def as_series(days) -> pd.Series:
    return pd.Series(days.values.ravel(), days.stamps(np.arange(days.values.size)))


def costs(name: str, ends: int) -> dict[str, str]:
    """Each figure's mean and worst over several last days, in per cent."""
    days = gasom.load(name)
    clean, readings = as_series(days)[-YEARS * 365 * days.readings :], days.readings
    run = gasom.tune(clean, "ridge", **SEARCH)

    def tomorrow(load: pd.Series) -> pd.Series:
        return gasom.forecast(run, load, cache=None)["forecast"]

    found: dict[str, list[float]] = {}
    for end in range(ends):
        known = clean[: len(clean) - (9 + 43 * end) * readings]
        right = tomorrow(known)
        for title, fault in FAULTS.items():
            load = known.to_numpy(copy=True)
            fault(load, readings)
            change = tomorrow(pd.Series(load, known.index)).sum() / right.sum()
            found.setdefault(title, []).append(change)
        for factor in (0.3, 3):
            changed = known.where(known.index < known.index[-21 * readings], known * factor)
            change = tomorrow(changed).sum() / (factor * right.sum())
            found.setdefault(f"three weeks at x{factor}", []).append(change)

    for seed in range(ends):
        spiked = clean.copy()
        places = np.random.default_rng(seed).choice(len(clean), 7, replace=False)
        spiked.iloc[places] *= [10, 5, 3, -1, 10, 5, 3]
        forecasts = gasom.tune(spiked, "ridge", **SEARCH).backtest["forecast"]
        actual = run.backtest["actual"]
        rmse = [
            np.sqrt(((each - actual) ** 2).mean()) for each in (forecasts, run.backtest["forecast"])
        ]
        found.setdefault("seven spikes, in RMSE", []).append(rmse[0] / rmse[1])
    errors = {title: 100 * np.abs(np.array(ratios) - 1) for title, ratios in found.items()}
    return {title: f"{each.mean():.1f} / {each.max():.1f}" for title, each in errors.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a folder with nyiso.csv.gz and the others")
    parser.add_argument("--ends", type=int, default=6, help="how many last days to try")
    args = parser.parse_args()
    os.environ["GASOM_DATA"] = args.data
    logging.disable(logging.WARNING)
    for name, options in UNTOUCHED.items():
        repaired, kept = (gasom.load(name, keep_outliers=k, **options) for k in (False, True))
        count = (~np.isclose(repaired.values, kept.values, equal_nan=True)).sum()
        print(f"{name}: {count} of {kept.values.size:,} readings changed", flush=True)
    print(pd.DataFrame({name: costs(name, args.ends) for name in SERIES}).to_string())


if __name__ == "__main__":
    main()
