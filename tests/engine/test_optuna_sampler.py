import pickle
import subprocess
import sys
from functools import partial

import pytest

import gasom

optuna = pytest.importorskip("optuna")
suite = pytest.importorskip("optuna.testing.pytest_samplers")
optuna.logging.set_verbosity(optuna.logging.ERROR)

from gasom.engine.optuna_sampler import OptunaSampler  # noqa: E402
from gasom.engine.optuna_space import InferredSpace  # noqa: E402


@pytest.mark.slow
class TestOptunasOwnSuite(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return partial(OptunaSampler, seed=0)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def network(trial):
    loss = 0
    if trial.suggest_categorical("optimizer", ["adam", "sgd", None]) == "sgd":
        loss -= trial.suggest_float("momentum", 0, 1)
    for layer in range(trial.suggest_int("layers", 1, 3)):
        loss -= trial.suggest_int(f"units{layer}", 1, 100, log=True) / 100
    return loss


def optimized(objective, trials, seed=0, n_jobs=1, **settings):
    study = optuna.create_study(sampler=OptunaSampler(seed=seed), **settings)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=ArithmeticError)
    return study


def tried(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def test_a_seed_repeats_a_study_in_either_direction():
    lowest = optimized(bowl, 20)
    assert lowest.best_value < 0.1  # 20 random trials reach about 1
    assert tried(optimized(lambda t: -bowl(t), 20, direction="maximize")) == tried(lowest)
    assert tried(optimized(bowl, 2, seed=1)) != tried(lowest)[:2]


def test_conditions_are_inferred_from_categories_and_counts():
    study = optimized(network, 30)
    conditions = {name: d.when for name, d in InferredSpace(study.trials).dimensions.items()}
    assert {name: when for name, when in conditions.items() if when} == {
        "momentum": {"optimizer": {1}},
        "units1": {"layers": {2, 3}},
        "units2": {"layers": {3}},
    }
    assert study.best_value < -3.5  # of -4


def test_it_keeps_away_from_failures():
    def fragile(trial):
        loss = bowl(trial)
        return loss / (trial.params["x"] < 2) if trial.params["y"] < 0 else float("inf")

    study = optimized(fragile, 40)
    assert sum(x >= 2 or y >= 0 for x, y in tried(study)[10:]) < 12  # of 30; 20 at random


@pytest.mark.parametrize("pruner", ["MedianPruner", "HyperbandPruner"])
def test_it_learns_beside_optunas_pruners(pruner):
    def train(trial):
        loss = bowl(trial)
        for step in range(9):
            trial.report(loss + 8 - step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return loss

    study = optimized(train, 25, pruner=getattr(optuna.pruners, pruner)(), study_name="fixed")
    assert any(trial.state.name == "PRUNED" for trial in study.trials)
    assert study.best_value < 0.2


def test_running_trials_are_not_repeated_by_threads_or_by_another_sampler():
    def grid(trial):
        return trial.suggest_int("a", 0, 3) + trial.suggest_int("b", 0, 3)

    study = optimized(grid, 6)
    for seed in range(4):  # as other processes would
        study.sampler = OptunaSampler(seed=seed)
        grid(study.ask())
    study.optimize(grid, 6, n_jobs=3)
    assert len(set(tried(study))) == 16
    study.optimize(grid, 2)  # none is left, and Optuna goes on
    assert len(study.trials) == 18


@pytest.mark.slow
def test_a_reloaded_study_goes_on_where_it_was():
    stored = {"storage": "sqlite:///study.db", "study_name": "bowl", "load_if_exists": True}
    for _ in range(4):
        study = optimized(bowl, 5, **stored)
    assert len(set(tried(study))) == 20
    assert study.best_value < 0.2


def test_a_sampler_can_be_pickled_and_used_for_another_study():
    sampler = optimized(lambda t: -bowl(t), 10).sampler
    for same in pickle.loads(pickle.dumps(sampler)), sampler:
        study = optuna.create_study(sampler=same)
        study.optimize(bowl, 10)
        assert tried(study) == tried(optimized(bowl, 10))


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_are_heeded():
    def bounded(trial):
        loss = bowl(trial)
        trial.set_constraint("x", trial.params["x"] + 1)
        return loss

    assert optimized(bounded, 30).best_value == pytest.approx(4, abs=0.2)  # at x = -1


def test_several_objectives_follow_their_directions():
    def both(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x + y, x - y  # the front is y = 0

    study = optimized(both, 20, directions=["minimize", "maximize"])
    assert sum(y < 0.01 for _, y in tried(study)) >= 10


@pytest.mark.slow
def test_only_the_sampler_imports_optuna():
    code = (
        "import sys, gasom; gasom.minimize; assert 'optuna' not in sys.modules; "
        "gasom.OptunaSampler; assert 'optuna' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert gasom.OptunaSampler is OptunaSampler


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_proposal_that_is_overruled_is_not_made_again():
    sampler = optuna.samplers.PartialFixedSampler({"y": -2}, OptunaSampler(seed=0))
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, 15)
    assert len(set(tried(study))) >= 12
    assert study.best_value < 0.05
