"""`gasom data`: what was read and what was repaired."""

import argparse
from pathlib import Path

from gasom.cli.flags import add_flags, flag_of, flagged
from gasom.data.options import ManyReadOptions, ReadOptions
from gasom.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "dataset",
        metavar="NAME|PATH",
        help="The load: a file, a folder, portugal, nyiso, aemo, ree or rte.",
    )
    parser.add_argument(
        "--each", action="store_true", help="Check every series of a table or folder of many."
    )
    parser.add_argument(
        "--export",
        metavar="FILE",
        type=Path,
        help="Write the repaired data as timestamp,load and any covariates. With --each, the "
        "first column is unique_id.",
    )
    parser.add_argument("--json", action="store_true", help="Print the summary as JSON.")
    parser.add_argument(
        "--cache",
        metavar="DIR",
        default="cache",
        help="The folder that keeps downloads. Default: cache.",
    )
    add_flags(parser, "reading the data", ManyReadOptions)


def run(args: argparse.Namespace) -> int:
    given = flagged(args, ManyReadOptions)
    if args.each:
        from gasom.cli import data_each

        return data_each.run(args, ManyReadOptions(**given))
    for name in given.keys() - flagged(args, ReadOptions).keys():
        raise InputError(f"{flag_of(name)} is for many series. Add --each.")
    from gasom.cli import data_one

    return data_one.run(args, given)
