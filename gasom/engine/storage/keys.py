"""The keys of trials and searches, and the seeds of trials. They must never change."""

import hashlib
import json
from functools import cached_property
from typing import Any

from gasom.engine.space import Choice, Point, Space
from gasom.fingerprint import Unidentifiable
from gasom.usercode.identity import digest_of


class Keys:
    def __init__(self, space: Space, seed: int) -> None:
        self.space = space
        self._seed = int(seed)

    def trial_seed(self, point: Point, repeat: int = 0) -> int:
        """A trial's seed, which follows from the search's seed and the parameters alone."""
        purpose = f"seed of repeat {repeat}" if repeat else "seed"
        return int(self.digest(purpose, self.named(point))[:8], 16) >> 1

    def trial(self, identity: str, point: Point, repeat: int = 0) -> str:
        purpose = f"{identity} repeat {repeat}" if repeat else identity
        return self.digest(purpose, list(self.named(point).items()))

    def search(self, identity: str, settings: str) -> str:
        return self.digest(identity, [*self.described_space, settings])

    def named(self, point: Point) -> dict[str, Any]:
        """A point's parameters by name and value, so that a changed space still finds its
        trials."""
        return {
            name: self._option_labels[name][at] if name in self._option_labels else at
            for name, at in zip(self.space.dimensions, point, strict=True)
            if at is not None
        }

    def digest(self, purpose: str, content: object) -> str:
        text = json.dumps([purpose, self._seed, content], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def described_space(self) -> list[Any]:
        dimensions = [
            [name, self._option_labels.get(name) or repr(dimension)]
            for name, dimension in self.space.dimensions.items()
        ]
        conditions = [[*places, sorted(options)] for *places, options in self.space.conditions]
        return [dimensions, conditions]

    @cached_property
    def _option_labels(self) -> dict[str, list[object]]:
        return {
            name: [_label(name, option) for option in dimension.options]
            for name, dimension in self.space.dimensions.items()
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
