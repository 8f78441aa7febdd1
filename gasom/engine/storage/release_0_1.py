"""Finding the trials that version 0.1 stored."""

from gasom.engine.space import Float, Point
from gasom.engine.storage.keys import Keys


def unordered_keys(
    keys: Keys, identity: str, point: Point, reads_in_order: bool, has_starts: bool
) -> list[str]:
    """The key of version 0.1, which ignores the order of the parameters, if it may be trusted.

    It may if the function ignores that order too, or if the point has a drawn Float: draws follow
    the order, so only the same order gives the same value again.
    """
    named, dimensions = keys.named(point), keys.space.dimensions
    is_drawn = not has_starts and any(
        isinstance(d := dimensions[name], Float) and not d.levels and d.low < value < d.high
        for name, value in named.items()
    )
    order_matters = len(named) > 1 and reads_in_order
    return [keys.digest(identity, named)] if is_drawn or not order_matters else []
