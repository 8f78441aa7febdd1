import doctest
import inspect
import pickle
import re
import sys
import warnings

import numpy as np
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.datasets import load_diabetes, load_wine
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import gasom
from gasom import Choice, Float, GASearchCV, GasomError, InputError, Int
from gasom.cache import Cache
from gasom.engine.pools.inline import InlinePool
from gasom.engine.search_cv_spaces import SearchSpace


def test_it_agrees_with_grid_search_on_a_pipeline_with_groups():
    x, y = load_wine(return_X_y=True, as_frame=True)
    pipeline = Pipeline([("scale", StandardScaler()), ("model", GaussianNB())])
    grid = {"model__var_smoothing": [0.01, 1.0], "scale__with_std": [True, False]}
    shared = {"cv": GroupKFold(3), "scoring": ["neg_log_loss", "accuracy"], "refit": "neg_log_loss"}
    groups = np.arange(len(y)) % 7
    theirs = GridSearchCV(pipeline, grid, **shared).fit(x, y, groups=groups)
    space = {name: Choice(options) for name, options in grid.items()}
    ours = clone(GASearchCV(pipeline, space, workers=0, **shared)).fit(x, y, groups=groups)

    assert is_classifier(ours)
    assert ours.best_params_ == theirs.best_params_ == ours.cv_results_["params"][ours.best_index_]
    assert ours.score(x, y) == pytest.approx(theirs.score(x, y))
    np.testing.assert_allclose(ours.predict_proba(x), theirs.predict_proba(x))
    assert set(ours.cv_results_) == set(theirs.cv_results_)
    order = [ours.cv_results_["params"].index(params) for params in theirs.cv_results_["params"]]
    for key in ("mean_test_accuracy", "split1_test_neg_log_loss", "rank_test_neg_log_loss"):
        np.testing.assert_allclose(ours.cv_results_[key][order], theirs.cv_results_[key])


def test_failures_rank_last_and_fit_parameters_reach_each_split():
    x, y = load_diabetes(return_X_y=True)
    weights = np.linspace(0.1, 3, len(y))
    ours = GASearchCV(Ridge(), {"alpha": Choice([-1.0, 0.5])}, cv=3, workers=0)
    ours.fit(x, y, sample_weight=weights)
    theirs = GridSearchCV(Ridge(), {"alpha": [0.5]}, cv=3).fit(x, y, sample_weight=weights)
    results, failed = ours.cv_results_, 1 - ours.best_index_
    assert ours.best_score_ == pytest.approx(theirs.best_score_)
    assert np.isnan(results["mean_test_score"][failed])
    assert results["rank_test_score"][failed] == 2


def test_options_may_be_estimators_and_stay_unfitted():
    options = [DecisionTreeClassifier(max_depth=1), DecisionTreeClassifier(max_depth=4)]
    search = GASearchCV(Pipeline([("model", options[0])]), {"model": Choice(options)}, workers=0)
    search.fit(*load_wine(return_X_y=True))
    assert search.best_estimator_["model"].max_depth == 4
    assert not any(hasattr(option, "tree_") for option in options)


def test_a_fitted_search_starts_another():
    x, y = load_diabetes(return_X_y=True)
    search = GASearchCV(Ridge(), {"alpha": Float(0, 9)}, cv=2, trials=4, workers=0).fit(x, y)
    assert search.result_.table["value"].tolist() == search.cv_results_["mean_test_score"].tolist()
    later = clone(search.set_params(start_from=search.result_, seed=1)).fit(x, y)
    assert later.cv_results_["params"][0] == search.best_params_


def test_an_unknown_parameter_is_named():
    with pytest.raises(InputError, match=r"'alfa'.*alpha"):
        GASearchCV(Ridge(), {"alfa": Choice([1])}).fit(*load_diabetes(return_X_y=True))


def test_a_scorer_that_returns_several_metrics():
    def both(model, x, y):
        return {"fit": model.score(x, y), "size": np.abs(model.coef_).sum()}

    x, y = load_diabetes(return_X_y=True)
    search = GASearchCV(Ridge(), {"alpha": Choice([0.1, 99])}, scoring=both, refit="fit", workers=0)
    assert search.fit(x, y).score(x, y) == pytest.approx(Ridge(0.1).fit(x, y).score(x, y))


def failed_checks(search):
    from sklearn.utils.estimator_checks import check_estimator

    with warnings.catch_warnings(action="ignore"):
        outcomes = check_estimator(search, on_fail=None)
    # The checks turn this on, and every worker of later tests would import scikit-learn for it.
    sys.modules.pop("sklearn.experimental.enable_halving_search_cv", None)
    return {outcome["check_name"] for outcome in outcomes if outcome["status"] == "failed"}


@pytest.mark.slow
def test_it_passes_the_checks_that_grid_search_passes():
    shared = {"cv": 2, "error_score": "raise"}
    failed = failed_checks(GASearchCV(RidgeClassifier(), {"alpha": [1.0]}, workers=0, **shared))
    theirs = GridSearchCV(RidgeClassifier(), {"alpha": [1.0]}, **shared)
    assert not failed or failed <= failed_checks(theirs)


