"""Each contender calls `function(params, report)` until that raises `Spent`.

The function returns a list of values, and the trial's cost.
"""

import logging
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from problems import is_active

import gasom

PLENTY = 10_000  # trials; the function ends the search
WARM_UP = 4  # epochs before Optuna may prune, as the first says little of the last


class Spent(KeyboardInterrupt):
    pass


def with_gasom(function, space, seed, objectives, **settings):
    def objective(params, report):
        values, cost = function(params, report)
        return {"value": values, "training": cost}

    gasom.minimize(objective, space, trials=PLENTY, seed=seed, workers=0, cache=None, **settings)


def with_optuna(
    function, space, seed, objectives, sampler="TPESampler", pruner="NopPruner", **pruning
):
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

        return function(params, report)[0]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        optuna.create_study(
            study_name=str(seed),  # Hyperband draws its brackets from this
            directions=["minimize"] * objectives,
            sampler=getattr(gasom if sampler == "OptunaSampler" else optuna.samplers, sampler)(
                seed=seed
            ),
            pruner=getattr(optuna.pruners, pruner)(**pruning),
        ).optimize(objective, n_trials=PLENTY)


def with_smac(function, space, seed, objectives):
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
            [loss], _ = function(dict(asked.config), lambda value: None)
            smac.tell(asked, TrialValue(loss), save=False)


def with_hebo(function, space, seed, objectives):
    """With its defaults. It has no conditions, so it also proposes inactive parameters."""
    import torch
    from hebo.design_space.design_space import DesignSpace
    from hebo.optimizers.hebo import HEBO

    def described(dimension):
        if isinstance(dimension, gasom.Choice):
            return {"type": "cat", "categories": list(dimension.options)}
        kinds = ("int", "pow_int") if isinstance(dimension, gasom.Int) else ("num", "pow")
        return {"type": kinds[dimension.log], "lb": dimension.low, "ub": dimension.high}

    np.random.seed(seed)
    torch.manual_seed(seed)
    design = DesignSpace().parse([{"name": name} | described(d) for name, d in space.items()])
    hebo = HEBO(design, scramble_seed=seed)
    with warnings.catch_warnings(action="ignore"):
        while True:
            asked, params = hebo.suggest(), {}
            for name, dimension in space.items():
                if is_active(dimension, params):
                    whole = isinstance(dimension, gasom.Int)
                    params[name] = int(asked[name].item()) if whole else asked[name].item()
            hebo.observe(asked, np.array([function(params, lambda value: None)[0]]))


CONTENDERS = {
    "guided": partial(with_gasom, prune=False),
    "ga": partial(with_gasom, strategy="ga"),
    "random": partial(with_gasom, strategy="random"),
    "tpe": with_optuna,
    "gp": partial(with_optuna, sampler="GPSampler"),
    "smac": with_smac,
    "hebo": with_hebo,
    "guided-in-optuna": partial(with_optuna, sampler="OptunaSampler"),
    "guided-cost": partial(with_gasom, prune=False, cost="training"),
    "guided-asynchronous": partial(with_gasom, prune=False, asynchronous=True),
    "guided-pruned": with_gasom,
    "tpe-median": partial(with_optuna, pruner="MedianPruner", n_warmup_steps=WARM_UP),
    "tpe-hyperband": partial(with_optuna, pruner="HyperbandPruner", min_resource=WARM_UP),
}
