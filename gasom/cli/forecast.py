"""`gasom forecast`."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.flags import add_flags, flagged
from gasom.data.options import ManyReadOptions
from gasom.errors import GasomError, InputError
from gasom.forecasting.settings import ForecastSettings

_NOT_CSV = {".xlsx", ".xls", ".parquet", ".json", ".gz", ".zip"}

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN_DIR", help="The folder that `gasom search` wrote.")
    add("--dataset", metavar="NAME|PATH", help="Newer data. Default: the search's, read anew.")
    add("--output", type=Path, metavar="FILE", help="A CSV file. Default: standard output.")
    add_flags(parser, "forecasting", ForecastSettings)
    add_flags(parser, "reading the data (default: as in the search)", ManyReadOptions)


def run(args: Namespace) -> int:
    from gasom.files import write_atomically
    from gasom.forecasting.forecast import forecast
    from gasom.runs.tables import long_csv, series_csv

    if args.output:
        _check_output(args)
    options = flagged(args, ForecastSettings) | flagged(args, ManyReadOptions)
    with redirect_stdout(sys.stderr):  # whatever plugged-in code prints is not a result
        table = forecast(args.run, args.dataset, **options)
    is_many = "series" in table
    text = long_csv(table) if is_many else series_csv(table)
    if args.output is None:
        print(text, end="")
    else:
        write_atomically(args.output.expanduser(), text)
    log.info("%s", _closing_line(table, args.output, bool(options.get("total"))))
    if is_many:
        _write_warnings(table, args)
    return 0


def _check_output(args: Namespace) -> None:
    """Refuse an output that is no CSV file, or that would replace the data or the weather."""
    from gasom.data.sources.catalog import location
    from gasom.files import check_not_source
    from gasom.forecasting.tuned_model import read_forecaster

    if args.output.suffix.lower() in _NOT_CSV:
        raise InputError(f"--output writes CSV. Name it {args.output.with_suffix('.csv')}.")
    data = read_forecaster(args.run).get("data")
    stored = data.get("source", {}) if isinstance(data, dict) else {}
    for source in vars(args), stored:
        for name in source.get("dataset"), source.get("weather"), source.get("holidays"):
            if isinstance(name, str):
                check_not_source(args.output.expanduser(), location(name), "--output")


def _closing_line(table: Any, output: Path | None, has_total: bool) -> str:
    stamps = table["timestamp"] if "series" in table else table.index
    first, last = table.attrs["day"], str(list(stamps)[-1].date())
    days = first if first == last else f"{first} to {last}"
    series = f" of {table['series'].nunique() - has_total:,} series" if "series" in table else ""
    series += " and their total" * has_total
    return f"Wrote the forecast{series} for {days}{f' into {output}' if output else ''}."


def _write_warnings(table: Any, args: Namespace) -> None:
    """Write all series' warnings to a CSV file, if the terminal could not name every series, or if
    some series are untuned: the forecast's own file has no column that marks them."""
    from gasom.files import remove, write_atomically
    from gasom.forecasting.many.notices import is_cut_short
    from gasom.runs.folder import run_folder
    from gasom.runs.tables import to_csv

    said = {name: [reason] for name, reason in table.attrs["missing"].items()}
    said |= table.attrs["warnings"]
    output = args.output and args.output.expanduser()
    if output and output.is_file():
        path = output.with_suffix(".warnings.csv")
    else:
        path = run_folder(args.run) / "forecast.warnings.csv"
    try:
        if is_cut_short(said) or table.attrs["untuned"]:
            rows = ([name, text] for name, own in said.items() for text in own)
            write_atomically(path, to_csv(["series", "warning"], rows))
            log.info("%s has the warnings of each series.", path)
        elif path.is_file():  # yesterday's would pass for today's
            remove(path)
    except GasomError as error:  # the forecast itself is out
        log.warning("%s", error)
