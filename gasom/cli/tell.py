"""`gasom tell`: store how a study's trial ended."""

import json
import re
from argparse import ArgumentParser, Namespace
from typing import Any

from gasom.cli.flags import given
from gasom.cli.study_json import parse_json, trial_json
from gasom.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -1e-3 for a flag.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)
    add = parser.add_argument
    add("name", metavar="STUDY", help="The study's name.")
    add(
        "trial",
        metavar="TRIAL",
        help="The trial's number. To add a result from elsewhere, its parameters as JSON.",
    )
    add(
        "value",
        nargs="?",
        metavar="VALUE",
        help='JSON: a number, a list, or an object with "value" and details. - reads it from the '
        "standard input.",
    )
    add("--error", metavar="TEXT", help="The trial failed, for this reason.")
    add("--abandon", action="store_true", default=None, help="Give the trial up.")
    add(
        "--report",
        type=float,
        metavar="VALUE",
        help='An intermediate value. Stop the trial if the answer has "state": "pruned".',
    )
    add("--step", type=float, help="The step of that report.")
    add("--cache", metavar="DIR", help="The folder that holds the study. Default: cache.")


def run(args: Namespace) -> int:
    from gasom.engine.shared_study import Study

    if len(given(args, ["value", "error", "abandon", "report"])) != 1:
        raise InputError("Give one of: a VALUE, --error, --abandon or --report.")
    if args.step is not None and args.report is None:
        raise InputError("--step is the step of a --report. Add that, or leave it out.")
    trial = parse_json(args.trial, "TRIAL")
    study = Study(name=args.name, **given(args, ["cache"]))
    if args.report is not None:
        state = "pruned" if study.report(trial, args.report, args.step) else "open"
        print(json.dumps({"trial": trial, "state": state}))
        return 0
    if args.abandon:
        told = study.abandon(trial)
    else:
        outcome = {"error": args.error} if args.value is None else {"value": _value(args.value)}
        told = (study.add if isinstance(trial, dict) else study.tell)(trial, **outcome)
    best = next(map(trial_json, study.result.ranked), None)
    print(json.dumps(trial_json(told) | {"best": best}))
    return 0


def _value(text: str) -> Any:
    try:
        return float(text)  # other languages print .5, nan and Inf, which are not JSON
    except ValueError:
        return parse_json(text, "VALUE")
