import pytest

from gasom.engine.pools.inline import thread_limit


@pytest.fixture(autouse=True)
def _one_thread():
    """As in a worker. On small matrices, further threads only wait for each other."""
    with thread_limit(1):
        yield