@pytest.mark.parametrize("x", [np.full((6, 2), np.nan), np.ones((5, 2))])
def test_bad_data_is_a_value_error_and_a_gasom_error(x):
    with pytest.raises(ValueError, match=r"NaN|inconsistent") as caught:
        GASearchCV(Ridge(), {"alpha": Choice([1.0])}, cv=2, workers=0).fit(x, np.arange(6))
    assert isinstance(caught.value, GasomError)


def test_a_clone_keeps_conditions_and_starts_that_name_estimators():
    ridge, tree = RidgeClassifier(), DecisionTreeClassifier(max_depth=1)
    space = {"m": Choice([ridge, tree]), "m__alpha": Choice([1, 2], when={"m": ridge})}
    search = GASearchCV(Pipeline([("m", ridge)]), space, start_from=[{"m": tree}], workers=0)
    tried = clone(search).fit(*load_wine(return_X_y=True)).cv_results_["params"]
    assert tried[0] == {"m": tree}
    assert sorted(params["m__alpha"] for params in tried[1:]) == [1, 2]


@pytest.mark.parametrize("for_fit", [False, True, "other"])
def test_metadata_is_routed_as_in_grid_search(for_fit):
    x, y = load_diabetes(return_X_y=True)
    weights = np.random.default_rng(0).random(len(y)) ** 3
    metadata = {"sample_weight": weights, "groups": np.arange(len(y)) % 5}
    metadata |= {"other": weights[::-1]} if for_fit == "other" else {}
    with config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=for_fit)
        scorer = make_scorer(r2_score).set_score_request(sample_weight=True)
        shared = {"cv": GroupKFold(2), "scoring": scorer}
        theirs = GridSearchCV(ridge, {"alpha": [0.1]}, **shared).fit(x, y, **metadata)
        ours = GASearchCV(ridge, {"alpha": Choice([0.1])}, workers=0, **shared)
        ours.fit(x, y, **metadata)
    assert ours.best_score_ == pytest.approx(theirs.best_score_)
    np.testing.assert_allclose(ours.best_estimator_.coef_, theirs.best_estimator_.coef_)


