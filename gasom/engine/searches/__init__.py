"""The state of one search, in rounds or asynchronous. The loop asks it for trials to run."""

from collections.abc import Callable

from gasom.cache import Cache
from gasom.engine.objective import Objective
from gasom.engine.result import Progress
from gasom.engine.searches.asynchronous import AsynchronousSearch
from gasom.engine.searches.base import Search
from gasom.engine.searches.rounds import SearchInRounds
from gasom.engine.settings import Settings
from gasom.engine.space import Dimensions


def begin(
    objective: Objective,
    dimensions: Dimensions,
    settings: Settings,
    cache: Cache,
    show: Callable[[Progress], object] | None = None,
) -> Search:
    kind = AsynchronousSearch if settings.asynchronous else SearchInRounds
    return kind(objective, dimensions, settings, cache, show)
