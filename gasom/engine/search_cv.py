"""The engine as a scikit-learn search estimator."""

import builtins
import copy
import inspect
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from joblib import cpu_count
from sklearn import config_context, get_config
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, check_cv
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import indexable

from gasom.engine.optimize import maximize
from gasom.engine.pools import scheduler_address
from gasom.engine.result import Result, TrialFailed
from gasom.engine.search_cv_results import tabulate
from gasom.engine.search_cv_spaces import SELECTOR, SearchSpace, estimator_params
from gasom.engine.settings import FunctionSettings
from gasom.engine.space import Params, Space
from gasom.errors import InputError, check_choice
from gasom.keywords import check_keywords, explained, keywords
from gasom.usercode.process_settings import SKLEARN

# The base of scikit-learn's own searches lives in a private module.
_BaseSearchCV: Any = GridSearchCV.__base__

# It takes every setting of `maximize` but these: it names its own function, which has one
# objective and reports no intermediate values.
_NOT_SETTABLE = ("name", "version", "directions", "prune", "warm_up")
_SETTINGS = {
    name: parameter.replace(default=None) if name == "cache" else parameter
    for name, (parameter, _) in keywords(FunctionSettings).items()
    if name not in _NOT_SETTABLE
}


class FitFailed(TrialFailed, InputError):
    """The estimator could not be fitted: a `ValueError`, as from `GridSearchCV`."""