class Picky(Ridge):
    def fit(self, x, y):
        if self.alpha == 3 or (self.alpha == 2 and len(y) % 2):
            raise KeyError("picky")
        return super().fit(x, y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_error_score_fills_in_or_raises_as_in_grid_search():
    x, y = load_diabetes(return_X_y=True)
    shared = {"cv": 3, "error_score": -1}
    theirs = GridSearchCV(Picky(), {"alpha": [1, 2, 3]}, **shared).fit(x, y).cv_results_
    search = GASearchCV(Picky(), {"alpha": Choice([1, 2, 3])}, workers=0, **shared)
    ours = search.fit(x, y).cv_results_
    order = np.argsort(ours["param_alpha"])
    for key in ("split0_test_score", "mean_test_score", "std_test_score", "rank_test_score"):
        np.testing.assert_allclose(ours[key][order], theirs[key])
    with pytest.raises(KeyError, match="picky"):
        search.set_params(error_score="raise").fit(x, y)


@pytest.mark.slow
def test_scikit_learns_words_reach_the_engine(capsys):
    data, seen = load_diabetes(return_X_y=True), []
    search = GASearchCV(Ridge(), {"alpha": Float(0.1, 9)}, trials=3, verbose=1, n_jobs=1)
    search.set_params(feasible=lambda params: params["alpha"] > 5, progress=seen.append).fit(*data)
    assert min(search.cv_results_["param_alpha"]) > 5
    assert seen[-1].evaluated == 3
    assert capsys.readouterr().out == "Fitting 5 folds for each of at most 3 candidates\n"
    with pytest.raises(InputError, match="n_jobs and workers"):
        search.set_params(workers=0).fit(*data)


def test_a_list_of_spaces_is_searched_as_grid_search_does():
    x, y = load_wine(return_X_y=True)
    spaces = [
        {"criterion": ["gini"], "max_depth": range(1, 4, 2)},
        {"max_depth": np.array([2, 2]), "min_samples_leaf": (1, 30)},
        {},
    ]
    tree = DecisionTreeClassifier(random_state=0)
    theirs = GridSearchCV(tree, spaces, cv=2).fit(x, y)
    start = {"max_depth": 2, "min_samples_leaf": 30}
    ours = clone(GASearchCV(tree, spaces, cv=2, workers=0, start_from=start)).fit(x, y)

    def scores(search):
        rows = zip(search.cv_results_["params"], search.cv_results_["mean_test_score"], strict=True)
        return {frozenset(params.items()): score for params, score in rows}

    assert scores(ours) == scores(theirs)
    assert set(ours.cv_results_) == set(theirs.cv_results_)
    assert ours.cv_results_["params"][0] == start
    assert scores(theirs)[frozenset(ours.best_params_.items())] == theirs.best_score_
    ours.set_params(start_from=(), feasible=lambda params: params.get("max_depth") == 2).fit(x, y)
    assert list(ours.cv_results_["param_max_depth"]) == [2, 2]


def test_uniform_distributions_become_plain_ranges():
    given = {"b": stats.loguniform(0.1, 10), "c": stats.randint(1, 5)}
    assert SearchSpace(given).dimensions == {"b": Float(0.1, 10, log=True), "c": Int(1, 4)}


@pytest.mark.parametrize(("low", "width"), [(0, 1), (0, 4), (0.1, 0.9), (-3, 9.9)])
def test_the_ends_of_a_uniform_distribution_are_not_tried_but_may_be_given(low, width):
    dimension = SearchSpace({"a": stats.uniform(low, width)}).dimensions["a"]
    values = [dimension.decode(gene) for gene in (0, 0.25, 1)]
    assert values == pytest.approx([low, low + width / 4, low + width], abs=1e-4)
    assert low < values[0] < values[-1] < low + width
    assert dimension.locate(low) == low


class OnlyDraws:
    def __init__(self, draw):
        self.rvs = draw


@pytest.mark.parametrize(
    "law",
    [stats.expon(scale=9), stats.lognorm(3), stats.loguniform(1, 99, loc=-5), stats.poisson(4)],
)
@pytest.mark.parametrize("has_quantiles", [True, False])
def test_other_distributions_keep_their_weights(law, has_quantiles):
    dimension = SearchSpace({"a": law if has_quantiles else OnlyDraws(law.rvs)}).dimensions["a"]
    genes = np.linspace(0, 1, 101)
    values = np.array([dimension.decode(gene) for gene in genes])
    assert values.dtype.kind == np.asarray(law.rvs()).dtype.kind
    slack = 0.002 if has_quantiles else 0.05
    assert (law.cdf(values) > genes - slack).all()
    assert (law.cdf(values - 1e-9) < genes + slack).all()
    assert [dimension.decode(dimension.encode(v)) for v in values] == pytest.approx(values)


def test_a_search_over_distributions_is_stored_saved_and_pickled():
    data = load_diabetes(return_X_y=True)
    solvers = OnlyDraws(lambda random_state: ["svd", "lsqr"][random_state.randint(2)])
    space = {"alpha": stats.expon(), "max_iter": stats.geom(0.01, loc=50), "solver": solvers}
    search = GASearchCV(Ridge(), space, cv=2, trials=9, workers=0, cache="cache").fit(*data)
    assert set(search.cv_results_["param_solver"]) == {"svd", "lsqr"}
    assert clone(search).fit(*data).result_.counts["cached"] == 9
    assert pickle.loads(pickle.dumps(search.result_)).space == search.result_.space
    assert set(search.result_.importances) == set(space)


@pytest.mark.parametrize(
    "space, cure",
    [
        ({"alpha": 1.0}, "list of options"),
        ({"alpha": []}, "list of options"),
        ({"alpha": stats.gamma}, "Check its arguments"),
        ({"alpha": stats.uniform(1, -1)}, "Check its arguments"),
        ([{"alpha": [1]}, "alpha"], "list of dicts"),
        ([], "no parameters"),
    ],
)
def test_a_bad_space_gets_its_cure(space, cure):
    with pytest.raises(InputError, match=cure):
        GASearchCV(Ridge(), space).fit(*load_diabetes(return_X_y=True))


def test_help_explains_every_parameter():
    explained = re.findall(r"^    (\w+): \w", GASearchCV.__doc__.split("Attributes:")[0], re.M)
    assert explained == list(inspect.signature(GASearchCV).parameters)


def test_it_takes_the_declared_settings_and_refuses_others_with_a_cure():
    search = GASearchCV(Ridge(), {"alpha": [1, 2]}, cv=2, workers=0, confirm=2)
    assert clone(search).get_params()["confirm"] == 2
    assert len(search.fit(*load_diabetes(return_X_y=True)).result_.confirmed.values) == 2
    with pytest.raises(TypeError, match="Use trials="):
        GASearchCV(Ridge(), {"alpha": [1]}, n_iter=5)


def test_constraints_bound_another_metric():
    def size(model, x, y):
        return np.abs(model.coef_).sum()

    scoring = {"r2": "r2", "size": size}
    search = GASearchCV(Ridge(), {"alpha": [0.01, 1, 99]}, scoring=scoring, refit="r2", workers=0)
    search.set_params(cv=2, constraints={"mean_test_size": (None, 100)})
    results = search.fit(*load_diabetes(return_X_y=True)).cv_results_
    assert search.best_params_ == results["params"][search.best_index_] == {"alpha": 99}
    assert results["params"][results["mean_test_r2"].argmax()] == {"alpha": 0.01}


@pytest.mark.slow
def test_the_example_in_help_runs(monkeypatch):
    monkeypatch.setattr("gasom.engine.pools.LocalPool", lambda *_: InlinePool(Cache(None), 1))
    [example] = doctest.DocTestFinder(recurse=False).find(GASearchCV, globs={"gasom": gasom})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
