"""The outcome of a search as a model: one set of parameters, or a weighted blend of several."""

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Params
from gasom.forecasting.scoring.block_forecasts import predict
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import Block
from gasom.models.base import Forecaster

BLEND_ROUNDS = 20


@dataclass(frozen=True)
class Member:
    params: Params
    seed: int
    weight: float = 1.0


class Refitter:
    """Fits members in this process, as a worker would."""

    def __init__(self, problem: Problem, cache: Cache) -> None:
        self.problem = problem
        self._arrays = ArrayCache(lambda: cache, problem.objective().array_owner)

    def choose(self, search: Result) -> list[Member]:
        """The best trial, or the blend that forward selection finds (Caruana et al., 2004)."""
        shortlist = _shortlist(search, self.problem.model.blend_of)
        members = [Member(trial.params, trial.seed) for trial in shortlist]
        if len(members) == 1 or self.problem.with_size:
            return members[:1]
        forecasts = [self._validation_forecasts(member) for member in members]
        picks: list[int] = []
        summed = np.zeros_like(forecasts[0])
        for count in range(1, BLEND_ROUNDS + 1):
            scores = [self.problem.score(self._by_block((summed + f) / count)) for f in forecasts]
            picks.append(int(np.nanargmin(scores)))
            summed += forecasts[picks[-1]]
        return [
            Member(members[index].params, members[index].seed, times / len(picks))
            for index, times in Counter(picks).most_common()
        ]

    def fit(self, members: list[Member], history: Days) -> list[Forecaster]:
        models = []
        for member in members:
            with _as_in_a_worker(member.seed):
                models.append(self.problem.fit(member.params, member.seed, self._arrays, history))
        return models

    def predict(
        self, members: list[Member], models: list[Forecaster], days: Days, block: Block
    ) -> np.ndarray:
        weighted = []
        for member, model in zip(members, models, strict=True):
            with _as_in_a_worker(member.seed):
                weighted.append(member.weight * predict(model, days, block, self.problem.stepwise))
        return np.sum(weighted, axis=0)

    def validation_errors(self, members: list[Member]) -> np.ndarray:
        """(forecasts, readings in one), in order of time."""
        actual = np.vstack([block.actual(self.problem.days) for block in self.problem.blocks])
        return actual - sum(m.weight * self._validation_forecasts(m) for m in members)

    def _validation_forecasts(self, member: Member) -> np.ndarray:
        def compute() -> np.ndarray:
            days, alone = self.problem.days, [Member(member.params, member.seed)]
            return np.vstack(
                [
                    self.predict(alone, self.fit(alone, days.head(block.cut)), days, block)
                    for block in self.problem.blocks
                ]
            )

        key = ("validation", self.problem.data_key(), sorted(member.params.items()), member.seed)
        return self._arrays.array(key, compute)

    def _by_block(self, forecasts: np.ndarray) -> list[np.ndarray]:
        ends = np.cumsum([len(block.starts) for block in self.problem.blocks])
        return np.split(forecasts, ends[:-1])


def _shortlist(search: Result, count: int) -> list[Trial]:
    """The best trials, shared out among the options of the space's first Choice: unlike models
    make unlike errors, which is what a blend gains from."""
    kind = next((name for name, d in search.space.items() if isinstance(d, Choice)), "")
    places: Counter[str] = Counter()
    turns = []
    for trial in search.ranked:
        option = repr(trial.params.get(kind))
        turns.append((places[option], trial))
        places[option] += 1
    return [trial for _, trial in sorted(turns, key=lambda turn: turn[0])[:count]]


@contextmanager
def _as_in_a_worker(seed: int) -> Iterator[None]:
    """One thread and seeded global generators, without disturbing the caller's."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        with threadpool_limits(1):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
