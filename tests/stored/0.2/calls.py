"""The calls with which version 0.2 (commit 09bdd87) wrote the samples beside this file.

The tests make the same calls on today's code. Run as a script under that release, in an empty
folder, it writes the samples; cache.sql leaves out the arrays, and the runs their pages.
"""

import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import gasom

SPACE = {
    "x": gasom.Float(-5, 5),
    "kind": gasom.Choice(["=a", "b", None]),
    "n": gasom.Int(1, 40, log=True, when={"kind": "b"}),
}
NAMED = {"version": 1, "seed": 7, "workers": 0}


def loss(params):
    return (params["x"] - 1) ** 2 + params.get("n", 3)


def training(params, report):
    if params["x"] < -4:
        raise gasom.GasomError("diverged")  # which has no traceback, and so no paths
    for epoch in range(1, 13):
        report(loss(params) + 5 / epoch)
    return {"value": loss(params) + 5 / 12, "size": params.get("n", 0)}


def two_losses(params):
    return loss(params), abs(params["x"] + 2)


SEARCHES = {
    "guided": lambda: gasom.minimize(loss, SPACE, name="guided", trials=40, **NAMED),
    "curves": lambda: gasom.minimize(
        training, SPACE, name="curves", trials=20, prune=False, **NAMED
    ),
    "journal": lambda: gasom.minimize(
        loss, SPACE, name="journal", trials=12, asynchronous=True, **NAMED
    ),
    "pruned-journal": lambda: gasom.minimize(
        training, SPACE, name="pruned-journal", trials=16, asynchronous=True, **NAMED
    ),
    "two-objectives": lambda: gasom.maximize(
        two_losses, SPACE, name="two", strategy="ga", population=4, generations=3, **NAMED
    ),
}


def pruned_search():
    return gasom.minimize(training, SPACE, name="pruned", trials=24, **NAMED)


def portugal(start="2013-01-01"):
    return gasom.load("portugal", start=start, end="2014-06-30", holidays="none")


QUICK = {"folds": 2, "test_from": "2014-06-27", "workers": 0}
FORECASTERS = {
    "lead": lambda: gasom.tune(portugal(), "ridge", lead=14, trials=3, prune=False, **QUICK),
    "blend": lambda: gasom.tune(portugal(), "auto", trials=8, prune=False, **QUICK),
}


def short_history():
    return gasom.tune(portugal("2014-05-15"), "auto", lead=14, trials=8, **QUICK)


def meters():
    stamps = pd.date_range("2021-01-04", periods=24 * 45, freq="h", name="timestamp")
    noise = np.random.default_rng(0).normal(0, 3, (len(stamps), 2))
    shape = 20 * np.sin(stamps.hour.to_numpy() * np.pi / 12) - 15 * (stamps.day_of_week >= 5)
    table = pd.DataFrame(noise + shape[:, None] + [100, 300], stamps, ["north", "=south"])
    return table.round(2).assign(new=lambda t: t["north"].where(t.index >= "2021-02-14"))


def many_series():
    return gasom.tune_each(meters(), "profile", trials=3, folds=2, prune=False, workers=0)


def classification():
    x = np.random.default_rng(0).normal(size=(60, 3))
    return x, x[:, 0] + x[:, 1] > 0


def search_cv():
    from sklearn.linear_model import LogisticRegression

    space = {"C": gasom.Float(0.01, 10, log=True)}
    search = gasom.GASearchCV(LogisticRegression(), space, trials=4, cv=2, workers=0, cache=None)
    return search.fit(*classification())


def described(result):
    return [[t.generation, t.seed, t.params, list(t.values), t.state] for t in result.trials]


def write_samples():
    results = {name: call() for name, call in (SEARCHES | FORECASTERS).items()}
    results |= {"pruned": pruned_search(), "short-history": short_history()}
    trials = {name: described(result) for name, result in results.items()}
    Path("trials.json").write_text(json.dumps(trials) + "\n")
    for name in ("pruned", "two-objectives", "lead", "blend", "short-history"):
        gasom.save(results[name], name)
    for name in ("lead", "blend", "short-history"):
        gasom.forecast(name, quantiles=[10, 90]).to_csv(f"{name}/forecast.csv")
    gasom.save(many_series(), "many")
    gasom.forecast("many", meters()).to_csv("many/forecast.csv", index=False)
    Path("search_cv.pickle").write_bytes(pickle.dumps(search_cv()))
    with closing(sqlite3.connect("cache/gasom-store/cache.db")) as database:
        database.execute("DELETE FROM Cache WHERE key LIKE 'array:%'")
        Path("cache.sql").write_text("\n".join(database.iterdump()) + "\n")
    shutil.rmtree("cache")
    for page in Path().glob("*/report.html"):
        page.unlink()


if __name__ == "__main__":
    write_samples()
