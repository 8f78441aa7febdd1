"""What `gasom search --each` and the forecast of its run show and write."""

import logging
import shlex
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from gasom.cli.data_options import data_options
from gasom.cli.options import given, out_folder
from gasom.cli.show_scores import show_table
from gasom.data.many import open_many
from gasom.data.sources.catalog import location
from gasom.engine.progress import bar
from gasom.engine.views.stored import read_summary, run_folder
from gasom.errors import GasomError, InputError
from gasom.files import check_not_source, remove, write_atomically
from gasom.forecasting.many.notices import is_cut_short
from gasom.forecasting.many.progress import SeriesProgress
from gasom.forecasting.many.result import EachResult, series_named
from gasom.forecasting.many.tune import Batch, tell_failures
from gasom.models.registry import MODELS
from gasom.report import each as report
from gasom.report.folder import to_json, write_each
from gasom.report.wording import printable

WORST_SHOWN = 5
_LINE_SECONDS = 10  # between lines of progress, where there is no terminal

log = logging.getLogger(__name__)


def run(args: Namespace, model: str, options: dict[str, Any]) -> int:
    with redirect_stdout(sys.stderr):  # whatever plugged-in code prints is not a result
        folder = _folder(args, model)
        with _display(args) as show:
            batch = Batch(args.dataset, model, **options, **_opening(args), progress=show)
            check_not_source(folder / report.SERIES_CSV, location(args.dataset), "--out")
            _warn_if_replacing(folder, batch)
            show(SeriesProgress(0, len(batch.series), 0))
            result = batch.tune()
    if result.stopped == "interrupted" and not result.summary["series"]["succeeded"]:
        raise KeyboardInterrupt
    folder = report.place_for(result, folder)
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
    folder = report.series_folder(_folder(args, model), args.series)
    days = series_named(open_many(args.dataset, **_opening(args)), args.series).days()
    for warning in days.warnings:
        log.warning("%s", warning)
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


def _opening(args: Namespace) -> dict[str, Any]:
    return given(args, ["names", "places"]) | data_options(args)


def _folder(args: Namespace, model: str) -> Path:
    if args.dataset is None:
        raise InputError("--each needs --dataset: a table of several series, or a folder of files.")
    whole_run = Namespace(**vars(args) | {"series": None})
    return out_folder(whole_run, Path(args.dataset).name.split(".")[0], "each", model)


def _warn_if_replacing(folder: Path, batch: Batch) -> None:
    with suppress(InputError, KeyError, TypeError):  # no tested run is there
        earlier = read_summary(folder)
        held = earlier["model"], earlier["data"]["source"].get("dataset")
        if held != (batch.recipe.name, batch.source["dataset"]) or "series" not in earlier:
            log.warning("This replaces the run of %r on %r. Its trials stay cached.", *held)


@contextmanager
def _display(args: Namespace) -> Iterator[Callable[[SeriesProgress], None]]:
    started, printed = time.monotonic(), -float("inf")

    def show(progress: SeriesProgress) -> None:
        nonlocal printed
        now = time.monotonic()
        text = progress.describe(now - started)
        if draw is not None:
            draw(progress.done, progress.total, text)
        elif args.progress is not False and now - printed > _LINE_SECONDS:
            print(text, file=sys.stderr, flush=True)
            printed = now

    with bar(args.progress, args.workers) as draw:
        yield show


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
    print(f"Report: {printable(folder / 'report.html')} (add --series NAME for one in full)")
    print(f"Table:  {printable(folder / report.SERIES_CSV)}")
    print(f"Next:   {printable(shlex.join(['gasom', 'forecast', str(folder), *plugin]))}")
