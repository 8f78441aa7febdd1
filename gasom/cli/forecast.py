"""`gasom forecast`."""

import logging
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.data_options import add_data_options, data_options
from gasom.cli.options import given
from gasom.errors import InputError

_FLAGS = (
    "horizon", "lead", "level", "quantiles", "real_clock", "latest", "model", "cache", "names",
    "workers",
)  # fmt: skip
_NOT_CSV = {".xlsx", ".xls", ".parquet", ".json", ".gz", ".zip"}

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN_DIR", help="the folder that `gasom search` wrote")
    add("--dataset", metavar="NAME|PATH", help="default: the search's own data, read anew")
    add("--horizon", metavar="day|week", help="default: as in the search")
    add(
        "--level", type=float, metavar="PERCENT", help="of the interval (default: as in the search)"
    )
    add("--lead", type=float, metavar="HOURS", help="default: as in the search")
    add("--quantiles", type=_percents, metavar="10,50,90", help="add a column for each")
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--real-clock", help="stamps with their offset, and days of 23 or 25 hours", **switch)
    add("--latest", help="fetch nyiso, aemo, ree or rte up to now", **switch)
    add("--model", metavar="file.py:Class", help="a plug-in has to be named again")
    add("--output", type=Path, metavar="FILE", help="a CSV file (default: standard output)")
    add("--cache", default="cache", metavar="DIR", help="default ./cache")
    add("--names", metavar="COLUMN", help="for many series: a long table's column of names")
    add("--workers", type=int, metavar="N", help="for many series (default: one a core)")
    add_data_options(parser)


def _percents(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"write percentages such as 10,50,90, not {text!r}") from None


def run(args: Namespace) -> int:
    from gasom.cli.each import write_notices
    from gasom.data.sources.catalog import location
    from gasom.files import check_not_source, write_atomically
    from gasom.forecasting.forecast import forecast
    from gasom.forecasting.many.result import holds_many, read_each
    from gasom.forecasting.saved import SavedModel
    from gasom.report.each import long_csv
    from gasom.report.tables import series_csv

    is_many = holds_many(args.run)
    if args.output:
        if args.output.suffix.lower() in _NOT_CSV:
            raise InputError(f"--output writes CSV. Name it {args.output.with_suffix('.csv')}.")
        source = (read_each if is_many else SavedModel.read)(args.run).source
        for dataset in filter(None, [args.dataset, source.get("dataset")]):
            check_not_source(args.output.expanduser(), location(dataset), "--output")
    options = given(args, _FLAGS) | data_options(args)
    with redirect_stdout(sys.stderr):
        table = forecast(args.run, args.dataset, **options)
    text = long_csv(table) if is_many else series_csv(table)
    if args.output is None:
        print(text, end="")
    else:
        write_atomically(args.output.expanduser(), text)
        if is_many:
            log.info("Wrote %d series into %s.", table["series"].nunique(), args.output)
        else:
            log.info("Wrote %s to %s into %s.", table.index[0], table.index[-1], args.output)
    if is_many:
        write_notices(table, args)
    return 0
