"""`pretrained`: the search of `auto`, with Chronos-2 as a further member of the blend."""

from gasom.data.days import Days
from gasom.engine.space import Dimensions
from gasom.models.base import FixedMember, Forecaster
from gasom.models.pretrained.chronos import Chronos
from gasom.models.pretrained.weights import find_weights
from gasom.models.relative.auto import Auto, share_for

LEARNER = "chronos-2"
# Its share of the blend for so many days of history.
SHARES = {21: 0.65, 365: 0.4, 1095: 0.15}


class Pretrained(Auto):
    parts = Auto.parts | {LEARNER: Chronos}
    calibration_days = 56  # each costs Chronos-2 about a CPU second
    size = Forecaster.size  # none: `with_size` would keep one trial, and drop Chronos-2

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        find_weights()
        super().prepare(backend, space)

    @classmethod
    def weights_checksum(cls) -> str:
        return find_weights().checksum

    @classmethod
    def fixed_members(cls, history: Days, space: Dimensions) -> list[FixedMember]:
        weights = find_weights()
        params = {"learner": LEARNER, "revision": weights.revision, "checksum": weights.checksum}
        chronos = FixedMember(params, share_for(history, SHARES))
        return [*super().fixed_members(history, space), chronos]
