import pytest


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a Dask scheduler on loopback, with one worker of two threads."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "protocol": "tcp"}
    scratch = tmp_path_factory.mktemp("dask")
    with distributed.LocalCluster(dashboard_address=None, local_directory=scratch, **settings) as c:
        yield c.scheduler_address
