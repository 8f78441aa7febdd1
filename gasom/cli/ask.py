"""`gasom ask`: a study's next trial, as a line of JSON."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from gasom.cli.flags import add_flags, flagged
from gasom.cli.study_json import parse_json, trial_json
from gasom.engine.settings import StudySettings
from gasom.errors import InputError, check_whole

NO_TRIAL_LEFT = 3  # the exit status


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="STUDY", help="The study's name.")
    parser.add_argument(
        "--space",
        metavar="FILE|JSON",
        help='The space of a new study, such as {"x": {"kind": "Float", "low": 0, "high": 1}}.',
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--count", type=int, default=1, metavar="N", help="Ask for so many, a line each.")
    add("--again", type=int, metavar="TRIAL", help="Hand out this open trial again.")
    add("--open", action="store_true", help="List the open trials, and ask for none.")
    parser.add_argument(
        "--stale-after",
        type=float,
        metavar="SECONDS",
        help="Hand out a trial again if it has been open so long.",
    )
    parser.add_argument("--start-from", metavar="DIR", help="An earlier run folder or cache.")
    add_flags(parser, "the study, which remembers these", StudySettings)


def run(args: Namespace) -> int:
    from gasom.engine.shared_study import NoTrialLeft, Study
    from gasom.engine.space_json import space_from_json

    check_whole("--count", args.count, 1, 10_000)
    space = None if args.space is None else space_from_json(_read_space(args.space))
    settings = flagged(args, StudySettings)
    study = Study(space, name=args.name, start_from=args.start_from, **settings)
    if args.open or args.again is not None:
        for trial in study.open_trials if args.open else [study.ask_again(args.again)]:
            print(json.dumps(trial_json(trial)))
        return 0
    for given_out in range(args.count):
        try:
            print(json.dumps(trial_json(study.ask(stale_after=args.stale_after))), flush=True)
        except NoTrialLeft as end:
            print(end, file=sys.stderr)
            return 0 if given_out else NO_TRIAL_LEFT
    return 0


def _read_space(given: str) -> Any:
    if given == "-" or given.lstrip().startswith("{"):
        return parse_json(given, "--space")
    try:
        text = Path(given).expanduser().read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read the space in {given}: {error.strerror}.") from None
    return parse_json(text, given)
