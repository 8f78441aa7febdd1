"""The outcome of a search as a model: one set of parameters, or a weighted blend of several."""

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.engine.pools.inline import thread_limit
from gasom.engine.result import Result, Trial
from gasom.engine.space import Choice, Params
from gasom.engine.usercode.identity import digest_of
from gasom.forecasting.scoring.block_forecasts import floors, predict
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
        self._arrays = ArrayCache(lambda: cache, problem.objective().array_owner, digest_of)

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

    def fit(self, member: Member, history: Days, earlier: Forecaster | None = None) -> Forecaster:
        with _as_in_a_worker(member.seed):
            return self.problem.fit(member.params, member.seed, self._arrays, history, earlier)

    def predict(self, member: Member, model: Forecaster, days: Days, block: Block) -> np.ndarray:
        with _as_in_a_worker(member.seed):
            return predict(model, days, block, self.problem.stepwise)

    def walk(
        self, member: Member, days: Days, blocks: list[Block], thrifty: bool = False
    ) -> Iterator[tuple[Forecaster, Block]]:
        """Each block with a model fitted on the days before it. If `thrifty`, a model that is
        dear to fit may be kept for several."""
        model, fitted = None, 0
        for block in blocks:
            if model is None or not thrifty or block.cut >= fitted * (1 + model.refit_growth):
                model, fitted = self.fit(member, days.head(block.cut), model), block.cut
            yield model, block

    def validation_errors(self, members: list[Member]) -> np.ndarray:
        """(forecasts, readings in one), in order of time."""
        days, blocks = self.problem.days, self.problem.blocks
        forecast = sum(member.weight * self._validation_forecasts(member) for member in members)
        floor = np.vstack([floors(days, block) for block in blocks])
        return np.vstack([block.actual(days) for block in blocks]) - np.maximum(forecast, floor)

    def _validation_forecasts(self, member: Member) -> np.ndarray:
        def compute() -> np.ndarray:
            days = self.problem.days
            fits = self.walk(member, days, self.problem.blocks)
            return np.vstack([self.predict(member, model, days, block) for model, block in fits])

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
def refitting(problem: Problem, cache: str | Path | None) -> Iterator[Refitter]:
    stored = problem.objective().storable
    with Cache.or_memory(cache if stored else None) as store:
        yield Refitter(problem, store)


@contextmanager
def _as_in_a_worker(seed: int) -> Iterator[None]:
    """One thread and seeded global generators, without disturbing the caller's."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        with thread_limit(1):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
