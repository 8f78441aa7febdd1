"""A search's trials as scikit-learn's `cv_results_`."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from gasom.engine.result import Result
from gasom.engine.search_cv_spaces import estimator_params


def tabulate(result: Result, names: list[str], failure_score: float) -> dict[str, Any]:
    trials, best = result.trials, result.best
    table: dict[str, Any] = {"params": [estimator_params(trial.params) for trial in trials]}
    for name in names:
        column = table[f"param_{name}"] = np.ma.masked_all(len(trials), object)
        for row, params in enumerate(table["params"]):
            if name in params:
                column[row] = params[name]
    for key in best.details or {}:
        scores = np.array([t.details[key] if t.values and t.details else np.nan for t in trials])
        is_time = key.endswith(("_fit_time", "_score_time"))
        spread = failure_score - failure_score  # NaN for NaN
        filler = np.nan if is_time else spread if key.startswith("std_") else failure_score
        table[key] = np.where([bool(trial.values) for trial in trials], scores, filler)
        if key.startswith("mean_test_"):
            ranks = rankdata(np.where(np.isnan(scores), np.inf, -scores), method="min")
            table[key.replace("mean", "rank", 1)] = ranks.astype(np.int32)
    return table
