"""A gasom space from the parameters that an Optuna objective has suggested so far."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from gasom.engine.space import Choice, Dimension, Float, Int
from gasom.errors import InputError

LATEST = 10  # a range covers those of so many trials, as an objective may change it
MOST_PARENT_LEVELS = 16


class InferredSpace:
    """`dimensions` has a condition wherever one parameter has decided whether another is suggested.

    The options of a Choice are in Optuna's internal form: a category's index, or a whole number.
    """

    def __init__(self, trials: Sequence[FrozenTrial]) -> None:
        suggested: defaultdict[str, list[Any]] = defaultdict(list)
        for trial in trials:
            for name, distribution in trial.distributions.items():
                suggested[name].append(distribution)
        self.distributions: dict[str, BaseDistribution] = {}
        self.dimensions: dict[str, Dimension] = {}
        # Other trials may have ended before their last suggestion.
        whole = [t for t in trials if t.state == TrialState.COMPLETE or t.intermediate_values]
        whole = [trial for trial in whole if trial.state.is_finished()]
        for name, distributions in suggested.items():
            with suppress(InputError):  # a range that gasom refuses is left to chance
                dimension = _covering(distributions[-LATEST:])
                self.dimensions[name] = replace(dimension, when=self._condition(name, whole))
                self.distributions[name] = distributions[-1]

    def params(self, genes: np.ndarray) -> dict[str, Any]:
        """Inactive parameters have values too, as the objective may yet ask for them."""
        params = {}
        for (name, dimension), gene in zip(self.dimensions.items(), genes.tolist(), strict=True):
            at: Any = dimension.decode(gene)
            at = dimension.options[at] if isinstance(dimension, Choice) else at
            params[name] = self.distributions[name].to_external_repr(at)
        return params

    def genes(self, trial: FrozenTrial, usual: np.ndarray) -> np.ndarray | None:
        """Parameters that the trial lacks keep their `usual` genes. None if it lies outside."""
        genes = usual.copy()
        for position, (name, dimension) in enumerate(self.dimensions.items()):
            if name not in trial.params:
                continue
            at: Any = trial.distributions[name].to_internal_repr(trial.params[name])
            if isinstance(dimension, Choice):
                if at not in dimension.options:
                    return None
                at = dimension.options.index(at)
            elif not dimension.low <= at <= dimension.high:
                return None
            genes[position] = dimension.encode(at)
        return np.clip(genes, 0, 1)  # of ranges with several steps, one may end off the grid

    def _condition(self, name: str, trials: Sequence[FrozenTrial]) -> dict[str, Any] | None:
        """An earlier parameter, and those of its values with which this one was suggested."""
        active = [trial for trial in trials if name in trial.params]
        inactive = [trial for trial in trials if name not in trial.params]
        if not active or not inactive:
            return None
        for parent, distribution in self.distributions.items():
            if isinstance(distribution, CategoricalDistribution):
                on, off = _values(parent, active), _values(parent, inactive)
                if None not in on and on.isdisjoint(off):
                    return {parent: on}
        for parent, distribution in self.distributions.items():  # a count, such as of layers
            levels = self.dimensions[parent].levels or ()
            if isinstance(distribution, IntDistribution) and len(levels) <= MOST_PARENT_LEVELS:
                on, off = _values(parent, active), _values(parent, inactive) - {None}
                if None not in on and off and max(off) < min(on):
                    count = self.dimensions[parent]
                    if not isinstance(count, Choice):  # only a Choice can be a parent
                        count = self.dimensions[parent] = Choice(levels, when=count.when)
                    return {parent: {level for level in count.options if level >= min(on)}}
        return None


def _values(name: str, trials: Sequence[FrozenTrial]) -> set[Any]:
    """In Optuna's internal form, and None for a trial without the parameter."""
    return {
        int(t.distributions[name].to_internal_repr(t.params[name])) if name in t.params else None
        for t in trials
    }


def _covering(distributions: Sequence[Any]) -> Dimension:
    latest = distributions[-1]
    if isinstance(latest, CategoricalDistribution):
        return Choice(range(len(latest.choices)))
    low, high = min(one.low for one in distributions), max(one.high for one in distributions)
    step = latest.step if low < high else None
    if isinstance(latest, IntDistribution):
        return Int(low, high, latest.log, step=None if step == 1 else step)
    return Float(low, high, latest.log, step=step)
