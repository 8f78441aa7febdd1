"""ridge on 35 countries, tested on 2018. It also writes the table that rivals.py reads.

python experiments/many_series/europe.py europe35.csv.gz table.csv [--table-only]
"""

import sys
import tempfile
import time

import pandas as pd

import gasom

TEST_FROM = "2018-01-01"
SAMPLED = pd.date_range(TEST_FROM, "2018-12-31", freq="15D")  # each weekday in turn


def write_table(path, countries, target):
    """The readings as gasom cleans them, with the holidays and the hours that it scores."""
    parts = []
    for country in countries:
        days = gasom.load(path, value=country, holidays=country)
        stamps = pd.date_range(str(days.start), periods=days.values.size, freq="h")
        tested = gasom.tune(days, "profile", test_from=TEST_FROM, trials=1, workers=0, cache=None)
        part = pd.DataFrame({"unique_id": country, "ds": stamps, "y": days.values.ravel()})
        part["holiday"] = stamps.normalize().isin(days.holidays).astype(int)
        part["scored"] = stamps.isin(tested.backtest.index)
        part["sampled"] = part["scored"] & stamps.normalize().isin(SAMPLED)
        parts.append(part)
    pd.concat(parts).to_csv(target, index=False)


def sampled_mape(backtest):
    rows = backtest[backtest.index.normalize().isin(SAMPLED)]
    return 100 * (rows["forecast"] / rows["actual"] - 1).abs().mean()


def main(path, target, *flags):
    countries = list(pd.read_csv(path, nrows=0).columns[1:])
    write_table(path, countries, target)
    if "--table-only" in flags:
        return
    places = pd.DataFrame({"series": countries, "holidays": countries})
    with tempfile.TemporaryDirectory() as cache:
        settings = {"places": places, "test_from": TEST_FROM, "workers": 0, "cache": cache}
        started = time.process_time()
        result = gasom.tune_each(path, "ridge", **settings)
        seconds = time.process_time() - started
        sampled = pd.Series([sampled_mape(result.run(country).backtest) for country in countries])
        print(result.table[["series", "mape", "naive_mape"]].round(2).to_string(index=False))
        print(result, result.summary["naive"])
        print(
            f"ridge: {result.table['mape'].mean():.3f} %, sampled {sampled.mean():.3f} %, ", end=""
        )
        print(f"{seconds:.0f} CPU s")
        once = gasom.tune_each(path, "ridge", refit=0, **settings)
        print(f"ridge, fitted once: {once.table['mape'].mean():.3f} %")


if __name__ == "__main__":
    main(*sys.argv[1:])
