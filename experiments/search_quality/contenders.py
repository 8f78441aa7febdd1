"""Each contender calls `function(params, report)` until that raises `Spent`."""

import logging
import tempfile
import warnings
from functools import partial
from pathlib import Path

from problems import is_active

import gasom

PLENTY = 10_000  # trials; the function ends the search
WARM_UP = 4  # epochs before Optuna may prune, as the first says little of the last


class Spent(KeyboardInterrupt):
    pass


def with_gasom(function, space, seed, **settings):
    gasom.minimize(function, space, trials=PLENTY, seed=seed, workers=0, cache=None, **settings)


def with_optuna(function, space, seed, sampler="TPESampler", pruner="NopPruner", **pruning):
    """One trial at a time, which lets it learn after every trial."""
    import optuna

    def objective(trial):
        params, steps = {}, iter(range(1, PLENTY))
        for name, dimension in space.items():
            if not is_active(dimension, params):
                continue
            if isinstance(dimension, gasom.Choice):
                params[name] = trial.suggest_categorical(name, dimension.options)
            else:
                whole = isinstance(dimension, gasom.Int)
                suggest = trial.suggest_int if whole else trial.suggest_float
                params[name] = suggest(name, dimension.low, dimension.high, log=dimension.log)

        def report(value):
            trial.report(value, next(steps))
            if trial.should_prune():
                raise optuna.TrialPruned

        return function(params, report)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        optuna.create_study(
            study_name=str(seed),  # Hyperband draws its brackets from this
            sampler=getattr(optuna.samplers, sampler)(seed=seed),
            pruner=getattr(optuna.pruners, pruner)(**pruning),
        ).optimize(objective, n_trials=PLENTY)


def with_smac(function, space, seed):
    """Its facade for hyperparameters, a random forest, after ten initial trials as in Optuna."""
    import ConfigSpace as cs
    from smac import HyperparameterOptimizationFacade as Facade
    from smac import Scenario
    from smac.runhistory import TrialValue

    configurations = cs.ConfigurationSpace(seed=seed)
    for name, dimension in space.items():
        if isinstance(dimension, gasom.Choice):
            configurations.add(cs.Categorical(name, dimension.options))
        else:
            kind = cs.Integer if isinstance(dimension, gasom.Int) else cs.Float
            configurations.add(kind(name, (dimension.low, dimension.high), log=dimension.log))
    for name, dimension in space.items():
        for parent, on in (dimension.when or {}).items():
            configurations.add(cs.InCondition(configurations[name], configurations[parent], on))
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        scenario = Scenario(
            configurations, None, Path(scratch), deterministic=True, n_trials=PLENTY, seed=seed
        )
        first = Facade.get_initial_design(scenario, n_configs=10)
        smac = Facade(scenario, None, initial_design=first, logging_level=logging.ERROR)
        while True:
            asked = smac.ask()
            loss = function(dict(asked.config), lambda value: None)
            smac.tell(asked, TrialValue(loss), save=False)


CONTENDERS = {
    "guided": partial(with_gasom, prune=False),
    "ga": partial(with_gasom, strategy="ga"),
    "random": partial(with_gasom, strategy="random"),
    "tpe": with_optuna,
    "gp": partial(with_optuna, sampler="GPSampler"),
    "smac": with_smac,
    "guided-pruned": with_gasom,
    "tpe-median": partial(with_optuna, pruner="MedianPruner", n_warmup_steps=WARM_UP),
    "tpe-hyperband": partial(with_optuna, pruner="HyperbandPruner", min_resource=WARM_UP),
}
