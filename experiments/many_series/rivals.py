"""mlforecast with LightGBM and StatsForecast's MSTL, on the table that europe.py writes.

It needs mlforecast, lightgbm and statsforecast, and not gasom:
python experiments/many_series/rivals.py table.csv
"""

import sys
import time

import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import Differences
from statsforecast.models import MSTL

DAY, WEEK = 24, 168
MSTL_HISTORY = 8 * WEEK


def without_gaps(load):
    """Neither library takes gaps, so the reading of a week earlier stands in."""
    return load.groupby(pd.RangeIndex(len(load)) % WEEK).ffill().bfill()


def lightgbm(table):
    """One model for all countries, fitted once, and given each test day after its forecast."""
    is_training = table["ds"] < table.loc[table["scored"], "ds"].min()
    scale = table["unique_id"].map(table[is_training].groupby("unique_id")["y"].mean())
    holidays = table.groupby("unique_id")["holiday"]
    inputs = table[["unique_id", "ds", "holiday"]].assign(
        y=table["y"] / scale,
        holiday_yesterday=holidays.shift(DAY, fill_value=0),
        holiday_last_week=holidays.shift(WEEK, fill_value=0),
        country=pd.factorize(table["unique_id"])[0],
    )
    model = MLForecast(
        {"forecast": LGBMRegressor(n_estimators=300, num_leaves=127, n_jobs=1, verbose=-1)},
        freq="h",
        lags=[1, 2, 3, DAY, DAY + 1, 2 * DAY, WEEK - DAY, WEEK, WEEK + 1, 2 * WEEK],
        lag_transforms={1: [RollingMean(DAY)]},
        date_features=["hour", "dayofweek", "dayofyear"],
        target_transforms=[Differences([DAY])],
    )
    model.fit(inputs[is_training], static_features=["country"])
    forecasts, test = [], inputs[~is_training]
    for _, day in test.groupby(test["ds"].dt.normalize()):
        forecasts.append(model.predict(DAY, X_df=day.drop(columns=["y", "country"])))
        model.update(day[["unique_id", "ds", "y"]])
    keys = ["unique_id", "ds"]
    return table[keys].merge(pd.concat(forecasts), how="left")["forecast"] * scale


def mstl(table):
    """Fitted anew for each forecast. That is slow, so it does the sampled days alone."""
    forecast, load = pd.Series(float("nan"), table.index), table["y"].to_numpy()
    for row in table.index[table["sampled"] & (table["ds"].dt.hour == 0)]:
        model = MSTL(season_length=[DAY, WEEK])
        forecast.iloc[row : row + DAY] = model.forecast(load[row - MSTL_HISTORY : row], DAY)["mean"]
    return forecast


def main(path):
    table = pd.read_csv(path, parse_dates=["ds"], keep_default_na=False, na_values=[""])
    hours = pd.MultiIndex.from_product([table["unique_id"].unique(), sorted(table["ds"].unique())])
    table = table.set_index(["unique_id", "ds"]).reindex(hours.set_names(["unique_id", "ds"]))
    table = table.assign(
        holiday=table["holiday"].fillna(0), **table[["scored", "sampled"]].eq(True)
    ).reset_index()
    table["y"] = table.groupby("unique_id")["y"].transform(without_gaps)
    for contender in (lightgbm, mstl):
        started = time.process_time()
        errors = 100 * (contender(table) / table["y"] - 1).abs()
        seconds = time.process_time() - started
        for days in ("scored", "sampled"):
            if errors[table[days]].notna().all():
                mape = errors[table[days]].groupby(table["unique_id"]).mean().mean()
                print(f"{contender.__name__}, {days} days: {mape:.3f} %")
        print(f"{contender.__name__}: {seconds:.0f} CPU s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
