"""The engine as a scikit-learn search estimator."""

import builtins
import copy
import inspect
import time
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from joblib import cpu_count
from scipy.stats import rankdata
from sklearn import config_context, get_config
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, check_cv
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils.validation import indexable

from gasom.engine.optimize import maximize
from gasom.engine.result import Result, Trial, TrialFailed
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions, Params, Space
from gasom.errors import InputError, check_choice
from gasom.usercode.process_settings import SKLEARN

_SETTINGS = (
    "strategy", "population", "generations", "seed", "start_from", "workers", "scheduler", "cache",
    "time_limit", "trial_timeout", "retry_failed", "trials", "asynchronous", "raise_errors",
    "feasible", "target", "patience", "threads", "devices", "progress",
)  # fmt: skip


class FitFailed(TrialFailed, InputError):
    """The estimator could not be fitted: a `ValueError`, as from `GridSearchCV`."""


class GASearchCV(BaseSearchCV):
    """Like `RandomizedSearchCV`, with a gasom space and the settings of `gasom.minimize`.

    A candidate that fails in any split scores NaN and ranks last, unless `error_score` says
    otherwise. With several metrics, `refit` names the one to search on.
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
        n_jobs: int | None = None,
        error_score: float | str = np.nan,
        verbose: int = 0,
        strategy: str = "guided",
        trials: int | None = None,
        population: int = 15,
        generations: int = 20,
        seed: int = 1996,
        start_from: Any = (),
        feasible: Any = None,
        target: float | None = None,
        patience: int | None = None,
        asynchronous: bool = False,
        workers: int | None = None,
        threads: int = 1,
        devices: Any = None,
        scheduler: str | None = None,
        cache: Any = None,
        time_limit: float | None = None,
        trial_timeout: float | None = None,
        retry_failed: bool = False,
        raise_errors: bool = False,
        progress: Any = None,
    ) -> None:
        super().__init__(
            estimator,
            scoring=scoring,
            cv=cv,
            refit=refit,
            return_train_score=return_train_score,
            n_jobs=n_jobs,
            error_score=error_score,
            verbose=verbose,
        )
        self.space = space
        self.strategy = strategy
        self.trials = trials
        self.population = population
        self.generations = generations
        self.seed = seed
        self.start_from = start_from
        self.feasible = feasible
        self.target = target
        self.patience = patience
        self.asynchronous = asynchronous
        self.workers = workers
        self.threads = threads
        self.devices = devices
        self.scheduler = scheduler
        self.cache = cache
        self.time_limit = time_limit
        self.trial_timeout = trial_timeout
        self.retry_failed = retry_failed
        self.raise_errors = raise_errors
        self.progress = progress

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle lacks the parameters that were added after it was written."""
        parameters = inspect.signature(GASearchCV).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        super().__setstate__(defaults | state)

    def __sklearn_clone__(self) -> Self:
        """`when` and `start_from` name options by identity, which separate copies would break.
        Options are never fitted, so a clone may share them."""
        twin = super().__sklearn_clone__()
        twin.space, twin.start_from = copy.copy(self.space), copy.copy(self.start_from)
        return twin

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **fit_params: Any) -> Self:
        self._check_names()
        self._choose_scorers()
        settings = self._settings()
        metadata = fit_params if groups is None else fit_params | {"groups": groups}
        routed = self._get_routed_params_for_fit(metadata)
        try:
            X, y = indexable(X, y)
            splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
            splits = list(splitter.split(X, y, **routed.splitter.split))  # once, for all candidates
        except ValueError as error:
            raise InputError(str(error)) from error
        if not splits:
            raise InputError("cv gave no splits. If it is a generator, it may have been used up.")
        options = {"cv": splits, "scoring": self.scoring}
        options["return_train_score"] = self.return_train_score
        if not np.isnan(self._failure_score):
            options["error_score"] = self._failure_score
        metadata = self._for_fitting_and_scoring(metadata)
        score = _CrossValidation(
            clone(self.estimator), X, y, metadata, options, self.refit, get_config()
        )
        result = self._search(score, settings, len(splits))

        self.result_ = result
        self.multimetric_ = "mean_test_score" not in (result.best.details or {})
        self.n_splits_ = len(splits)
        self.best_index_ = result.best.number - 1
        self.best_params_ = result.best.params
        self.best_score_ = result.best.value
        self.cv_results_ = _tabulate(
            result.trials, result.best, list(self.space), self._failure_score
        )
        if self.refit:
            winner = clone(self.best_params_, safe=False)  # an option may be an estimator
            started = time.perf_counter()
            self.best_estimator_ = clone(self.estimator).set_params(**winner)
            self.best_estimator_.fit(*((X,) if y is None else (X, y)), **routed.estimator.fit)
            self.refit_time_ = time.perf_counter() - started
            if hasattr(self.best_estimator_, "feature_names_in_"):
                self.feature_names_in_ = self.best_estimator_.feature_names_in_
        return self

    def _settings(self) -> dict[str, Any]:
        """The engine's settings, with scikit-learn's words for them taken in."""
        settings = {name: getattr(self, name) for name in _SETTINGS}
        if self.n_jobs is not None:
            if not isinstance(self.n_jobs, Integral) or self.n_jobs == 0:
                raise InputError(
                    f"n_jobs is a number of workers, or -1 for all cores, not {self.n_jobs!r}."
                )
            if self.workers is not None:
                raise InputError("n_jobs and workers say the same thing. Leave out one of the two.")
            jobs = int(self.n_jobs)
            settings["workers"] = jobs if jobs > 0 else max(cpu_count() + 1 + jobs, 1)
        if self.error_score == "raise":
            settings["raise_errors"] = True
        elif not isinstance(self.error_score, Real):
            raise InputError(f'error_score is a number or "raise", not {self.error_score!r}.')
        if self.progress is None:
            settings["progress"] = bool(self.verbose)
        return settings

    @property
    def _failure_score(self) -> float:
        raises = self.error_score == "raise" or self.raise_errors
        return np.nan if raises else float(self.error_score)

    def _for_fitting_and_scoring(self, metadata: dict[str, Any]) -> dict[str, Any]:
        """Without what only the splitter takes, as the splits are made by then."""
        names = metadata.keys() - {"groups"}
        if get_config()["enable_metadata_routing"]:
            unsplit = GridSearchCV(self.estimator, {}, scoring=self.scoring, refit=False)
            names = unsplit.get_metadata_routing().consumes("fit", set(metadata))
        return {name: value for name, value in metadata.items() if name in names}

    def _search(self, score: "_CrossValidation", settings: dict[str, Any], splits: int) -> Result:
        if self.verbose:
            most = int(min(Settings(**settings).planned, Space(self.space).count()))
            print(f"Fitting {splits} folds for each of at most {most} candidates")
        name = f"GASearchCV({type(self.estimator).__name__})"
        try:
            return maximize(score, self.space, name=name, **settings)
        except TrialFailed as error:
            raise _kind_of(error)(str(error), error.trial) from error.__cause__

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
    held_settings: ClassVar = (SKLEARN,)  # a worker gets the process's others, as for any function

    def __call__(self, params: Params) -> dict[str, float]:
        grid = {name: [params[name]] for name in sorted(params)}
        search = GridSearchCV(
            self.estimator, grid, refit=False, **{"error_score": "raise"} | self.options
        )
        with config_context(**self.config):
            results = search.fit(self.X, self.y, **self.fit_params).cv_results_
        row = {k: float(v[0]) for k, v in results.items() if not k.startswith(("param", "rank"))}
        if search.multimetric_ and f"mean_test_{self.metric}" not in row:
            raise InputError("The scorer gives several metrics. Set refit to the one to search on.")
        return row | {"value": row[f"mean_test_{self.metric if search.multimetric_ else 'score'}"]}


def _kind_of(failure: TrialFailed) -> type[FitFailed]:
    """Also the built-in kind of the estimator's own error, which `GridSearchCV` would let out."""
    name = ((failure.trial and failure.trial.error) or "").partition(":")[0]
    own: Any = getattr(builtins, name, None)
    with suppress(TypeError):  # it is no built-in, or cannot be combined
        if issubclass(own, Exception) and not issubclass(own, ValueError):
            return type(FitFailed.__name__, (FitFailed, own), {})
    return FitFailed


def _tabulate(
    trials: list[Trial], best: Trial, names: list[str], failure_score: float
) -> dict[str, Any]:
    table: dict[str, Any] = {"params": [trial.params for trial in trials]}
    for name in names:
        column = table[f"param_{name}"] = np.ma.masked_all(len(trials), object)
        for row, trial in enumerate(trials):
            if name in trial.params:
                column[row] = trial.params[name]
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
