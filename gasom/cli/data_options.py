"""Goes when its last importer calls `add_flags` and `flagged` itself."""

import argparse
from typing import Any

from gasom.cli.flags import add_flags, flagged
from gasom.data.options import ReadOptions


def add_data_options(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "reading the data", ReadOptions)


def data_options(args: argparse.Namespace) -> dict[str, Any]:
    return flagged(args, ReadOptions)
