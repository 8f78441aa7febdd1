"""Tests models on windows that stand for new meters, and adds their scores to a JSON Lines file.

`table.py` prints the file. Scores that are in it already are not computed again. For models that it
has, an earlier release can run this script too: give it a `--label`.
"""

import argparse
import json
import logging
import time
from contextlib import nullcontext
from itertools import product
from pathlib import Path

from windows import FILES, LEAD, PERIODS, Window, windows

import gasom


def scores(window: Window, history: int, model: str, cache: Path) -> dict[str, float]:
    started, days = time.process_time(), window.days(history)
    options = {"lead": LEAD, "test_from": window.test_from, "workers": 0, "cache": cache}
    if model == "chronos-2":
        return {"mae": error_of_chronos(days, options)}
    run = gasom.tune(days, model, progress=False, **options)
    return {
        "mae": run.test["mae"],
        "picp": run.test["picp"],
        "profile": run.baselines["profile"]["mae"],
        "failed": run.search.counts["failed"],
        "cpu": time.process_time() - started,
    }


def error_of_chronos(days, options: dict) -> float:
    """The test MAE of Chronos-2 alone, given what `pretrained` gives it. They share the cache."""
    from gasom.forecasting.pipeline import Pipeline
    from gasom.forecasting.scoring.members import Member
    from gasom.forecasting.tune import plan

    tuning = plan(days, "pretrained", **options)
    problem, test = tuning.problem, tuning.test.take(tuning.test.scored)
    chronos = Member(problem.model.fixed_members(days, problem.model.space)[-1].params, seed=0)
    with problem.open_cache(options["cache"]) as cache:
        forecast = Pipeline(problem, days, cache).predict([chronos], test).values
    return float(abs(forecast - test.actual(days)).mean())


def precision(bfloat16: bool):
    if not bfloat16:
        return nullcontext()
    import torch

    return torch.autocast("cpu", torch.bfloat16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds {' and '.join(FILES.values())}")
    parser.add_argument("scores", type=Path, help="the file to add to")
    parser.add_argument("--models", nargs="+", default=["auto"], help="or chronos-2")
    parser.add_argument("--history", nargs="+", type=int, default=[21], help="in days")
    parser.add_argument("--windows", type=int, default=70, help="of countries, and of offices")
    parser.add_argument("--purpose", choices={p for p, _ in PERIODS}, default="report")
    parser.add_argument("--label", default="", help="is added to the models' names")
    parser.add_argument("--cache", type=Path, required=True, help="a folder for this script alone")
    parser.add_argument("--bfloat16", action="store_true", help="thrice as fast on some CPUs")
    args = parser.parse_args()
    logging.disable(logging.WARNING)

    args.scores.touch()
    done = [json.loads(line)["case"] for line in args.scores.read_text().splitlines()]
    groups = [windows(args.folder, args.purpose, group, args.windows) for group in FILES]
    in_turns = [window for pair in zip(*groups, strict=True) for window in pair]
    for window, history, model in product(in_turns, args.history, args.models):
        case = [window.group, str(window), history, model + args.label]
        if case not in done:
            with precision(args.bfloat16):
                row = {"case": case, **scores(window, history, model, args.cache)}
            with args.scores.open("a") as file:
                print(json.dumps(row), file=file)


if __name__ == "__main__":
    main()
