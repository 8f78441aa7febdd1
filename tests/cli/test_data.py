import argparse
import inspect
import json

import numpy as np
import pandas as pd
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


def test_each_shows_every_series_and_what_needs_a_look(command, series, tmp_path):
    table = pd.DataFrame({"a": series(10), "=late": series(9), "flat": 1.0, "gap": series(10, 1)})
    table.iloc[30:32, 3] = np.nan
    table.to_csv("all.csv")
    shown = command("data", "all.csv", "--each", "--export", "clean.csv")
    rows = {line.split()[0]: line.split()[1:] for line in shown.out.splitlines()[1:4]}
    assert rows["=late"][:7] == ["2021-01-04", "2021-01-12", "23:00", "1", "hour", "9", "9"]
    assert (rows["a"][-2], rows["gap"][-2], shown.status) == ("0", "2", 0)
    assert "Read 3 of 4 series" in shown.out
    assert "Late: '=late'" in shown.err
    assert "Not read: 'flat': The load is constant" in shown.err
    clean = pd.read_csv("clean.csv").groupby("unique_id")["load"]
    assert clean.count().to_dict() == {"a": 240, "'=late": 216, "gap": 240}
    assert clean.get_group("a").tolist() == table["a"].tolist()

    summary = json.loads(command("data", "all.csv", "--each", "--json").out)
    assert summary["series"]["gap"]["repairs"] == {"readings in short gaps filled": 2}
    assert list(summary["errors"]) == ["flat"]
    assert command("data", "all.csv", "--each", "--value", "flat").status == 2
    assert "Add --each" in command("data", "all.csv", "--names", "a").err


def test_the_export_holds_the_weather_on_the_loads_grid(command, series):
    series(3).to_csv("load.csv")
    hours = pd.date_range("2021-01-04", periods=33, freq="3h", name="time")
    pd.DataFrame({"wind_forecast": np.arange(33.0) * 3}, hours).to_csv("sky.csv")
    command("data", "load.csv", "--weather", "sky.csv", "--export", "both.csv")
    both = pd.read_csv("both.csv")
    assert both["wind_forecast"][:96].tolist() == list(range(96))
    assert both["load"].count() == 72
    refused = command("data", "load.csv", "--weather", "sky.csv", "--export", "sky.csv")
    assert "would overwrite" in refused.err
