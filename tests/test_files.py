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
