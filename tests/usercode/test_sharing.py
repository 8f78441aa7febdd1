import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gasom.usercode import sharing, shipping
from gasom.usercode.shipping import pack, unpack

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there, each worker gets a copy")


@pytest.fixture(autouse=True)
def _undone(monkeypatch):
    """These tests unpack in their own process."""
    with ExitStack() as in_force:
        monkeypatch.setattr(shipping, "_in_force", in_force)
        yield


def test_arrays_of_every_layout_arrive_equal_in_a_small_payload(tmp_path):
    table = np.random.default_rng(0).random((1000, 300))
    np.save(tmp_path / "on_disk.npy", table)
    data = {
        "whole": table,
        "columns": table[::-1, :-1],
        "thin": table[:, 5:50],
        "fortran": np.asfortranarray(table),
        "dates": np.arange(10**5).astype("M8[s]"),
        "records": np.ones(10**4, [("a", "i1"), ("b", "U3")]),
        "repeated": np.broadcast_to(table[0].copy(), (999, 300)),
        "mapped": np.load(tmp_path / "on_disk.npy", mmap_mode="r")[1:],
        "scalar": np.array(2.5),
        "objects": np.array([None, "a"]),
        "frame": pd.DataFrame(table).assign(text="some words"),
    }
    with closing(pack(data, None, local=True)) as payload:
        arrived = unpack(payload.data).job
    assert len(payload.data) < 50_000
    pd.testing.assert_frame_equal(arrived.pop("frame"), data["frame"])
    for name, array in arrived.items():
        np.testing.assert_array_equal(array, data[name], strict=True)
        assert array.flags.writeable == data[name].flags.writeable, name
    assert np.shares_memory(arrived["whole"], arrived["columns"])
    assert np.isfortran(arrived["fortran"])


@pytest.mark.parametrize("size, local", [(10, True), (10**6, True), (10**6, False)])
@pytest.mark.parametrize("linux", [True, False])
def test_a_trial_may_write_and_no_later_one_sees_it(monkeypatch, size, local, linux):
    if not linux:
        monkeypatch.delattr(os, "memfd_create", raising=False)
        monkeypatch.setattr(sharing, "_private_pages", lambda _: Path("absent").stat())
    data = {"array": np.ones(size), "doubled": False}
    with closing(pack(data, data, local)) as payload:
        loaded = unpack(payload.data)
        untouched = loaded.job
        with loaded.trial():
            assert loaded.job is untouched
            loaded.job["array"][-1] *= 2
            loaded.job["doubled"] = True
        with loaded.trial():
            assert (loaded.job["array"].sum(), loaded.job["doubled"]) == (size, False)
    assert data["array"].sum() == size


def test_the_users_array_stays_in_its_own_memory():
    array = np.arange(10**6)
    with closing(pack(array, None, local=True)) as payload:
        array[1::2] = -1
        np.testing.assert_array_equal(unpack(payload.data).job, np.arange(len(array)))
    assert (array[1::2] == -1).all()


@pytest.mark.slow
def test_a_killed_search_leaves_no_file_even_without_memory_files(tmp_path, wait_until):
    script = """
import os, numpy
from gasom.usercode.shipping import pack
vars(os).pop("memfd_create", None)
payload = pack(numpy.ones(10**6), None, local=True)
print(flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as process:
        process.stdout.readline()
        assert list(tmp_path.glob("gasom-*"))
        os.killpg(process.pid, signal.SIGKILL)
    wait_until(lambda: not list(tmp_path.glob("gasom-*")), seconds=10)
