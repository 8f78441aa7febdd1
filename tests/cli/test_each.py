import json
from pathlib import Path

import pandas as pd
import pytest

import gasom
from gasom.models.relative.ridge import Ridge

pytestmark = pytest.mark.slow

SEARCH = "search --each --model profile --trials 2 --folds 2 --refit 0 --workers 0"
NAMES = ["../x", "=1+1", "'=1+1", "a/b", "CON", "Feeder", "feeder", "<script>", "007", "NA", "a,b"]


def write(loads, path="meters.csv"):
    table = pd.concat(loads, names=["unique_id", "ds"]).rename("y")
    table.reset_index().to_csv(path, index=False)


def read(path):
    return pd.read_csv(path, dtype={"series": str}, keep_default_na=False)


def search(command, *flags):
    return command(*SEARCH.split(), "--dataset", "meters.csv", "--out", "run", *flags)


def test_names_stay_text_from_the_table_to_the_forecast(command, series):
    write({name: series(40, seed) for seed, name in enumerate(NAMES)} | {"short": series(9)})
    done = search(command, "--json")
    summary = json.loads(done.out)
    assert (done.status, summary["trials"]["evaluated"]) == (0, 2 * len(NAMES))
    assert (summary["series"]["succeeded"], summary["series"]["failed"]) == (len(NAMES), 1)
    guarded = [f"'{name}" if "=" in name else name for name in NAMES]
    table = read("run/series.csv")
    assert table["series"].tolist() == [*guarded, "short"]
    page = Path("run/report.html").read_text()
    assert "<script>" not in page
    scores = table[:-1].astype({"rmse": float, "naive_rmse": float})
    ratios = scores["rmse"] / scores["naive_rmse"]
    assert f"{(ratios < 1).sum()} of {len(NAMES)} series beat" in page
    assert page.index(f"<td>{ratios.max():.2f}<") < page.index(f"<td>{ratios.min():.2f}<")

    done = command("forecast", "run", "--output", "tomorrow.csv")
    forecasts = read("tomorrow.csv")
    assert list(forecasts) == ["series", "timestamp", "forecast", "lower", "upper"]
    assert forecasts["series"].tolist() == [name for name in guarded for _ in range(24)]
    assert done.err.count("long past") == 1
    assert set(read("tomorrow.warnings.csv")["series"]) == {*guarded, "short"}

    for name in ("../x", "Feeder", "feeder"):
        alone = json.loads(search(command, "--json", "--series", name).out)
        assert alone["trials"]["evaluated"] == 0
        assert alone["test"]["rmse"] == pytest.approx(scores["rmse"][NAMES.index(name)])
    assert len({page.parent.name.lower() for page in Path("run/series").glob("*/report.html")}) == 3
    assert {path.name for path in Path().iterdir() if path.is_dir()} == {"cache", "run"}


def test_newer_data_name_what_is_new_gone_stale_or_repaired(command, series):
    write({name: series(40, seed) for seed, name in enumerate(["kept", "spike", "stale", "gone"])})
    Path("places.csv").write_text("series,timezone\nkept,Asia/Tokyo\n")
    assert search(command, "--places", "places.csv", "--timezone", "UTC").status == 0
    newer = {"kept": series(45), "spike": series(45, 1), "stale": series(42, 2), "new": series(45)}
    newer["spike"].iloc[-1] *= 20
    write(newer, "newer.csv")
    done = command("forecast", "run", "--dataset", "newer.csv", "--real-clock")
    starts = dict(reversed([line.split(",")[:2] for line in done.out.splitlines()[1:]]))
    assert starts == {
        "kept": "2021-02-18T00:00:00+09:00",
        "spike": "2021-02-18T00:00:00+00:00",
        "stale": "2021-02-18T00:00:00+00:00",
        "new": "2021-02-18T00:00:00+00:00",
    }
    for words in [
        "'new': The series is new",
        "'gone': It has gone",
        "'stale': The last sound",
        "'spike': ",
    ]:
        assert words in done.err
    assert "new" in set(read("run/forecast.warnings.csv")["series"])
    assert command("forecast", "run", "--output", "meters.csv").status == 2


def test_a_run_that_finds_nothing_spares_the_last_one(command, series):
    write({"a": series(40)})
    search(command)
    write({"a": series(9)})
    done = search(command)
    assert (done.status, "Too little data" in done.err) == (2, True)
    assert gasom.read("run").errors == {}
    assert list(gasom.read("run/interrupted").errors) == ["a"]


def test_a_stop_midway_loses_no_finished_trial(command, series, monkeypatch):
    write({name: series(40, seed) for seed, name in enumerate("abc")})
    fit, fitted, stop_at = Ridge.fit, [], None

    def recording(self, history):
        if (history.name, len(fitted)) == stop_at:
            raise KeyboardInterrupt
        fitted.append((history.name, len(history), repr(self.params)))
        return fit(self, history)

    def ridge(*flags):
        fitted.clear()
        return search(command, "--model", "ridge", "--trials", "3", *flags).status, fitted.copy()

    monkeypatch.setattr(Ridge, "fit", recording)
    _, whole = ridge("--cache", "other", "--out", "whole")
    trials = [(name, params) for name, _, params in whole]
    second_of_b = list(dict.fromkeys(trial for trial in trials if trial[0] == "b"))[1]
    stop_at = "b", trials.index(second_of_b)
    assert ridge() == (130, whole[: stop_at[1]])
    rest, stop_at = whole[stop_at[1] :], None
    status, resumed = ridge()
    assert (status, sorted(resumed)) == (0, sorted(rest))
    assert Path("run/series.csv").read_bytes() == Path("whole/series.csv").read_bytes()


def test_a_saved_result_reads_back_and_forecasts(series):
    wide = pd.DataFrame({"a": series(40), "b": series(40, 1)})
    result = gasom.tune_each(wide, "profile", trials=2, folds=2, workers=0)
    gasom.save(result, "run")
    saved = gasom.read("run")
    pd.testing.assert_frame_equal(saved.table, result.table)
    pd.testing.assert_frame_equal(gasom.forecast(saved, wide), gasom.forecast(result))
    assert result.run("b").test["rmse"] == result.table["rmse"][1]
    with pytest.raises(gasom.InputError, match="Pass the data"):
        gasom.forecast("run")
    Path("run/series.jsonl").write_text("")
    with pytest.raises(gasom.InputError, match="damaged"):
        gasom.read("run")


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--each"], "needs --dataset"),
        (["--places", "p.csv"], "Add --each"),
        (["--each", "--fitness", "f.py:f"], "--each is for forecasters"),
    ],
)
def test_flags_that_do_not_go_together(command, flags, cure):
    done = command("search", *flags)
    assert (done.status, cure in done.err) == (2, True)
