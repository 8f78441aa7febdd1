import csv
import json
from pathlib import Path

import pandas as pd
import pytest

import gasom

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="alert(1)">$\\bad{$&amp;'
FEW = {"population": 3, "generations": 1, "folds": 2, "workers": 0}


def test_markup_and_formulas_in_parameters_stay_text(page):
    options = [MARKUP, "=1+1", "@x", "-y", "a\r=b", "\x1b[2J", -1.5]
    space = {"=name": gasom.Choice(options), MARKUP: gasom.Int(1, 4), "value": gasom.Int(0, 0)}

    def loss(params):
        if params["=name"] == "@x":
            raise ValueError(MARKUP)
        return -1.0 * (params["=name"] == MARKUP), params[MARKUP]

    gasom.save(gasom.minimize(loss, space, strategy="random", workers=0), "run")
    shown = page("run/report.html")
    assert f"ValueError: {MARKUP}" in shown.text
    assert shown.has_in_order("Pareto front", "What matters", "against each parameter")
    with Path("run/trials.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    escaped = {MARKUP, "'=1+1", "'@x", "'-y", "a\r'=b", "\x1b[2J", "-1.5"}
    assert {row["'=name"] for row in rows} == escaped
    assert {row["value"] for row in rows} == {"-1.0", "-0.0", ""}
    assert {row["param_value"] for row in rows} == {"0"}


def test_a_forecaster_s_page_answers_the_analyst_first(series, page):
    name = "<b>meter.csv"
    series().drop("2021-02-01 05:00").rename(f"{MARKUP} (kW)").to_csv(name)
    gasom.save(gasom.tune(name, **FEW), "run")

    shown = page("run/report.html")
    assert shown.has_in_order(
        *("<b>meter", "naive forecast", "The forecast for Tuesday 4 May 2021", "The whole series"),
        *("<img src=x", "gaps", "bias, kW", "A typical week", "By month", "Daily patterns"),
        *("The search", "Convergence"),
    )
    assert "What matters" not in shown.text
    assert "repaired" in shown.images[1]
    tomorrow = gasom.forecast("run")["forecast"]
    assert f"Peak: {tomorrow.max():.0f} kW at {tomorrow.idxmax():%a %H:%M}" in shown.text
    assert f"Energy: {tomorrow.sum():.0f} kWh" in shown.text

    result, table = json.loads(Path("run/result.json").read_text()), pd.read_csv("run/backtest.csv")
    assert list(table) == ["timestamp", "actual", "forecast", "lower", "upper"]
    assert table["timestamp"][0] == "2021-03-29T00:00:00"
    errors = table["forecast"] - table["actual"]
    assert result["test"]["mae"] == pytest.approx(errors.abs().mean())
    inside = table["actual"].between(table["lower"], table["upper"])
    assert result["test"]["picp"] == pytest.approx(100 * inside.mean())
    assert result["best"]["value"] == pytest.approx(pd.read_csv("run/trials.csv")["value"].min())


def test_the_pages_of_many_series_link_to_each_other(series, page, command):
    meters = {MARKUP: series(), "a/b": 1000 * series(seed=1), "a-b": series(seed=2)}
    long = pd.concat(meters, names=["unique_id", "ds"]).rename("y")
    long.to_csv("meters.csv")
    search = ["search", "--dataset", "meters.csv", "--each", "--model", "ridge", "--out", "run"]
    search += [f"--{name}={value}" for name, value in FEW.items()]
    command(*search)
    assert command(*search, "--series", "a/b").status == 0

    overview, scores = page("run/report.html"), pd.read_csv("run/series.csv", index_col="series")
    worst_first = (scores["rmse"] / scores["naive_rmse"]).sort_values(ascending=False).index
    assert overview.has_in_order("The total for Tuesday 4 May 2021", *worst_first)
    assert overview.classes.count("curve") == 4
    assert f"{scores['mae'].mean():.0f}" not in overview.text
    own_pages = [page(path) for path in dict.fromkeys(overview.links)]
    assert len(own_pages) == 3
    reached = {link for one in own_pages for link in one.links}
    [full] = Path("run/series").glob("*/report.html")
    assert reached == {*overview.links, overview.path.resolve(), full.resolve()}
    assert page(full).links == [overview.path.resolve()]

    long.drop("a-b").mul(2).to_csv("meters.csv")
    command(*search)
    own_pages = list(map(page, Path("run/pages").iterdir()))
    assert len(own_pages) == 2
    assert not any(full.resolve() in one.links for one in own_pages)  # it has other scores


def test_a_folder_keeps_directions_constraints_and_repeats(page):
    def loss(params, seed):
        return {"value": (params["x"], params["x"] + seed % 7), "size": params["x"]}

    settings = {"directions": ["max", "min"], "constraints": {"size": (None, 0.5)}, "confirm": 3}
    space = {"x": gasom.Float(0, 1)}
    result = gasom.minimize(loss, space, strategy="random", trials=12, workers=0, **settings)
    gasom.save(result, "run")
    again = gasom.read("run")
    assert (again.trials, again.front, again.best) == (result.trials, result.front, result.best)
    assert again.best.value == max(t.value for t in result.trials if t.value <= 0.5)
    assert again.confirmed.values == 3 * [again.best.value]
    assert page("run/report.html").has_in_order("size ≤ 0.5", "over 3 fresh seeds", "Pareto front")


def test_a_search_with_no_feasible_trial_is_saved_and_shows_the_nearest(page, command):
    Path("mine.py").write_text(
        "import gasom\n@gasom.fitness({'n': gasom.Int(3, 6)})\n"
        "def loss(params): return {'value': -params['n'], 'size': params['n']}"
    )
    flags = ("--fitness", "mine.py:loss", "--workers", 0, "--out", "run")
    done = command("search", *flags, "--constraints", "size=:2")
    assert done.status == 1
    assert "No trial is feasible. The nearest: n=3" in done.out
    assert "No trial is feasible" in page("run/report.html").text
    assert gasom.read("run").nearest.params == {"n": 3}
