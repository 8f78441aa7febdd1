"""The engine as a scikit-learn search estimator."""

import time
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata
from sklearn import config_context, get_config
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, check_cv
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils.validation import indexable

from gasom.engine.optimize import maximize
from gasom.engine.result import Trial
from gasom.engine.space import Dimensions, Params, Space
from gasom.errors import InputError, check_choice

_SETTINGS = (
    "strategy", "population", "generations", "seed", "start_from", "workers", "scheduler", "cache",
    "time_limit", "trial_timeout", "retry_failed",
)  # fmt: skip


class GASearchCV(BaseSearchCV):
    """Like `RandomizedSearchCV`, with a gasom space and the settings of `gasom.minimize`.

    A candidate that fails in any split scores NaN and ranks last. With several metrics, `refit`
    names the one to search on.
    """

    def __init__(
        self,
        estimator: Any,
        space: Dimensions,
        *,
        scoring: Any = None,
        cv: Any = None,
        refit: bool | str = True,
        return_train_score: bool = False,
        strategy: str = "guided",
        population: int = 15,
        generations: int = 20,
        seed: int = 1996,
        start_from: Any = (),
        workers: int | None = None,
        scheduler: str | None = None,
        cache: Any = None,
        time_limit: float | None = None,
        trial_timeout: float | None = None,
        retry_failed: bool = False,
    ) -> None:
        super().__init__(
            estimator, scoring=scoring, cv=cv, refit=refit, return_train_score=return_train_score
        )
        self.space = space
        self.strategy = strategy
        self.population = population
        self.generations = generations
        self.seed = seed
        self.start_from = start_from
        self.workers = workers
        self.scheduler = scheduler
        self.cache = cache
        self.time_limit = time_limit
        self.trial_timeout = trial_timeout
        self.retry_failed = retry_failed

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **fit_params: Any) -> Self:
        self._check_names()
        self._choose_scorers()
        X, y, groups = indexable(X, y, groups)
        splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
        splits = list(splitter.split(X, y, groups))  # once, so that all candidates share them
        options = {"cv": splits, "scoring": self.scoring}
        options["return_train_score"] = self.return_train_score
        score = _CrossValidation(
            clone(self.estimator), X, y, fit_params, options, self.refit, get_config()
        )
        result = maximize(score, self.space, **{name: getattr(self, name) for name in _SETTINGS})

        self.multimetric_ = "mean_test_score" not in (result.best.details or {})
        self.n_splits_ = len(splits)
        self.best_index_ = result.best.number - 1
        self.best_params_ = result.best.params
        self.best_score_ = result.best.value
        self.cv_results_ = _tabulate(result.trials, result.best, list(self.space))
        if self.refit:
            winner = clone(self.best_params_, safe=False)  # an option may be an estimator
            started = time.perf_counter()
            self.best_estimator_ = clone(self.estimator).set_params(**winner)
            self.best_estimator_.fit(*((X,) if y is None else (X, y)), **fit_params)
            self.refit_time_ = time.perf_counter() - started
            if hasattr(self.best_estimator_, "feature_names_in_"):
                self.feature_names_in_ = self.best_estimator_.feature_names_in_
        return self

    def _check_names(self) -> None:
        known = self.estimator.get_params(deep=False)
        for name in Space(self.space).dimensions:
            # Only the first part: what follows may belong to a step that the search swaps in.
            steps = dict(getattr(self.estimator, "steps", []))
            if name not in self.estimator.get_params():
                check_choice("parameter", name.partition("__")[0], [*known, *steps])

    def _choose_scorers(self) -> None:
        if callable(self.refit):
            raise InputError("The search picks the winner: refit is True, False or a metric.")
        if not isinstance(self.scoring, list | tuple | set | dict):
            self.scorer_ = check_scoring(self.estimator, self.scoring)
            return
        named = self.scoring if isinstance(self.scoring, dict) else {n: n for n in self.scoring}
        if self.refit not in named:
            raise InputError(f"Set refit to the metric to search on: {', '.join(sorted(named))}.")
        self.scorer_ = {name: check_scoring(self.estimator, one) for name, one in named.items()}


@dataclass(frozen=True)
class _CrossValidation:
    """Scores a candidate as a grid of one, so weights and scorers act as in scikit-learn."""

    estimator: Any
    X: Any
    y: Any
    fit_params: dict[str, Any]
    options: dict[str, Any]
    metric: bool | str
    config: dict[str, Any]

    def __call__(self, params: Params) -> dict[str, float]:
        grid = {name: [value] for name, value in params.items()}
        search = GridSearchCV(
            self.estimator, grid, refit=False, error_score="raise", **self.options
        )
        with config_context(**self.config):
            results = search.fit(self.X, self.y, **self.fit_params).cv_results_
        row = {k: float(v[0]) for k, v in results.items() if not k.startswith(("param", "rank"))}
        if search.multimetric_ and f"mean_test_{self.metric}" not in row:
            raise InputError("The scorer gives several metrics. Set refit to the one to search on.")
        return row | {"value": row[f"mean_test_{self.metric if search.multimetric_ else 'score'}"]}


def _tabulate(trials: list[Trial], best: Trial, names: list[str]) -> dict[str, Any]:
    table: dict[str, Any] = {"params": [trial.params for trial in trials]}
    for name in names:
        column = table[f"param_{name}"] = np.ma.masked_all(len(trials), object)
        for row, trial in enumerate(trials):
            if name in trial.params:
                column[row] = trial.params[name]
    for key in best.details or {}:
        scores = np.array([t.details[key] if t.values and t.details else np.nan for t in trials])
        table[key] = scores
        if key.startswith("mean_test_"):
            ranks = rankdata(np.where(np.isnan(scores), np.inf, -scores), method="min")
            table[key.replace("mean", "rank", 1)] = ranks.astype(np.int32)
    return table
