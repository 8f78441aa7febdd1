"""A search's trials as records in the cache."""

import hashlib
import json
import logging
from functools import cached_property
from typing import Any

from gasom.cache import Cache
from gasom.engine.objective import Objective
from gasom.engine.settings import Settings
from gasom.engine.space import Choice, Float, Point, Space
from gasom.engine.trial.call import Outcome, TrialCall
from gasom.fingerprint import Unidentifiable
from gasom.usercode.identity import digest_of, what_changed

log = logging.getLogger(__name__)


class TrialStorage:
    def __init__(self, objective: Objective, space: Space, settings: Settings, cache: Cache):
        self._objective = objective
        self._space = space
        self._settings = settings
        self._cache = cache
        self._signed = False
        self._note_key = "function:" + " ".join(code.label for code in objective.code)
        self._earlier = cache.read_note(self._note_key) if objective.code else None

    def seed(self, point: Point) -> int:
        """A trial's seed follows from the search's seed and the parameters alone."""
        return int(self._digest("seed", self._named(point))[:8], 16) >> 1

    def recall(self, task: TrialCall) -> Outcome | None:
        """What running the task would give, if the cache can tell."""
        records = map(self._cache.read_trial, self._keys(task.point))
        record = next(filter(None, records), None)
        if record is None:
            return None
        outcome = Outcome(**record)
        outcome = outcome._replace(values=tuple(outcome.values), curve=tuple(outcome.curve))
        if step := task.thresholds.first_stop(outcome.curve):
            seconds = outcome.seconds * step / len(outcome.curve)
            return Outcome(seconds=seconds, curve=outcome.curve[:step], pruned=True)
        settings, limit = self._settings, self._settings.trial_timeout
        has_more_time = outcome.timeout is not None and (limit is None or limit > outcome.timeout)
        retried = settings.retry_failed or settings.raise_errors or has_more_time
        return None if outcome.pruned or (outcome.error and retried) else outcome

    def record(self, point: Point, outcome: Outcome) -> None:
        self._cache.write_trial(self._keys(point)[0], outcome._asdict())
        if self._objective.code and not self._signed and not outcome.error:
            self._cache.write_note(self._note_key, self._signature)
            self._signed = True

    def forget(self, point: Point) -> None:
        for key in self._keys(point):
            self._cache.forget_trial(key)

    def explain_miss(self, at_end: bool) -> None:
        """Say once why trials that are stored under this function's name do not answer."""
        earlier, now = self._earlier, self._signature
        if earlier is None:
            return
        shared = [name for name in earlier["order"] if name in now["order"]]
        if earlier["code"] != now["code"]:
            reason = what_changed(earlier["parts"], now["parts"])
        elif earlier["identity"] != now["identity"]:
            reason = "they are for other data, or were scored in another way"
        elif earlier["seed"] != now["seed"]:
            reason = f"they have seed {earlier['seed']}"
        elif shared != [name for name in now["order"] if name in shared]:
            reason = "the order of the space changed"
        elif at_end:
            reason = "none has the parameters that this search tried"
        else:
            return
        label = self._objective.code[0].label
        log.warning("The stored trials of %s are not reused: %s.", label, reason)
        self._earlier = None

    def question(self, *settings: object) -> str:
        """A key for the whole search."""
        dimensions = [
            [name, self._option_labels.get(name) or repr(dimension)]
            for name, dimension in self._space.dimensions.items()
        ]
        conditions = [[*places, sorted(options)] for *places, options in self._space.conditions]
        return self._digest(self._objective.identity, [dimensions, conditions, repr(settings)])

    @cached_property
    def _signature(self) -> dict[str, Any]:
        code = self._objective.code
        return {
            "identity": self._objective.identity,
            "code": [one.steady or one.digest for one in code],
            "parts": {name: part for one in code for name, part in one.parts.items()},
            "seed": int(self._settings.seed),
            "order": list(self._space.dimensions),
        }

    def _keys(self, point: Point) -> list[str]:
        """The key to write, then the key of version 0.1, which ignores the parameters' order.

        That one serves if the function ignores it too, or if the point has a drawn Float: draws
        follow the order, so only the same order gives the same one again.
        """
        named, dimensions = self._named(point), self._space.dimensions
        drawn = not self._settings.start_from and any(
            isinstance(d := dimensions[name], Float) and not d.levels and d.low < value < d.high
            for name, value in named.items()
        )
        order_matters = len(named) > 1 and any(c.reads_in_order for c in self._objective.code)
        forms = [list(named.items())] + [named] * (drawn or not order_matters)
        identities = filter(None, (self._objective.identity, self._objective.former_identity))
        return [self._digest(identity, form) for identity in identities for form in forms]

    def _named(self, point: Point) -> dict[str, Any]:
        """Values, not positions, so that a narrowed space still finds them."""
        return {
            name: self._option_labels[name][at] if name in self._option_labels else at
            for name, at in zip(self._space.dimensions, point, strict=True)
            if at is not None
        }

    def _digest(self, purpose: str, content: object) -> str:
        text = json.dumps([purpose, int(self._settings.seed), content], sort_keys=True)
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
        return [digest_of(option)]
    except Unidentifiable as error:
        raise Unidentifiable(
            f"An option of {name} cannot be identified: {error}. List names as the options, and "
            "look the objects up inside the fitness function."
        ) from None
