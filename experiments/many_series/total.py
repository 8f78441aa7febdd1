"""How often the 80 % interval of a portfolio's total holds the true sum.

python -m experiments.many_series.total DATA_FOLDER
"""

import logging
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import gasom
from experiments.speed.measure import header, row
from gasom.forecasting.many.portfolio import Part, Portfolio
from gasom.forecasting.series_forecast import forecast_series
from gasom.forecasting.settings import ForecastOptions
from gasom.forecasting.tuned_model import TunedModel

RUN = {"horizon": "day", "lead": 14, "level": 80}
DAYS = pd.date_range("2017-06-10", "2017-12-30", freq="4D")
SERIES, NEW = 8, 3  # in a portfolio; and of those, the ones that may be treated as new


def parts_of(run, load, day):
    """The forecast by the tuned model, and that from the last week alone."""
    options = ForecastOptions(day=day, lead=RUN["lead"])
    week = gasom.load(load[day - pd.Timedelta(days=8) : day - pd.Timedelta(hours=1)])
    untuned = forecast_series(TunedModel.untuned(week, RUN), week, options, None)
    return Part.of(run.forecast(options), run.days), Part.of(untuned, week)


def main(folder):
    logging.disable(logging.WARNING)
    columns = "all tuned", f"{NEW} of {SERIES} new", "summed bounds", "the new meters' own"
    header("Readings inside the 80 % interval, %", "portfolio", *columns)
    for name in ("bdg2_offices", "europe35"):
        table = pd.read_csv(Path(folder, f"{name}.csv.gz"), index_col=0, parse_dates=True)
        table = table.loc["2016-07":"2017"]
        table = table.loc[:, (table > 0).mean() > 0.995].iloc[:, :SERIES].interpolate()
        settings = {"lead": 14, "trials": 1, "test_from": "2017-06-01", "workers": 0, "cache": None}
        runs = {one: gasom.tune(table[one], "ridge", **settings) for one in table}
        held = defaultdict(list)
        for day in DAYS:
            came = table.loc[str(day.date())]
            pairs = {one: parts_of(run, table[one], day) for one, run in runs.items()}
            for new in (0, NEW):
                portfolio = Portfolio()
                for number, (one, pair) in enumerate(pairs.items()):
                    portfolio.add(one, pair[number < new])
                total = portfolio.total(pairs, np.datetime64(day, "D"), RUN["level"], [])
                held[columns[bool(new)]].append(inside(came.sum(axis=1), total.bands))
            summed = sum(tuned.bands for tuned, _ in pairs.values())
            held[columns[2]].append(inside(came.sum(axis=1), summed))
            held[columns[3]] += [inside(came[one], pair[1].bands) for one, pair in pairs.items()]
        row(f"{name}, {table.shape[1]} series", *(100 * np.mean(held[c]) for c in columns))


def inside(actual, bands):
    return ((bands[1] <= actual) & (actual <= bands[2])).mean()


if __name__ == "__main__":
    main(sys.argv[1])
