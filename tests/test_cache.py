import hashlib
import io
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import diskcache
import numpy as np
import pytest

import gasom
from gasom.cache import STORE, Cache

DATABASE = Path("cache", STORE, "cache.db")
SPACE = {"x": gasom.Int(1, 4)}


def execute(statement, *values):
    with closing(sqlite3.connect(DATABASE)) as database, database:
        database.execute(statement, values)


def search():
    return gasom.minimize(lambda params: params["x"], SPACE, workers=0)


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_entries_come_back_from_a_new_handle():
    with Cache("cache") as cache:
        cache.write_trial("k", {"values": [0.1 + 0.2]})
        cache.array("k", lambda: np.float32([[1, 2]]))
    with Cache("cache") as cache:
        assert cache.read_trial("k") == {"values": [0.30000000000000004]}
        np.testing.assert_array_equal(cache.array("k", None), np.float32([[1, 2]]), strict=True)


def test_a_damaged_trial_is_recomputed_with_a_warning(caplog):
    first = search()
    execute(
        "UPDATE Cache SET value = CAST(replace(value, '[1.0]', '[0.0]') AS BLOB) "
        "WHERE instr(value, CAST('[1.0]' AS BLOB))"
    )
    second = search()
    assert second.trials == first.trials
    assert second.counts == {"evaluated": 1, "cached": 3, "failed": 0}
    assert "damaged entry" in caplog.text


def test_pickles_are_never_loaded():
    with Cache("cache") as cache:
        cache.write_trial("k", {})
        cache.array("k", lambda: [0])
    trap = pickle.dumps(Trap())
    execute("UPDATE Cache SET mode = 4, value = ? WHERE key = 'trial:k'", trap)
    execute("INSERT INTO Cache (key, raw, mode, value) VALUES (?, 0, 4, ?)", trap, trap)
    array = io.BytesIO()
    np.save(array, np.array([Trap()]), allow_pickle=True)
    signed = hashlib.sha256(b"array:k" + array.getvalue()).digest() + array.getvalue()
    execute("UPDATE Cache SET value = ? WHERE key = 'array:k'", signed)
    with Cache("cache") as cache:
        assert cache.read_trial("k") is None
        assert cache.array("k", lambda: [7]) == [7]
        assert cache.count()["array"] == 1
    assert not Path("sprung").exists()


def test_a_damaged_database_is_named_left_alone_and_can_be_cleared(command):
    search()
    DATABASE.write_bytes(b"no database" * 500)
    with pytest.raises(gasom.InputError, match=r"is damaged.*gasom cache clear"):
        search()
    assert DATABASE.read_bytes() == b"no database" * 500
    assert command("cache", "clear").status == 0
    assert search().counts["evaluated"] == 4


def test_a_newer_format_is_neither_read_nor_cleared(command):
    search()
    DATABASE.with_name("format").write_text("2")
    with pytest.raises(gasom.InputError, match="Upgrade gasom"):
        search()
    assert command("cache", "clear").status == 2
    assert DATABASE.exists()


def test_a_folder_that_cannot_be_written_is_refused():
    Path("cache").write_text("a file")
    with pytest.raises(gasom.InputError, match=r"Cannot write to the cache.*--cache"):
        search()


@pytest.mark.slow
def test_a_disk_that_fills_up_keeps_the_search_and_the_finished_trials():
    script = """
import resource, sys, gasom
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
result = gasom.minimize(lambda p: p["x"], {"x": gasom.Float(0, 1)}, strategy="ga", workers=0)
print(result.best.value, len(result.trials), result.counts["cached"])
"""
    full, roomy = (
        subprocess.run([sys.executable, "-c", script, disk], capture_output=True, text=True)
        for disk in ("full", "roomy")
    )
    assert full.stderr.count("disk is full") == 1
    assert full.stdout.split()[:2] == roomy.stdout.split()[:2]
    assert 0 < int(roomy.stdout.split()[2]) < 300


def test_info_and_clear_touch_only_what_gasom_wrote(command):
    assert "no trials" in command("cache", "info").out
    assert not Path("cache").exists()
    with diskcache.Cache("cache") as theirs:
        theirs["mine"] = 1
    before = sorted(Path("cache").rglob("*"))
    search()
    assert "4 trials" in command("cache", "info").out
    command("cache", "clear")
    assert sorted(Path("cache").rglob("*")) == before
    with diskcache.Cache("cache") as theirs:
        assert list(theirs) == ["mine"]


@pytest.mark.slow
def test_an_array_is_computed_once_though_two_workers_want_it(tmp_path):
    def loss(params, cache):
        def compute():
            import time

            with (tmp_path / "log").open("a") as log:
                log.write("x")
            time.sleep(1)
            return np.arange(5)

        return cache.array("shared", compute)[params["x"]]

    result = gasom.minimize(loss, SPACE, workers=2)
    assert sorted(trial.value for trial in result.trials) == [1, 2, 3, 4]
    assert (tmp_path / "log").read_text() == "x"


def test_an_edited_function_does_not_get_the_old_arrays():
    old = gasom.minimize(lambda p, cache: cache.array("k", lambda: 1), SPACE, workers=0)
    new = gasom.minimize(lambda p, cache: cache.array("k", lambda: 2), SPACE, workers=0)
    assert (old.best.value, new.best.value) == (1, 2)


def test_a_large_array_is_a_file_that_is_checked_and_cleared(monkeypatch, command):
    monkeypatch.setattr("gasom.cache.arrays.LARGEST_IN_DATABASE", 100)
    array = np.asfortranarray(np.arange(200_000.0).reshape(2, -1))
    with Cache("cache") as cache:
        cache.array("k", lambda: array)
    with Cache("cache") as cache:
        np.testing.assert_array_equal(cache.array("k", None), array, strict=True)
        (file,) = Path("cache").rglob("*.npy")
        assert DATABASE.stat().st_size < array.nbytes / 10 < file.stat().st_size
        file.write_bytes(file.read_bytes()[:-1] + b"!")
        assert cache.array("k", lambda: array + 1)[0, 0] == 1
    command("cache", "clear")
    assert list(Path("cache").iterdir()) == []


def mount_here(monkeypatch, kind, options):
    mounts = [("/", "ext4", "rw"), (Path.cwd(), "autofs", "rw"), (Path.cwd(), kind, options)]
    partitions = [SimpleNamespace(mountpoint=str(at), fstype=k, opts=o) for at, k, o in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: partitions)


def journal_mode():
    with closing(sqlite3.connect(DATABASE)) as database:
        return database.execute("PRAGMA journal_mode").fetchone()[0]


def test_a_network_disk_gets_the_rollback_journal_for_good(monkeypatch):
    for kind, mode in ("ext4", "wal"), ("nfs4", "delete"), ("ext4", "delete"):
        mount_here(monkeypatch, kind, "rw,local_lock=none")
        assert (search().best.value, journal_mode()) == (1, mode)


@pytest.mark.parametrize(
    "kind, options", [("nfs", "rw,nolock"), ("lustre", "localflock"), ("fuse.sshfs", "rw")]
)
def test_a_network_disk_without_shared_locks_is_refused(monkeypatch, kind, options):
    mount_here(monkeypatch, kind, options)
    with pytest.raises(gasom.InputError, match=rf"network disk \({kind}.*GASOM_TRUST_LOCKS=1"):
        search()
    assert not Path("cache").exists()
    monkeypatch.setenv("GASOM_TRUST_LOCKS", "1")
    assert (search().best.value, journal_mode()) == (1, "delete")
