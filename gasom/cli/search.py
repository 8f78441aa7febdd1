"""`gasom search`."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.flags import add_flags, flag_of, flagged, given
from gasom.cli.options import (
    add_shared_options,
    load_dataset,
    out_folder,
    warn_if_replacing,
)
from gasom.data.options import ManyReadOptions, ReadOptions
from gasom.engine.settings import FunctionSettings, Settings
from gasom.errors import InputError
from gasom.forecasting.settings import ScoringSettings
from gasom.keywords import keywords
from gasom.models.registry import MODELS
from gasom.runs.folder import BACKTEST_CSV, INTERRUPTED, to_json

# After Ctrl-C, the best so far is tested only if that takes no longer than about this.
_PROMPT_SECONDS = 2
_RESUMABLE = ("time_limit", "interrupted")

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what to tune").add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    repeatable: dict[str, Any] = {"action": "append", "default": []}
    models = f"The forecaster: {', '.join(MODELS)}. Default: som-nnsf."
    add("--model", metavar="NAME|file.py:Class", help=models)
    add("--with-size", help="Trade the forecaster's error against its size.", **switch)
    add(
        "--param",
        metavar="NAME=LO:HI[:STEP]|A,B|V",
        help="Fix a parameter or set its range.",
        **repeatable,
    )
    add(
        "--start-from",
        metavar="NAME=V,NAME=V|DIR",
        help="A first candidate, or an earlier run or cache.",
        **repeatable,
    )
    add("--feasible", metavar="file.py:fn", help="A test that a candidate must pass to be run.")
    add(
        "--no-progress",
        dest="progress",
        action="store_false",
        default=None,
        help="Show no progress.",
    )

    add = add_flags(parser, "any function", FunctionSettings, keywords(Settings)).add_argument
    add("--fitness", metavar="file.py:fn", help="A function marked @gasom.fitness(space).")
    add("--maximize", action="store_true", help="Look for the highest value.")

    add = add_flags(parser, "many series", ManyReadOptions, keywords(ReadOptions)).add_argument
    add("--each", help="Tune a model for each series.", **switch)
    add("--series", metavar="NAME", help="With --each: write this series' full run folder.")
    add_shared_options(parser)


def run(args: Namespace) -> int:
    from gasom.cli.show import show_summary
    from gasom.save_run import write_run

    _refuse_stray_flags(args)
    if args.each and args.series is None:
        from gasom.cli import each

        with redirect_stdout(sys.stderr):
            model, options = _forecaster_options(args)
        return each.run(args, model, options)
    with redirect_stdout(sys.stderr):  # whatever plugged-in code prints is not a result
        outcome, summary, folder = _fitness(args) if args.fitness else _forecaster(args)
    try:
        write_run(outcome, summary, folder)
    finally:  # a full disk must not hide the answer
        if args.json:
            print(to_json(summary), end="")
        else:
            show_summary(summary, folder)
    return exit_status(summary["stopped"]) or (0 if summary["best"] else 1)


def _refuse_stray_flags(args: Namespace) -> None:
    """A flag that would have no effect is a mistake, not something to pass over."""

    def refuse(names: Iterable[str], reason: str) -> None:
        for name in given(args, names):
            raise InputError(f"{flag_of(name)} {reason}")

    if not args.each:
        of_many = [name for name in keywords(ManyReadOptions) if name not in keywords(ReadOptions)]
        refuse([*of_many, "series"], "is for many series. Add --each, or leave it out.")
    if args.fitness:
        names = ["each", "dataset", "model", *keywords(ScoringSettings), *keywords(ReadOptions)]
        refuse(names, "is for forecasters, and has no effect on --fitness. Drop one.")
    elif args.maximize:
        raise InputError(
            "--maximize is for --fitness. To maximise a --metric, return its negative."
        )
    else:
        names = [name for name in keywords(FunctionSettings) if name not in keywords(Settings)]
        refuse(names, "is for --fitness, and has no effect on a forecaster. Leave it out.")


def _best_so_far(search: Callable[[], Any]) -> Any:
    """Run a search. Ctrl-C gives the best so far, if there is one."""
    from gasom.engine.result import Interrupted

    try:
        return search()
    except Interrupted as interruption:
        if not interruption.result.nearest:
            raise
        return interruption.result


def exit_status(stopped: str) -> int:
    from gasom.engine.views.display import STOPS

    if stopped in _RESUMABLE:
        log.info("%s Run the same command again to continue from there.", STOPS[stopped])
    return 130 if stopped == "interrupted" else 0


def describe_data(days: Any) -> None:
    import numpy as np

    from gasom.report.wording import printable

    last_with_load = np.flatnonzero(~np.isnan(days.values).all(axis=1))[-1]  # weather goes further
    span = f"{days.start} to {days.dates[last_with_load]}, {days.readings} readings a day"
    log.info("%s: %s", printable(days.name), span)
    for note in days.notes:
        if note not in days.warnings:  # which were logged as the data were read
            log.info("  %s", printable(note))
    for repair, count in days.repairs.items():
        log.info("  %s: %d", repair, count)


def _fitness(args: Namespace) -> tuple[Any, Any, Path]:
    from gasom.engine.narrow import narrow
    from gasom.engine.objective import declaration, objective_of
    from gasom.engine.optimize import search
    from gasom.engine.summary import summarise_search
    from gasom.usercode.plugins import load_plugin

    function = load_plugin(args.fitness)
    declared = declaration(function)
    if declared is None:
        raise InputError(f"{args.fitness} has no search space. Mark it @gasom.fitness(space).")
    changes, options = _parse(args, declared.space)
    settings = FunctionSettings(**options, progress=args.progress is not False)
    space = narrow(declared.space, changes)
    folder = out_folder(args, args.fitness)
    objective = objective_of(function, args.maximize or declared.maximize)
    warn_if_replacing(folder, args.fitness, None)
    result = _best_so_far(lambda: search(objective, space, settings))
    folder = _sparing_the_start(folder, settings, result.stopped)
    return result, {**summarise_search(result, settings), "fitness": args.fitness}, folder


def _forecaster(args: Namespace) -> tuple[Any, Any, Path]:
    from gasom.engine.summary import summarise_search
    from gasom.forecasting.saved import summarise_run
    from gasom.forecasting.tune import plan

    model, options = _forecaster_options(args)
    if args.each:
        from gasom.cli.each import one_series

        days, folder = one_series(args, model)
    else:
        days = load_dataset(args)
        folder = out_folder(args, days.name, model)
    tuning = plan(days, model, progress=args.progress is not False, **options)
    describe_data(days)
    warn_if_replacing(folder, tuning.model_name, days.source["dataset"])
    result = _best_so_far(tuning.search)
    folder = _sparing_the_start(folder, tuning.settings, result.stopped)
    refits = result.best.seconds * tuning.problem.model.blend_of
    if result.stopped == "interrupted" and refits > _PROMPT_SECONDS:
        if (folder / BACKTEST_CSV).exists():  # an untested search must not replace a tested one
            folder /= INTERRUPTED
        return result, summarise_search(result, tuning.settings), folder
    tested = tuning.evaluate(result)
    return tested, summarise_run(tested), folder


def _forecaster_options(args: Namespace) -> tuple[str, dict[str, Any]]:
    """The model, and the keywords of `tune`."""
    from gasom.models.registry import find_model

    model = "som-nnsf" if args.model is None else args.model
    changes, options = _parse(args, find_model(model).space)
    return model, options | given(args, keywords(ScoringSettings)) | {"params": changes}


def _parse(args: Namespace, space: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The changes to the space, and the search's settings."""
    from gasom.cli.params import parse_changes, parse_starts
    from gasom.usercode.plugins import load_plugin

    settings = flagged(args, FunctionSettings) | {
        "start_from": parse_starts(space, args.start_from)
    }
    if args.feasible is not None:
        settings["feasible"] = load_plugin(args.feasible)
    return parse_changes(space, args.param), settings


def _sparing_the_start(folder: Path, settings: Any, stopped: str) -> Path:
    """A stopped search can go on only while the run that it started from is still there."""
    start = settings.start_from
    is_start = isinstance(start, Path) and start.expanduser().resolve() == folder.resolve()
    return folder / INTERRUPTED if is_start and stopped in _RESUMABLE else folder
