"""Where trials run: in this process, in local workers or on a Dask cluster."""

from typing import Any, Protocol

from gasom.cache import Cache
from gasom.engine.pools.base import Pool
from gasom.engine.pools.inline import InlinePool
from gasom.engine.pools.local import LocalPool
from gasom.errors import check_extra


class PoolSettings(Protocol):
    """The settings of a search that choose its pool."""

    @property
    def workers(self) -> int | None: ...
    @property
    def threads(self) -> int: ...
    @property
    def scheduler(self) -> Any: ...
    @property
    def device_names(self) -> list[str]: ...


def open_pool(settings: PoolSettings, cache: Cache) -> Pool:
    if settings.scheduler not in (None, ""):
        check_extra("dask", "--scheduler", "distributed")
        from gasom.engine.pools.cluster import DaskPool

        return DaskPool(settings.scheduler, cache.folder is not None, settings.threads)
    if settings.workers == 0:
        return InlinePool(cache, settings.threads)
    return LocalPool(settings.workers, cache.folder, settings.threads, settings.device_names)


def scheduler_address(scheduler: Any) -> Any:
    """The address of a Dask client or cluster. Anything else is returned as it is."""
    of_client = getattr(getattr(scheduler, "scheduler", None), "address", scheduler)
    return getattr(scheduler, "scheduler_address", of_client)
