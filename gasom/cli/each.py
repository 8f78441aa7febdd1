"""`gasom search --each`."""

import logging
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.flags import flagged
from gasom.cli.options import out_folder, warn_if_replacing
from gasom.cli.show_many import show_many
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.sources.catalog import location
from gasom.errors import InputError
from gasom.files import check_not_source
from gasom.forecasting.many.result import series_named
from gasom.forecasting.many.tune import EachTuning, report_failures
from gasom.notices import log_notices
from gasom.runs.folder import (
    SERIES_CSV,
    folder_for_many,
    series_folder,
    to_json,
)
from gasom.save_run import write_each

log = logging.getLogger(__name__)


def run(args: Namespace, model: str, options: dict[str, Any]) -> int:
    with redirect_stdout(sys.stderr):  # whatever plugged-in code prints is not a result
        folder = _folder(args, model)
        options = (
            options | flagged(args, ManyReadOptions) | {"progress": args.progress is not False}
        )
        tuning = EachTuning(args.dataset, model, **options)
        check_not_source(folder / SERIES_CSV, location(args.dataset), "--out")
        warn_if_replacing(folder, tuning.config.name, tuning.source["dataset"], many=True)
        result = tuning.tune()
    if result.stopped == "interrupted" and not result.summary["series"]["succeeded"]:
        raise KeyboardInterrupt
    folder = folder_for_many(folder, result.summary["series"])
    try:
        write_each(result, folder)
    finally:  # a full disk must not hide the answer
        if args.json:
            print(to_json(result.summary), end="")
        report_failures(result)
        if not args.json:
            show_many(result, folder)
    if result.stopped != "finished":
        log.info("The run stopped early. The same command continues from there.")
    return 130 if result.stopped == "interrupted" else 0


def one_series(args: Namespace, model: str) -> tuple[Any, Path]:
    """The days that --series names, and the folder for their own run."""
    folder = series_folder(_folder(args, model), args.series)
    found = find_series(args.dataset, ManyReadOptions(**flagged(args, ManyReadOptions)))
    days = series_named(found.series, args.series).days()
    log_notices(log, [*found.warnings, *days.warnings])
    return days, folder


def _folder(args: Namespace, model: str) -> Path:
    if args.dataset is None:
        raise InputError("--each needs --dataset: a table of several series, or a folder of files.")
    whole_run = Namespace(**vars(args) | {"series": None})
    return out_folder(whole_run, Path(args.dataset).name.split(".")[0], "each", model)
