"""Prints the scores of `run.py` as the tables of docs/benchmarks/new-meters.md."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

CASE = ["group", "window", "history", "model"]
RELEASE = "auto 0.2"  # from `run.py --label " 0.2"` under version 0.2


def geometric_mean(ratios: pd.DataFrame) -> pd.Series:
    return np.exp(np.log(ratios).mean())


def errors(scores: pd.DataFrame) -> pd.DataFrame:
    """MAE, with a row for each group, window and history, and a column for each model."""
    profile = scores["profile"].groupby(CASE[:-1]).last()
    return scores["mae"].unstack().assign(profile=profile)


def three_weeks(scores: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """On the windows that all these models have."""
    mae = errors(scores).xs(21, level="history")[[RELEASE, "profile", *models]].dropna()
    ratios = mae.div(mae[RELEASE], axis=0)
    table = ratios.groupby("group").apply(geometric_mean).T.assign(both=geometric_mean(ratios))
    table["standard error"] = table["both"] * np.log(ratios).sem()
    table["worst over profile"] = mae.div(mae["profile"], axis=0).max()
    others = scores.xs(21, level="history").unstack().loc[mae.index]
    table["holds"], table["failed"] = others["picp"].mean(), others["failed"].sum()
    table["CPU"] = others["cpu"].median()
    return table.rename_axis(f"{len(mae)} windows")


def by_history(scores: pd.DataFrame) -> pd.DataFrame:
    """Against the profile with 3 weeks, on the windows on which `pretrained` has every history."""
    mae = errors(scores)
    windows = mae["pretrained"].unstack().dropna().index
    mae = mae[mae.index.droplevel("history").isin(windows)]
    base = mae["profile"].xs(21, level="history").reindex(mae.index.droplevel("history"))
    table = mae.div(base.to_numpy(), axis=0).groupby(["group", "history"]).apply(geometric_mean)
    holds = scores["picp"].unstack().loc[mae.index, ["auto", "pretrained"]]
    table = table.join(holds.groupby(["group", "history"]).mean(), rsuffix=" holds")
    return table.rename_axis(columns=f"{len(windows)} windows")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", type=Path)
    rows = map(json.loads, parser.parse_args().scores.read_text().splitlines())
    scores = pd.DataFrame([dict(zip(CASE, row.pop("case"), strict=True)) | row for row in rows])
    scores = scores.set_index(CASE)
    with_chronos = three_weeks(scores, ["auto", "chronos-2", "pretrained"])
    for table in three_weeks(scores, ["auto"]), with_chronos, by_history(scores):
        print(table.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
