"""What `gasom search --each` and the forecast of its run show and write."""

import logging
import shlex
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.flags import flagged
from gasom.cli.options import out_folder, warn_if_replacing
from gasom.cli.show_scores import show_table
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.sources.catalog import location
from gasom.errors import GasomError, InputError
from gasom.files import check_not_source, remove, write_atomically
from gasom.forecasting.many.notices import is_cut_short
from gasom.forecasting.many.result import EachResult, series_named
from gasom.forecasting.many.tune import EachTuning, tell_failures
from gasom.models.registry import MODELS
from gasom.notices import log_notices
from gasom.report import each as report
from gasom.report.wording import printable
from gasom.runs.folder import (
    REPORT,
    SERIES_CSV,
    folder_for_many,
    run_folder,
    series_folder,
    to_json,
)
from gasom.save_run import write_each

WORST_SHOWN = 5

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
        tell_failures(result)
        if not args.json:
            _show(result, folder)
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


def write_notices(forecasts: Any, args: Namespace) -> None:
    """The terminal names only the first series of each warning, so a file has the rest."""
    said = {name: [reason] for name, reason in forecasts.attrs["missing"].items()}
    said |= forecasts.attrs["warnings"]
    output = args.output and args.output.expanduser()
    if output and output.is_file():
        path = output.with_suffix(".warnings.csv")
    else:
        path = run_folder(args.run) / "forecast.warnings.csv"
    try:
        if is_cut_short(said):
            write_atomically(path, report.notices_csv(said))
            log.info("%s has the warnings of each series.", path)
        elif path.is_file():  # yesterday's would pass for today's
            remove(path)
    except GasomError as error:  # the forecast itself is out
        log.warning("%s", error)


def _folder(args: Namespace, model: str) -> Path:
    if args.dataset is None:
        raise InputError("--each needs --dataset: a table of several series, or a folder of files.")
    whole_run = Namespace(**vars(args) | {"series": None})
    return out_folder(whole_run, Path(args.dataset).name.split(".")[0], "each", model)


def _show(result: EachResult, folder: Path) -> None:
    summary, trials = result.summary, result.counts
    print(f"\n{report.verdict(summary)}")
    show_table(["", "MAPE", "MAE", "RMSE"], report.average_rows(summary))
    if without := summary["series"]["without_mape"]:
        print(f"The MAPE leaves out {without:,} series whose load is zero at times.")
    print("\nThe worst:")
    show_table(report.HEADER, list(map(report.score_row, report.worst_first(result)[:WORST_SHOWN])))
    print(
        f"\nTrials: {trials['evaluated']} computed, {trials['cached']} reused from the cache, "
        f"{trials['failed']} failed, in {summary['seconds']:.1f} s"
    )
    plugin = [] if summary["model"] in MODELS else ["--model", summary["model"]]
    print(f"Report: {printable(folder / REPORT)} (add --series NAME for one in full)")
    print(f"Table:  {printable(folder / SERIES_CSV)}")
    print(f"Next:   {printable(shlex.join(['gasom', 'forecast', str(folder), *plugin]))}")
