import pytest

ON_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="session")
def make_cluster(tmp_path_factory):
    """A Dask cluster in this process, which spares starting any but the trials' own."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")

    def make(**settings):
        scratch = tmp_path_factory.mktemp("dask")
        return distributed.LocalCluster(
            processes=False, local_directory=scratch, **ON_LOOPBACK | settings
        )

    return make


@pytest.fixture(scope="module")
def client(make_cluster):
    """Of a cluster with two workers of one thread."""
    from distributed import Client

    with (
        make_cluster(n_workers=2, threads_per_worker=1) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
