"""The trials of one search, and their records in the cache."""

import hashlib
import json
from collections import Counter
from functools import cached_property

from gasom.cache import Cache
from gasom.engine.pools.job import Outcome, Task
from gasom.engine.result import Trial
from gasom.engine.settings import Settings
from gasom.engine.space import Choice, Point, Space
from gasom.fingerprint import Unidentifiable, fingerprint


class Ledger:
    def __init__(self, identity: str, space: Space, settings: Settings, cache: Cache) -> None:
        self._identity = identity
        self._space = space
        self._settings = settings
        self._cache = cache
        self._unsettled: dict[Point, tuple[Outcome, bool]] = {}
        self.trials: dict[Point, Trial] = {}
        self.objectives = 0  # unknown until a trial succeeds

    def task(self, point: Point) -> Task:
        """A trial's seed follows from the search's seed and the parameters alone."""
        return Task(point, int(self._digest("seed", point)[:8], 16) >> 1)

    def recall(self, point: Point) -> Outcome | None:
        """The stored outcome, if it still answers the question."""
        record = self._cache.read_trial(self._key(point))
        if record is None:
            return None
        outcome = Outcome(**record)._replace(values=tuple(record["values"]))
        limit = self._settings.trial_timeout
        has_more_time = outcome.timeout is not None and (limit is None or limit > outcome.timeout)
        if outcome.error and (self._settings.retry_failed or has_more_time):
            return None
        self._unsettled[point] = outcome, True
        return outcome

    def record(self, point: Point, outcome: Outcome) -> None:
        self._unsettled[point] = outcome, False
        self._cache.write_trial(self._key(point), outcome._asdict())

    def forget(self, point: Point) -> None:
        self._cache.forget_trial(self._key(point))

    def settle(self, points: list[Point], generation: int) -> None:
        """Number the outcomes in the order of proposal, so that timing leaves no trace."""
        arrived = [point for point in points if point in self._unsettled]
        sizes = Counter(len(self._unsettled[point][0].values) for point in arrived)
        del sizes[0]
        if not self.objectives and sizes:
            self.objectives = min(sizes, key=lambda size: (-sizes[size], size))
        for point in arrived:
            outcome, cached = self._unsettled.pop(point)
            values, error = outcome.values, outcome.error
            if values and len(values) != self.objectives:
                error = (
                    f"returned {len(values)} values, where other trials return {self.objectives}"
                )
                values = ()
            self.trials[point] = Trial(
                number=len(self.trials) + 1,
                generation=generation,
                params=self._space.params(point),
                values=values,
                error=error,
                seed=self.task(point).seed,
                traceback=outcome.traceback,
                seconds=outcome.seconds,
                cached=cached,
                details=outcome.details,
            )

    def _key(self, point: Point) -> str:
        return self._digest(self._identity, point)

    def _digest(self, purpose: str, point: Point) -> str:
        """It names values, not positions, so a narrowed or reordered space still finds them."""
        named = {
            name: self._option_labels[name][at] if name in self._option_labels else at
            for name, at in zip(self._space.dimensions, point, strict=True)
            if at is not None
        }
        text = json.dumps([purpose, int(self._settings.seed), named], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def _option_labels(self) -> dict[str, list[object]]:
        return {
            name: [_label(name, option) for option in dimension.options]
            for name, dimension in self._space.dimensions.items()
            if isinstance(dimension, Choice)
        }


def _label(name: str, option: object) -> object:
    if option is None or type(option) in (bool, int, float, str):
        return option
    try:
        return [fingerprint(option)]
    except Unidentifiable as error:
        raise Unidentifiable(
            f"An option of {name} cannot be identified: {error}. List names as the options, and "
            "look the objects up inside the fitness function."
        ) from None
