from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gasom.errors import GasomError
from gasom.files import probe_writable, remove, write_atomically


def refuse(*args, **keywords):
    raise PermissionError(13, "Access is denied")


def test_a_probe_leaves_nothing_behind_and_takes_the_first_refusal(tmp_path, monkeypatch):
    probe_writable(tmp_path)
    assert not list(tmp_path.iterdir())
    tries = []
    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr("os.open", lambda *args: tries.append(args) or refuse())
        probe_writable(tmp_path)
    assert len(tries) == 1


def test_a_file_that_is_open_in_excel_is_named_and_kept(tmp_path, monkeypatch):
    path = tmp_path / "forecast.csv"
    path.write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(GasomError, match=r"forecast\.csv: it is open in .* Excel.* Close it"):
        write_atomically(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    with monkeypatch.context() as patch, pytest.raises(GasomError, match="Excel"):
        patch.setattr(Path, "unlink", refuse)
        remove(path)


def test_threads_may_write_one_file_at_once(tmp_path):
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(write_atomically, [tmp_path / "file"] * 400, ["whole"] * 400))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "whole")]
