import argparse
import inspect
import json

import pytest

from gasom.cli import data
from gasom.cli.flags import add_flags, flagged
from gasom.data.load import load
from gasom.data.options import ReadOptions
from gasom.errors import InputError


def run(*arguments):
    parser = argparse.ArgumentParser()
    data.add_arguments(parser)
    return data.run(parser.parse_args(map(str, arguments)))


@pytest.fixture
def meter(tmp_path):
    """One day whose load is the hour less one, without 03:00 and from 10:00 to 15:00."""
    hours = [hour for hour in range(24) if hour != 3 and not 10 <= hour <= 15]
    rows = [f"31.01.2024 {hour:02}:00;{hour - 1},0" for hour in hours]
    path = tmp_path / "meter.csv"
    path.write_text("\n".join(["Zeit;[bold]Last\x1b[0m", *rows]))
    return path


def test_the_summary_shows_columns_span_step_and_repairs(meter, capsys):
    assert run(meter) == 0
    out = capsys.readouterr().out
    for expected in (
        r"Load from '[bold]Last\x1b[0m', time from 'Zeit'",
        "2024-01-31 00:00:00 to 2024-01-31 23:00:00",
        "1 hour",
        "MAPE is undefined",
        "readings in short gaps filled: 1",
        "readings in long gaps left missing: 6",
    ):
        assert expected in out


def test_export_and_json(meter, tmp_path, capsys):
    run(meter, "--export", tmp_path / "out.csv", "--json", "--holidays", "DE")
    rows = [f"2024-01-31T{h:02}:00:00,{'' if 10 <= h <= 15 else h - 1}" for h in range(24)]
    assert (tmp_path / "out.csv").read_text().splitlines() == ["timestamp,load", *rows]
    summary = json.loads(capsys.readouterr().out)
    assert (summary["step_seconds"], summary["readings"], summary["complete_days"]) == (3600, 18, 0)
    assert summary["source"] == {"dataset": str(meter), "holidays": "DE"}


def test_export_never_replaces_the_data(meter, monkeypatch):
    before = meter.read_bytes()
    monkeypatch.setenv("GASOM_DATA", str(meter.parent))
    for dataset in (meter, meter.parent, "meter"):
        with pytest.raises(InputError, match="--export"):
            run(dataset, "--export", meter)
    assert meter.read_bytes() == before


def test_every_option_of_load_has_a_flag():
    parser = argparse.ArgumentParser()
    add_flags(parser, "reading", ReadOptions)
    keywords = set(inspect.signature(load).parameters) - {"dataset", "cache", "latest"}
    assert set(vars(parser.parse_args([]))) == keywords
    given = parser.parse_args(["--date-order", "dmy", "--covariates", "a, b", "--covariates", "c"])
    assert flagged(given, ReadOptions) == {"date_order": "dmy", "covariates": ["a", "b", "c"]}
