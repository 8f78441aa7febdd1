"""Where trials run: in this process, in local workers or on a Dask cluster."""

from typing import Any, Protocol

from gasom.cache import Cache
from gasom.engine.pools.base import Pool
from gasom.engine.pools.inline import InlinePool
from gasom.engine.pools.local import LocalPool
from gasom.engine.pools.process import WorkerSetup
from gasom.errors import check_extra
from gasom.usercode.shipping import worker_environment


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
    if settings.workers == 0:
        return InlinePool(cache, settings.threads)
    folder = None if cache.folder is None else str(cache.folder)
    setup = WorkerSetup(folder, settings.threads, worker_environment())
    if settings.scheduler in (None, ""):
        return LocalPool(settings.workers, setup, settings.device_names)
    check_extra("dask", "--scheduler", "distributed")
    from gasom.engine.pools.cluster import DaskPool

    return DaskPool(settings.scheduler, scheduler_address(settings.scheduler), setup)


def scheduler_address(scheduler: Any) -> Any:
    """The address of a Dask client or cluster. Anything else is returned as it is."""
    of_client = getattr(getattr(scheduler, "scheduler", None), "address", scheduler)
    return getattr(scheduler, "scheduler_address", of_client)
