"""The outcome of a search as a model: one set of parameters, or a blend of several."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gasom.cache import ArrayCache, Cache
from gasom.data.days import Days
from gasom.engine.pools.inline import in_this_process
from gasom.forecasting.scoring.block_forecasts import predict
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import Fold
from gasom.forecasting.scoring.limits import within_limits
from gasom.forecasting.scoring.members import Member
from gasom.models.base import Forecaster
from gasom.usercode.identity import digest_of


class Refitter:
    """Fits members in this process, as a worker would."""

    def __init__(self, problem: Problem, cache: Cache) -> None:
        self.problem = problem
        self._arrays = ArrayCache(lambda: cache, problem.objective().array_owner, digest_of)

    def fit(self, member: Member, history: Days, earlier: Forecaster | None = None) -> Forecaster:
        with _as_in_a_worker(member.seed):
            return self.problem.fit(member.params, member.seed, self._arrays, history, earlier)

    def predict(self, member: Member, model: Forecaster, days: Days, block: Fold) -> np.ndarray:
        with _as_in_a_worker(member.seed):
            return predict(model, days, block, self.problem.stepwise)

    def walk(
        self, member: Member, days: Days, blocks: list[Fold], thrifty: bool = False
    ) -> Iterator[tuple[Forecaster, Fold]]:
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
        forecast = np.sum([m.weight * self._validation_forecasts(m) for m in members], axis=0)
        parts = np.split(forecast, np.cumsum([len(block.starts) for block in blocks])[:-1])
        pairs = zip(blocks, parts, strict=True)
        return np.vstack([b.actual(days) - within_limits(part, days, b) for b, part in pairs])

    def _validation_forecasts(self, member: Member) -> np.ndarray:
        def compute() -> np.ndarray:
            days = self.problem.days
            fits = self.walk(member, days, self.problem.blocks)
            return np.vstack([self.predict(member, model, days, block) for model, block in fits])

        key = ("validation", self.problem.data_key(), sorted(member.params.items()), member.seed)
        return self._arrays.array(key, compute)


@contextmanager
def refitting(problem: Problem, cache: str | Path | None) -> Iterator[Refitter]:
    stored = problem.objective().storable
    with Cache.or_memory(cache if stored else None) as store:
        yield Refitter(problem, store)


@contextmanager
def _as_in_a_worker(seed: int) -> Iterator[None]:
    """One thread and seeded global generators, without disturbing the caller's."""
    with in_this_process(threads=1):
        random.seed(seed)
        np.random.seed(seed)
        yield
