"""What tuning and forecasting many series share: the pool, and reading a series on it."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from tempfile import TemporaryDirectory

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.many import Series
from gasom.engine.loop import Work
from gasom.engine.pools import open_pool
from gasom.engine.pools.base import Pool, Store
from gasom.engine.settings import Settings
from gasom.engine.works import Chore, Errand
from gasom.forecasting.many.notices import without_repeats


@contextmanager
def one_pool(settings: Settings, keeps: bool = True) -> Iterator[tuple[Pool, Cache]]:
    """A cache that is not to be kept is a temporary folder, as in memory it would only grow."""
    with ExitStack() as stack:
        folder = settings.cache
        if folder is None or not keeps:
            folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        cache = stack.enter_context(Cache(folder))
        stack.enter_context(without_repeats())
        yield stack.enter_context(closing(open_pool(settings, cache))), cache


class _Reading(Chore):
    def do(self, series: Series, store: Store) -> Days:
        return series.days()


def reading(series: Series, settings: Settings) -> Generator[Work, None, Days]:
    if settings.scheduler and not series.shares:  # its file is on this machine alone
        return series.days()
    yield (errand := Errand(_Reading(), series))
    return errand.answer