class GASearchCV(_BaseSearchCV):
    """Tune an estimator by cross-validation, as `RandomizedSearchCV` does, with gasom's search.

    Like scikit-learn's searches, it stores nothing on disk unless you name a `cache` folder.

    Args:
        estimator: A scikit-learn estimator or pipeline. It is cloned, and never fitted itself.
        space: A dict from parameter names to a `gasom.Int`, `Float` or `Choice`, a list of
            options or a SciPy distribution. With a list of such dicts, each candidate comes
            from one of them.
        scoring: A metric's name, a scorer, or a list or dict of several. By default the
            estimator's `score`. Higher is better.
        cv: A number of folds (default 5), a splitter, or the splits themselves. Every
            candidate gets the same splits.
        refit: Whether to fit the best candidate on all the data, for `predict`. With several
            metrics, the name of the one to search on.
        return_train_score: Also put the scores on the training data in `cv_results_`.
        n_jobs: Another word for `workers`, where -1 is all cores and -2 all but one.
        error_score: The score of a split that fails. With NaN, a candidate that fails in any
            split ranks last. "raise" stops at the first failure.
        verbose: Above 0, print the number of folds and candidates, and show progress.
    {settings}

    Attributes:
        best_params_, best_score_, best_index_, best_estimator_, cv_results_, scorer_,
        n_splits_, refit_time_: As in `RandomizedSearchCV`.
        result_: The search as a `gasom.Result`, for its `importances`, for `gasom.save` or
            as a later `start_from`.

    Example:
        >>> from scipy.stats import loguniform
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> space = {"C": loguniform(0.1, 100), "kernel": ["linear", "rbf"]}
        >>> search = gasom.GASearchCV(SVC(), space, trials=10).fit(*load_iris(return_X_y=True))
        >>> search.best_score_ > 0.95
        True
    """

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        scoring: Any = None,
        cv: Any = None,
        refit: bool | str = True,
        return_train_score: bool = False,
        n_jobs: int | None = None,
        error_score: float | str = np.nan,
        verbose: int = 0,
        **settings: Any,
    ) -> None:
        check_keywords("GASearchCV", settings, inspect.signature(GASearchCV).parameters)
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
        for name, parameter in _SETTINGS.items():
            setattr(self, name, settings.get(name, parameter.default))

    def __getstate__(self) -> dict[str, Any]:
        """A Dask client cannot be copied or pickled, so its address stands in for it."""
        return super().__getstate__() | {"scheduler": scheduler_address(self.scheduler)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle lacks the parameters that were added after it was written."""
        parameters = inspect.signature(GASearchCV).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        super().__setstate__(defaults | state)

    def __sklearn_clone__(self) -> Self:
        """`when` and `start_from` name options by identity, which separate copies would break.
        Options are never fitted, so a clone may share them."""
        twin = _BaseSearchCV.__sklearn_clone__(copy.copy(self))
        twin.space, twin.start_from = copy.copy(self.space), copy.copy(self.start_from)
        twin.scheduler = self.scheduler
        return twin

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, **fit_params: Any) -> Self:
        """Search on `X` and `y`. `groups` goes to the splitter, and the rest to the estimator."""
        space = SearchSpace(self.space)
        self._check_names(space.names)
        self._choose_scorers()
        settings = self._settings(space)
        metadata = fit_params if groups is None else fit_params | {"groups": groups}
        for_splitter, for_estimator = self._route(metadata)
        try:
            X, y = indexable(X, y)
            splitter = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
            splits = list(splitter.split(X, y, **for_splitter))  # once, for all candidates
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
        result = self._search(score, space, settings, len(splits))

        self.result_ = result
        self.multimetric_ = "mean_test_score" not in (result.best.details or {})
        self.n_splits_ = len(splits)
        self.best_index_ = result.best.number - 1
        self.best_params_ = estimator_params(result.best.params)
        self.best_score_ = result.best.value
        self.cv_results_ = tabulate(result, space.names, self._failure_score)
        if self.refit:
            winner = clone(self.best_params_, safe=False)  # an option may be an estimator
            started = time.perf_counter()
            self.best_estimator_ = clone(self.estimator).set_params(**winner)
            self.best_estimator_.fit(*((X,) if y is None else (X, y)), **for_estimator)
            self.refit_time_ = time.perf_counter() - started
            if hasattr(self.best_estimator_, "feature_names_in_"):
                self.feature_names_in_ = self.best_estimator_.feature_names_in_
        return self

    def _settings(self, space: SearchSpace) -> dict[str, Any]:
        """The keywords for `maximize`, including those that `n_jobs`, `error_score` and `verbose`
        imply."""
        settings = {name: getattr(self, name) for name in _SETTINGS}
        settings["start_from"] = space.starts(self.start_from)
        if SELECTOR in space.dimensions and callable(feasible := self.feasible):
            settings["feasible"] = lambda params: feasible(estimator_params(params))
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

    def _route(self, metadata: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords for the splitter's `split`, and those for the estimator's `fit`."""
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", **metadata)
            return routed.splitter.split, routed.estimator.fit
        return {"groups": metadata.get("groups")}, self._for_fitting_and_scoring(metadata)

    def _for_fitting_and_scoring(self, metadata: dict[str, Any]) -> dict[str, Any]:
        """The metadata that a trial needs: all but those that only the splitter takes."""
        names = metadata.keys() - {"groups"}
        if get_config()["enable_metadata_routing"]:
            unsplit = GridSearchCV(self.estimator, {}, scoring=self.scoring, refit=False)
            names = unsplit.get_metadata_routing().consumes("fit", set(metadata))
        return {name: value for name, value in metadata.items() if name in names}

    def _search(
        self, score: "_CrossValidation", space: SearchSpace, settings: dict[str, Any], splits: int
    ) -> Result:
        if self.verbose:
            most = int(min(FunctionSettings(**settings).planned, Space(space.dimensions).count()))
            print(f"Fitting {splits} folds for each of at most {most} candidates")
        name = f"GASearchCV({type(self.estimator).__name__})"
        try:
            return maximize(score, space.dimensions, name=name, **settings)
        except TrialFailed as error:
            raise _kind_of(error)(str(error), error.trial) from error.__cause__

    def _check_names(self, names: list[str]) -> None:
        known = self.estimator.get_params(deep=False)
        for name in names:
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


def _declare_settings(estimator: Any) -> None:
    """Name the settings in the constructor's signature, where scikit-learn looks for an
    estimator's parameters, and explain them in the docstring."""
    signature = inspect.signature(estimator.__init__)
    *own, _ = signature.parameters.values()
    estimator.__init__.__signature__ = signature.replace(parameters=[*own, *_SETTINGS.values()])
    text = inspect.getdoc(estimator) or ""
    estimator.__doc__ = text.replace("{settings}", explained(FunctionSettings, _SETTINGS))


_declare_settings(GASearchCV)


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
        grid = {name: [value] for name, value in estimator_params(params).items()}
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
    """A `FitFailed` that is also the built-in error which the estimator raised, so that code
    written for `GridSearchCV` still catches it."""
    name = ((failure.trial and failure.trial.error) or "").partition(":")[0]
    own: Any = getattr(builtins, name, None)
    with suppress(TypeError):  # it is no built-in, or cannot be combined
        if issubclass(own, Exception) and not issubclass(own, ValueError):
            return type(FitFailed.__name__, (FitFailed, own), {})
    return FitFailed
