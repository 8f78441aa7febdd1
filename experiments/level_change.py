"""Backtests with and without the level rule, on real load with and without injected events.

python -m experiments.level_change DATA_FOLDER [--development]

The rule was developed on every other series, which --development selects. The rest score it.
"""

import logging
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import gasom
from experiments.speed.measure import header, row
from gasom.cache import Cache
from gasom.forecasting.pipeline import Pipeline
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import Fold, with_lead
from gasom.forecasting.scoring.members import Member
from gasom.models.registry import find_model

HISTORY, SCORED, LEAD = 400, 35, 14  # days, days and hours
COUNTRIES = ["FR", "DE", "ES", "PL", "NO", "IT", "GR", "PT"]
# The load's factor at so many days after the onset, with straight lines in between.
EVENTS = {
    **{f"lasting, times {f}": [(0, 1), (0.1, f)] for f in (0.3, 0.6, 1.7, 3)},
    **{f"storm of {n} days": [(0, 1), (0.2, 0.35), (n - 1.5, 0.4), (n, 1)] for n in (4, 6)},
    **{f"shutdown of {n} days": [(0, 1), (0.1, 0.35), (n, 0.35), (n + 0.1, 1)] for n in (9, 16)},
}
MODELS = ("ridge", "profile")


def loads(folder):
    """Hourly series, each with its calendar."""
    europe, offices, house = (
        pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True)
        for name in ("europe35", "bdg2_offices", "uci_household")
    )
    found = [(europe[code], code) for code in COUNTRIES]
    return [*found, *((offices[name], None) for name in offices), (house.iloc[:, 0], "FR")]


def error_ratio(days, name, first, stop, refit):
    """The MAE against the readings as metered with the rule, over that without it."""
    model = find_model(name)
    problem = Problem(
        model, days, [Fold(first, np.array([first]), 1)], False, "compiled", lead=LEAD
    )
    (fold,) = with_lead([Fold(first, np.arange(first, stop), 1)], days, LEAD)
    pipeline, members = Pipeline(problem, days, Cache(None)), [Member(model.first_guesses[0], 0)]
    if not any(pipeline.changes_at(fold)):
        return 1.0
    found = []
    for changes in pipeline.changes, [()] * len(pipeline.changes):
        pipeline.changes = changes
        forecast = pipeline.predict(members, fold, refit).values
        found.append(np.nanmean(np.abs(forecast - days.metered[first:stop])))
    return found[0] / found[1] if any(found) else 1.0  # a dead meter leaves no error


def main(folder, *flags):
    logging.disable(logging.WARNING)
    ratios = defaultdict(list)
    for number, (load, country) in list(enumerate(loads(Path(folder))))[not flags :: 2]:
        rng = np.random.default_rng(number)
        days = gasom.load(load, holidays=country, drop_outliers=True)
        dates, whole = days.dates, sliding_window_view(days.complete, HISTORY + SCORED + 1)
        usable = whole[:, 0] & whole[:, -1] & (whole.mean(axis=1) > 0.8)
        usable &= days.values[HISTORY - 2 * SCORED :].any(axis=1)[: len(usable)]  # not idle
        if not usable.any():
            continue
        for name in MODELS:
            ratios["none", name].append(error_ratio(days, name, 365, len(days) - 1, 7))
        for event, points in EVENTS.items():
            start = pd.Timestamp(rng.choice(dates[: len(usable)][usable]))
            part = load[start : start + pd.Timedelta(days=HISTORY + SCORED + 1)]
            ages = (part.index - start) / pd.Timedelta(days=1) - HISTORY - rng.random()
            part = part * np.interp(ages, *zip(*points, strict=True))
            days = gasom.load(part, holidays=country, drop_outliers=True)
            for name in MODELS:
                ratios[event, name].append(error_ratio(days, name, HISTORY, HISTORY + SCORED, 1))

    columns = [f"{name}: {what}" for name in MODELS for what in ("mean", "worst")]
    header("MAE with the rule over MAE without it", "event", "series where it acts", *columns)
    for event in [*EVENTS, "none"]:
        own = [np.array(ratios[event, name]) for name in MODELS]
        cells = [f"{cell:.2f}" for r in own for cell in (np.exp(np.log(r).mean()), r.max())]
        row(event, f"{(own[0] != 1).sum()} of {len(own[0])}", *cells)


if __name__ == "__main__":
    main(*sys.argv[1:])
