import base64
import csv
import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import gasom
from gasom.report.wording import verdict

MARKUP = '<img src=x onerror="alert(1)">$\\bad{$&amp;'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.sources = "", set(), []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def check_inert(self):
        assert "script" not in self.tags
        for source in self.sources:
            image = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
            assert not any(e.tag.endswith("img") for e in ElementTree.fromstring(image).iter())


def test_markup_and_formulas_in_parameters_stay_text():
    options = [MARKUP, "=1+1", "@x", "-y", "a\r=b", "\x1b[2J", -1.5]
    space = {"=name": gasom.Choice(options), MARKUP: gasom.Int(1, 2), "value": gasom.Int(0, 0)}

    def loss(params):
        if params["=name"] == "@x":
            raise ValueError(MARKUP)
        return -1.0 * (params["=name"] == MARKUP), params[MARKUP]

    gasom.save(gasom.minimize(loss, space, workers=1), "run")
    page = Page("run/report.html")
    page.check_inert()
    assert f"ValueError: {MARKUP}" in page.text
    assert "Pareto front" in page.text
    with Path("run/trials.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    escaped = {MARKUP, "'=1+1", "'@x", "'-y", "a\r'=b", "\x1b[2J", "-1.5"}
    assert {row["'=name"] for row in rows} == escaped
    assert {row["value"] for row in rows} == {"-1.0", "-0.0", ""}
    assert {row["param_value"] for row in rows} == {"0"}


def test_a_forecaster_s_folder_is_complete_and_consistent(series):
    name = "<b>meter.csv"
    series().drop("2021-02-01 05:00").rename(MARKUP).to_csv(name)
    gasom.save(gasom.tune(name, population=3, generations=2, folds=2), "run")

    page = Page("run/report.html")
    page.check_inert()
    assert "b" not in page.tags
    order = ["<b>meter", "naive forecast", "Convergence", "each parameter", "A typical week"]
    order += [
        "The worst week",
        "By month",
        "Daily patterns",
        "expect pattern",
        "<img src=x",
        "gaps",
    ]
    places = [page.text.index(phrase) for phrase in order]
    assert places == sorted(places)

    result, table = json.loads(Path("run/result.json").read_text()), pd.read_csv("run/backtest.csv")
    assert list(table) == ["timestamp", "actual", "forecast", "lower", "upper"]
    assert table["timestamp"][0] == "2021-03-29T00:00:00"
    assert result["test"]["mae"] == pytest.approx(
        (table["actual"] - table["forecast"]).abs().mean()
    )
    inside = table["actual"].between(table["lower"], table["upper"])
    assert result["test"]["picp"] == pytest.approx(100 * inside.mean())
    assert result["best"]["value"] == pytest.approx(pd.read_csv("run/trials.csv")["value"].min())


@pytest.mark.parametrize("ours, words", [(6, "25.0 % lower"), (9, "does not beat")])
def test_the_verdict_is_against_the_better_naive_forecast(ours, words):
    baselines = {"yesterday": {"rmse": 10}, "last_week": {"rmse": 8}}
    assert words in verdict({"model": "m", "test": {"rmse": ours}, "baselines": baselines})[1]
