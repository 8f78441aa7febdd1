"""Releases 0.1 and 0.2 each ran `search`. The folders beside this file are their caches.

Do not edit it: its code is in the digests.
"""

import pandas as pd
import sklearn
from sklearn.linear_model import Ridge

import gasom

load = pd.Series(range(48), pd.date_range("2020", periods=48, freq="h")).resample("2h").mean()


class Mine(Ridge):
    def fit(self, X, y):
        return super().fit(X, y)


def loss(params, cache):
    shared = cache.array(("key", Mine, lambda: 1), lambda: [params["b"]])
    return params["a"] * shared[0] * load.iloc[0]


def search(cache):
    """How many trials a function and an estimator had to run."""
    how = {"strategy": "ga", "population": 3, "generations": 2, "workers": 1, "cache": cache}
    result = gasom.minimize(loss, {"a": gasom.Int(1, 9), "b": gasom.Choice([1, 2])}, **how)
    space = {"alpha": gasom.Choice([0.1, 1]), "fit_intercept": gasom.Choice([True, False])}
    with sklearn.config_context(assume_finite=True):
        fitted = gasom.GASearchCV(Mine(), space, cv=2, **how).fit(
            [[1], [2], [4], [8]], [1, 2, 3, 4]
        )
    return [one.counts["evaluated"] for one in (result, fitted.result_)]
